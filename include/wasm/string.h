/* The C library's string.h, and a memcpy that copies one byte or one word without a call. Storage code does little else. */
#include_next <string.h>

#if !defined(BROWNOUT_STRING_H) && !defined(__cplusplus) && !defined(memcpy) && defined(__OPTIMIZE__)
#define BROWNOUT_STRING_H

typedef uint32_t __attribute__((__aligned__(1), __may_alias__)) brownout_word32_;
typedef uint64_t __attribute__((__aligned__(1), __may_alias__)) brownout_word64_;
/* The memcpy of wasm_runtime.c. */
void *brownout_copy(void *, const void *, size_t);

extern __inline__ __attribute__((__gnu_inline__, __always_inline__))
void *memcpy(void *__restrict __to, const void *__restrict __from, size_t __size) {
    if (__builtin_constant_p(__size)) return __builtin_memcpy(__to, __from, __size);
    if (__size == 4) return *(brownout_word32_ *)__to = *(const brownout_word32_ *)__from, __to;
    if (__size == 8) return *(brownout_word64_ *)__to = *(const brownout_word64_ *)__from, __to;
    if (__size == 1) return *(char *)__to = *(const char *)__from, __to;
    brownout_copy(__to, __from, __size);
    return __to;
}

#endif
