#ifndef BROWNOUT_SEMPHR_H
#define BROWNOUT_SEMPHR_H

#include <freertos/FreeRTOS.h>

typedef struct {
    UBaseType_t count, limit;
    bool is_on_heap;
} StaticSemaphore_t, *SemaphoreHandle_t;

static inline SemaphoreHandle_t brownout_semaphore(UBaseType_t limit, UBaseType_t count, StaticSemaphore_t *place) {
    SemaphoreHandle_t semaphore = place ? place : (SemaphoreHandle_t)malloc(sizeof *place);
    if (semaphore) *semaphore = (StaticSemaphore_t){count, limit, place == NULL};
    return semaphore;
}

static inline BaseType_t xSemaphoreTake(SemaphoreHandle_t semaphore, TickType_t timeout) {
    if (semaphore->count == 0) return vTaskDelay(timeout), pdFALSE;
    semaphore->count--;
    return pdTRUE;
}

static inline BaseType_t xSemaphoreGive(SemaphoreHandle_t semaphore) {
    if (semaphore->count == semaphore->limit) return pdFALSE;
    semaphore->count++;
    return pdTRUE;
}

static inline void vSemaphoreDelete(SemaphoreHandle_t semaphore) {
    if (semaphore->is_on_heap) free(semaphore);
}

// With one task, a recursive mutex is a semaphore that never runs out.
#define xSemaphoreCreateRecursiveMutexStatic(place) brownout_semaphore(~0u, ~0u, place)
#define xSemaphoreCreateMutexStatic(place) brownout_semaphore(1, 1, place)
#define xSemaphoreCreateBinaryStatic(place) brownout_semaphore(1, 0, place)
#define xSemaphoreCreateRecursiveMutex() xSemaphoreCreateRecursiveMutexStatic(NULL)
#define xSemaphoreCreateMutex() xSemaphoreCreateMutexStatic(NULL)
#define xSemaphoreCreateBinary() xSemaphoreCreateBinaryStatic(NULL)
#define xSemaphoreCreateCounting(limit, count) brownout_semaphore(limit, count, NULL)
#define xSemaphoreTakeRecursive xSemaphoreTake
#define xSemaphoreGiveRecursive xSemaphoreGive

#endif
