// Every other header of the binding includes this one.
#ifndef BROWNOUT_ESP_ATTR_H
#define BROWNOUT_ESP_ATTR_H

#include <assert.h>
#include <inttypes.h>
#include <sdkconfig.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/lock.h>

#define IRAM_ATTR
#define DRAM_ATTR
#define EXT_RAM_BSS_ATTR
#define RTC_DATA_ATTR
#define RTC_NOINIT_ATTR EMUBD_RETAINED
#define __NOINIT_ATTR EMUBD_RETAINED
#define WORD_ALIGNED_ATTR __attribute__((aligned(4)))
#define PACKED_ATTR __attribute__((packed))
#define NOINLINE_ATTR __attribute__((noinline))
#define FORCE_INLINE_ATTR static inline __attribute__((always_inline))
#define FLAG_ATTR(type)
#define IDF_DEPRECATED(reason)
#ifndef BIT
#define BIT(bit) (1UL << (bit))
#endif

#ifdef __cplusplus
#define BROWNOUT_ESP_API extern "C"
#define ESP_STATIC_ASSERT static_assert
#else
#define BROWNOUT_ESP_API extern
#define ESP_STATIC_ASSERT _Static_assert
#endif

// ESP-IDF's C library has this, and glibc had not until 2.38.
#ifdef __GLIBC__
#include <string.h>
#if __has_include(<bsd/string.h>)
#include <bsd/string.h>
#endif
#define strlcpy(to, from, capacity) ((size_t)snprintf(to, capacity, "%s", from))
#endif

#endif
