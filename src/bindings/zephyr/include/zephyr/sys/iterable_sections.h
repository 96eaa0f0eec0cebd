// The linker gathers the entries of each kind, and marks their start and their end.
#ifndef BROWNOUT_ZEPHYR_ITERABLE_SECTIONS_H
#define BROWNOUT_ZEPHYR_ITERABLE_SECTIONS_H

#include <zephyr/toolchain.h>

// The stated alignment stops the compiler from choosing a larger one, which would leave gaps.
#define STRUCT_SECTION_ITERABLE(type, name) \
    struct type name __attribute__((section("zephyr_" #type), used, retain, aligned(__alignof__(struct type))))
#define STRUCT_SECTION_FOREACH(type, entry)                                 \
    extern struct type __start_zephyr_##type[] __weak;                      \
    extern struct type __stop_zephyr_##type[] __weak;                       \
    for (struct type *entry = __start_zephyr_##type; entry < __stop_zephyr_##type; entry++)
#define Z_STRUCT_SECTION_ITERABLE STRUCT_SECTION_ITERABLE
#define Z_STRUCT_SECTION_FOREACH STRUCT_SECTION_FOREACH

#endif
