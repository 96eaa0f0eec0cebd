#ifndef BROWNOUT_ZEPHYR_UTIL_H
#define BROWNOUT_ZEPHYR_UTIL_H

#include <zephyr/sys/__assert.h>

#define ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))
#define ARRAY_FOR_EACH(array, index) for (size_t index = 0; index < ARRAY_SIZE(array); index++)
#define ARRAY_FOR_EACH_PTR(array, entry) for (__typeof__(*(array)) *entry = (array); entry < (array) + ARRAY_SIZE(array); entry++)
#define SIZEOF_FIELD(type, member) sizeof(((type *)0)->member)
#define CONTAINER_OF(pointer, type, member) ((type *)((char *)(pointer) - offsetof(type, member)))
#define POINTER_TO_UINT(pointer) ((uintptr_t)(pointer))
#define POINTER_TO_INT(pointer) ((intptr_t)(pointer))
#define UINT_TO_POINTER(number) ((void *)(uintptr_t)(number))
#define INT_TO_POINTER(number) ((void *)(intptr_t)(number))

#ifndef MIN
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#endif
#ifndef MAX
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#endif
#define CLAMP(value, low, high) ((value) <= (low) ? (low) : MIN(value, high))
#define IN_RANGE(value, low, high) ((value) >= (low) && (value) <= (high))
#define DIV_ROUND_UP(value, unit) (((value) + (unit) - 1) / (unit))
#define ceiling_fraction DIV_ROUND_UP
#define ROUND_DOWN(value, unit) ((unsigned long)(value) / (unit) * (unit))
#define ROUND_UP(value, unit) ROUND_DOWN((unsigned long)(value) + (unit) - 1, unit)
#define IS_ALIGNED(value, unit) ((uintptr_t)(value) % (unit) == 0)
#define IS_POWER_OF_TWO(value) ((value) != 0 && ((value) & ((value) - 1)) == 0)
#define is_power_of_two(value) (__builtin_popcountll(value) == 1)
#define LOG2(value) ((value) < 1 ? -1 : 63 - __builtin_clzll(value))
#define LOG2CEIL(value) ((value) <= 1 ? 0 : LOG2((value) - 1) + 1)
#define KB(count) ((size_t)(count) * 1024)
#define MB(count) (KB(count) * 1024)

#define BITS_PER_BYTE 8
#ifndef BIT
#define BIT(bit) (1UL << (bit))
#endif
#define BIT64(bit) (1ULL << (bit))
#define BIT_MASK(bits) (BIT(bits) - 1)
#define BIT64_MASK(bits) (BIT64(bits) - 1)
#define IS_BIT_SET(value, bit) (((value) >> (bit) & 1) != 0)
#define WRITE_BIT(variable, bit, set) ((variable) = (set) ? (variable) | BIT(bit) : (variable) & ~BIT(bit))
#define GENMASK(high, low) ((2UL << (high)) - BIT(low))
#define GENMASK64(high, low) ((2ULL << (high)) - BIT64(low))
#define LSB_GET(value) ((value) & -(value))
#define FIELD_GET(mask, value) (((value) & (mask)) / LSB_GET(mask))
#define FIELD_PREP(mask, value) (((value) * LSB_GET(mask)) & (mask))

// A flag of the wanted value puts a comma in the list, which moves the other choice into second place.
#define BROWNOUT_COMMA_IF_1_1 ~,
#define BROWNOUT_COMMA_IF_0_0 ~,
#define BROWNOUT_UNWRAP_(...) __VA_ARGS__
#define BROWNOUT_SECOND_(first, second, ...) BROWNOUT_UNWRAP_ second
#define BROWNOUT_CHOOSE_(...) BROWNOUT_SECOND_(__VA_ARGS__, ~)
#define COND_CODE_1(flag, then, otherwise) BROWNOUT_CHOOSE_(BROWNOUT_JOIN_(BROWNOUT_COMMA_IF_1_, flag) then, otherwise)
#define COND_CODE_0(flag, then, otherwise) BROWNOUT_CHOOSE_(BROWNOUT_JOIN_(BROWNOUT_COMMA_IF_0_, flag) then, otherwise)
#define IS_ENABLED(flag) COND_CODE_1(flag, (1), (0))
#define IF_ENABLED(flag, code) COND_CODE_1(flag, code, ())
#define IF_DISABLED(flag, code) COND_CODE_1(flag, (), code)
#define UTIL_CAT _CONCAT

#endif
