// There is one thread, so plain accesses are atomic.
#ifndef BROWNOUT_ZEPHYR_ATOMIC_H
#define BROWNOUT_ZEPHYR_ATOMIC_H

#include <zephyr/sys/util.h>

typedef long atomic_t, atomic_val_t;

#define ATOMIC_INIT(value) (value)
#define BROWNOUT_ATOMIC_BITS_ (8 * sizeof(atomic_t))
#define ATOMIC_DEFINE(name, bits) atomic_t name[DIV_ROUND_UP(bits, BROWNOUT_ATOMIC_BITS_)]

#define atomic_get(target) (*(target) + 0)
#define atomic_set(target, value) __atomic_exchange_n(target, value, __ATOMIC_RELAXED)
#define atomic_add(target, value) __atomic_fetch_add(target, value, __ATOMIC_RELAXED)
#define atomic_sub(target, value) __atomic_fetch_sub(target, value, __ATOMIC_RELAXED)
#define atomic_or(target, value) __atomic_fetch_or(target, value, __ATOMIC_RELAXED)
#define atomic_and(target, value) __atomic_fetch_and(target, value, __ATOMIC_RELAXED)
#define atomic_cas(target, expected, value) __sync_bool_compare_and_swap(target, expected, value)
#define atomic_clear(target) atomic_set(target, 0)
#define atomic_inc(target) atomic_add(target, 1)
#define atomic_dec(target) atomic_sub(target, 1)

static inline bool atomic_test_bit(const atomic_t *bits, int bit) {
    return IS_BIT_SET(bits[bit / BROWNOUT_ATOMIC_BITS_], bit % BROWNOUT_ATOMIC_BITS_);
}

static inline bool brownout_exchange_bit(atomic_t *bits, int bit, bool value) {
    bool old = atomic_test_bit(bits, bit);
    WRITE_BIT(bits[bit / BROWNOUT_ATOMIC_BITS_], bit % BROWNOUT_ATOMIC_BITS_, value);
    return old;
}
#define atomic_test_and_set_bit(bits, bit) brownout_exchange_bit(bits, bit, true)
#define atomic_test_and_clear_bit(bits, bit) brownout_exchange_bit(bits, bit, false)
#define atomic_set_bit_to (void)brownout_exchange_bit
#define atomic_set_bit (void)atomic_test_and_set_bit
#define atomic_clear_bit (void)atomic_test_and_clear_bit

#endif
