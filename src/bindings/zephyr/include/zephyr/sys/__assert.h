#ifndef BROWNOUT_ZEPHYR_ASSERT_H
#define BROWNOUT_ZEPHYR_ASSERT_H

#include <zephyr/sys/printk.h>

#if CONFIG_ASSERT
#define __ASSERT_ON 1
#define __ASSERT_NO_MSG(condition) ((condition) ? (void)0 : brownout_fail(__FILE__, __LINE__, #condition))
#define __ASSERT(condition, ...) \
    ((condition) ? (void)0 : (printf(__VA_ARGS__), putchar('\n'), brownout_fail(__FILE__, __LINE__, #condition)))
#define __ASSERT_EVAL(unchecked, checked, condition, ...) \
    do {                                                  \
        checked;                                          \
        __ASSERT(condition, __VA_ARGS__);                 \
    } while (0)
#else
#define __ASSERT_ON 0
#define __ASSERT_NO_MSG(condition) ((void)0)
#define __ASSERT(condition, ...) ((void)0)
#define __ASSERT_EVAL(unchecked, checked, condition, ...) unchecked
#endif

#endif
