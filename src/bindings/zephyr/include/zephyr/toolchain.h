// Every other header of the binding includes this one.
#ifndef BROWNOUT_ZEPHYR_TOOLCHAIN_H
#define BROWNOUT_ZEPHYR_TOOLCHAIN_H

#include <brownout_zephyr_config.h>
#include <errno.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

// The host's C library may have some of these names.
#undef __packed
#undef __aligned
#undef __used
#undef __unused
#undef __weak
#define __packed __attribute__((packed))
#define __aligned(bytes) __attribute__((aligned(bytes)))
#define __used __attribute__((used))
#define __maybe_unused __attribute__((unused))
#define __weak __attribute__((weak))
#define __noinline __attribute__((noinline))
#define __fallthrough __attribute__((fallthrough))
#define __noinit EMUBD_RETAINED
#define __printf_like(format, first)
#define __deprecated
#define __DEPRECATED_MACRO
#define __must_check
#define __ramfunc
#ifdef __wasm__
// Linux's headers have members of this name.
#define __unused __attribute__((unused))
#endif
#define ALWAYS_INLINE inline __attribute__((always_inline))
#define FUNC_NORETURN __attribute__((noreturn))
#define CODE_UNREACHABLE __builtin_trap()
#define ARG_UNUSED(name) (void)(name)
#define likely(condition) (!!(condition))
#define unlikely(condition) (!!(condition))
#define compiler_barrier() ((void)0)

#ifdef __cplusplus
#define BUILD_ASSERT(condition, ...) static_assert(condition, "" __VA_ARGS__)
#define BROWNOUT_ZEPHYR_API extern "C"
#else
#define BUILD_ASSERT(condition, ...) _Static_assert(condition, "" __VA_ARGS__)
#define BROWNOUT_ZEPHYR_API extern
#endif

#define BROWNOUT_QUOTE_(text) #text
#define STRINGIFY(text) BROWNOUT_QUOTE_(text)
#define BROWNOUT_JOIN_(first, second) first##second
#define _CONCAT(first, second) BROWNOUT_JOIN_(first, second)

#define BROWNOUT_UNALIGNED_(pointer) ((struct __packed __attribute__((may_alias)) { __typeof__(*(pointer)) it; } *)(pointer))
#define UNALIGNED_GET(pointer) ({ BROWNOUT_UNALIGNED_(pointer)->it; })
#define UNALIGNED_PUT(value, pointer) ({ BROWNOUT_UNALIGNED_(pointer)->it = (value); })

#endif
