// A kernel of one thread. Its clock counts milliseconds, and moves only while the thread sleeps.
#ifndef BROWNOUT_ZEPHYR_KERNEL_H
#define BROWNOUT_ZEPHYR_KERNEL_H

#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <zephyr/sys/atomic.h>
#include <zephyr/sys/iterable_sections.h>
#include <zephyr/sys/util.h>

typedef struct {
    int64_t ticks;
} k_timeout_t;

#define MSEC_PER_SEC 1000
#define USEC_PER_MSEC 1000
#define K_MSEC(count) ((k_timeout_t){(int64_t)(count)})
#define K_USEC(count) K_MSEC(DIV_ROUND_UP(count, USEC_PER_MSEC))
#define K_SECONDS(count) K_MSEC((int64_t)(count) * MSEC_PER_SEC)
#define K_MINUTES(count) K_SECONDS((count) * 60)
#define K_NO_WAIT K_MSEC(0)
#define K_FOREVER K_MSEC(-1)
#define K_TIMEOUT_EQ(a, b) ((a).ticks == (b).ticks)

#define k_panic() brownout_fail(__FILE__, __LINE__, "the code does not call k_panic")
#define k_oops() brownout_fail(__FILE__, __LINE__, "the code does not call k_oops")
#define k_malloc malloc
#define k_calloc calloc
#define k_realloc realloc
#define k_free free
#define k_is_in_isr() false
#define k_is_pre_kernel() false
#define k_yield() ((void)0)
#define k_sched_lock() ((void)0)
#define k_sched_unlock() ((void)0)
#define irq_lock() 0U
#define irq_unlock(key) ((void)(key))

BROWNOUT_ZEPHYR_API int64_t brownout_zephyr_uptime;

static inline int32_t k_sleep(k_timeout_t timeout) {
    if (timeout.ticks < 0) brownout_fail(__FILE__, __LINE__, "the only thread does not wait for ever");
    brownout_zephyr_uptime += timeout.ticks;
    return 0;
}
#define k_msleep(count) k_sleep(K_MSEC(count))
#define k_usleep(count) k_sleep(K_USEC(count))
#define k_busy_wait (void)k_usleep
#define k_uptime_get() (brownout_zephyr_uptime + 0)
#define k_uptime_get_32() ((uint32_t)brownout_zephyr_uptime)

struct k_mutex {
    uint32_t lock_count;
};
#define Z_MUTEX_INITIALIZER(name) {0}
#define K_MUTEX_DEFINE(name) struct k_mutex name = {0}

static inline int k_mutex_init(struct k_mutex *mutex) {
    mutex->lock_count = 0;
    return 0;
}

static inline int k_mutex_lock(struct k_mutex *mutex, k_timeout_t timeout) {
    ARG_UNUSED(timeout);
    mutex->lock_count++;
    return 0;
}

static inline int k_mutex_unlock(struct k_mutex *mutex) {
    if (mutex->lock_count == 0) return -EINVAL;
    mutex->lock_count--;
    return 0;
}

struct k_sem {
    unsigned count, limit;
};
#define K_SEM_MAX_LIMIT UINT_MAX
#define Z_SEM_INITIALIZER(name, count, limit) {count, limit}
#define K_SEM_DEFINE(name, count, limit) struct k_sem name = {count, limit}
#define k_sem_count_get(semaphore) ((semaphore)->count + 0)
#define k_sem_reset(semaphore) ((void)((semaphore)->count = 0))

static inline int k_sem_init(struct k_sem *semaphore, unsigned count, unsigned limit) {
    if (limit == 0 || count > limit) return -EINVAL;
    semaphore->count = count;
    semaphore->limit = limit;
    return 0;
}

static inline int k_sem_take(struct k_sem *semaphore, k_timeout_t timeout) {
    if (semaphore->count == 0) {
        k_sleep(timeout);
        return timeout.ticks == 0 ? -EBUSY : -EAGAIN;
    }
    semaphore->count--;
    return 0;
}

static inline void k_sem_give(struct k_sem *semaphore) {
    if (semaphore->count < semaphore->limit) semaphore->count++;
}

struct k_spinlock {
    char unused;
};
typedef int k_spinlock_key_t;
#define k_spin_lock(lock) ((void)(lock), 0)
#define k_spin_unlock(lock, key) ((void)(key))

#endif
