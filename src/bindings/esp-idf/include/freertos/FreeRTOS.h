// FreeRTOS with one task. Its clock moves only while that task waits.
#ifndef BROWNOUT_FREERTOS_H
#define BROWNOUT_FREERTOS_H

#include <esp_heap_caps.h>
#include <esp_system.h>

typedef int BaseType_t;
typedef unsigned UBaseType_t;
typedef uint32_t TickType_t;

#define pdFALSE 0
#define pdTRUE 1
#define pdFAIL pdFALSE
#define pdPASS pdTRUE
#define configASSERT assert
#define configTICK_RATE_HZ CONFIG_FREERTOS_HZ
#define portMAX_DELAY ((TickType_t)-1)
#define portTICK_PERIOD_MS (1000 / configTICK_RATE_HZ)
#define pdMS_TO_TICKS(count) ((TickType_t)((uint64_t)(count) * configTICK_RATE_HZ / 1000))
#define pvPortMalloc malloc
#define vPortFree free

typedef int portMUX_TYPE;
#define portMUX_INITIALIZER_UNLOCKED 0
#define portENTER_CRITICAL(lock) ((void)(lock))
#define portEXIT_CRITICAL(lock) ((void)(lock))
#define taskENTER_CRITICAL portENTER_CRITICAL
#define taskEXIT_CRITICAL portEXIT_CRITICAL
#define taskYIELD() ((void)0)

BROWNOUT_ESP_API TickType_t brownout_esp_ticks;
#define xTaskGetTickCount() (brownout_esp_ticks + 0)

static inline void vTaskDelay(TickType_t ticks) {
    if (ticks == portMAX_DELAY) brownout_fail(__FILE__, __LINE__, "the only task does not wait for ever");
    brownout_esp_ticks += ticks;
}

#endif
