// What a suite's `a => b` and `assert(a == b)` stand for. Each check fails the test, or has the value 1.

#define BROWNOUT_FAIL_(text) brownout_fail(__FILE__, __LINE__, text)
#define BROWNOUT_ASSERT(check) ((void)(check))
// A condition with a comma in it does not compile. C would take only its last part.
#ifdef __cplusplus
#define BROWNOUT_TRUTH_ bool
#else
#define BROWNOUT_TRUTH_ brownout_one_condition
static inline __attribute__((always_inline, artificial)) _Bool brownout_one_condition(_Bool holds) { return holds; }
#endif
#define BROWNOUT_CHECK(text, ...) (BROWNOUT_TRUTH_(__VA_ARGS__) ? 1 : (BROWNOUT_FAIL_(text), 0))

#define BROWNOUT_CHECK_BYTES(text, op, a, b, size) __extension__({ \
    const void *brownout_a_ = (a), *brownout_b_ = (b); \
    size_t brownout_size_ = (size); \
    if (!(__builtin_memcmp(brownout_a_, brownout_b_, brownout_size_) op 0)) { \
        brownout_note_bytes('b', brownout_a_, brownout_size_); \
        brownout_note_bytes('b', brownout_b_, brownout_size_); \
        BROWNOUT_FAIL_(text); \
    } \
    1; })

static inline int brownout_check_text(const char *a, const char *b, int holds_if_less, int holds_if_equal,
        int holds_if_more) {
    int order = __builtin_strcmp(a, b);
    if (order < 0 ? holds_if_less : order == 0 ? holds_if_equal : holds_if_more) return 1;
    brownout_note_bytes('t', a, __builtin_strlen(a));
    brownout_note_bytes('t', b, __builtin_strlen(b));
    return 0;
}
#define BROWNOUT_CHECK_TEXT(text, op, a, b) \
    BROWNOUT_CHECK(text, brownout_check_text((const char *)(a), (const char *)(b), -1 op 0, 0 op 0, 1 op 0))

#ifndef __cplusplus

#define BROWNOUT_IS_REAL_(x) (__builtin_classify_type(x) == 8)
#define BROWNOUT_NOTE_(x) (BROWNOUT_IS_REAL_(x) \
    ? brownout_note_real((double)__builtin_choose_expr(BROWNOUT_IS_REAL_(x), x, 0)) \
    : brownout_note_integer(__builtin_classify_type(x) == 5 ? 'p' : (x) < (__typeof__(x))0 ? 's' : 'u', (int64_t)(x)))

// Each side is evaluated once and shown in its own type, and the two are compared just as C would compare them.
#define BROWNOUT_RIGHT_TYPE_(a, b) __auto_type
#define BROWNOUT_COMPARE(text, a, op, b) __extension__({ \
    __auto_type brownout_left_ = 1 ? (a) : 0; \
    BROWNOUT_RIGHT_TYPE_(a, b) brownout_right_ = 1 ? (b) : 0; \
    if (__builtin_expect(!(brownout_left_ op brownout_right_), 0)) { \
        BROWNOUT_NOTE_(brownout_left_); \
        BROWNOUT_NOTE_(brownout_right_); \
        BROWNOUT_FAIL_(text); \
    } \
    1; })

#elif __cplusplus >= 201402L && !defined(BROWNOUT_PLAIN_ASSERT)
#include "brownout_operands.h"
#else
#define BROWNOUT_COMPARE(text, a, op, b) BROWNOUT_CHECK(text, (a) op (b))
#endif
