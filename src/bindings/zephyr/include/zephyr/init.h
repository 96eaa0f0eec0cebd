// The functions of SYS_INIT run in every boot before the case, in the order of their levels and priorities.
#ifndef BROWNOUT_ZEPHYR_INIT_H
#define BROWNOUT_ZEPHYR_INIT_H

#include <zephyr/sys/iterable_sections.h>

struct device;

struct brownout_init {
    int rank;
    // Before Zephyr 3.4 such a function took a device. One of the two is set.
    int (*plain)(void);
    int (*with_device)(const struct device *);
};

enum {
    BROWNOUT_LEVEL_EARLY,
    BROWNOUT_LEVEL_PRE_KERNEL_1,
    BROWNOUT_LEVEL_PRE_KERNEL_2,
    BROWNOUT_LEVEL_POST_KERNEL,
    BROWNOUT_LEVEL_APPLICATION,
};

#ifdef __cplusplus
#define BROWNOUT_TAKES_NOTHING_(function) __is_same(decltype(&function), int (*)())
#else
#define BROWNOUT_TAKES_NOTHING_(function) __builtin_types_compatible_p(__typeof__(&function), int (*)(void))
#endif

#define SYS_INIT_NAMED(name, function, level, priority)                                  \
    static const STRUCT_SECTION_ITERABLE(brownout_init, brownout_init_##name) = {        \
        BROWNOUT_LEVEL_##level * 1000 + (priority),                                      \
        BROWNOUT_TAKES_NOTHING_(function) ? (int (*)(void))function : NULL,              \
        BROWNOUT_TAKES_NOTHING_(function) ? NULL : (int (*)(const struct device *))function}
#define SYS_INIT(function, level, priority) SYS_INIT_NAMED(function, function, level, priority)

#endif
