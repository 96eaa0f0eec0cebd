// In scope in the code of every suite that has littlefs.
#include "bd/lfs_emubd.h"

#define BROWNOUT_LITTLEFS 1

// littlefs's checks convert the right side to the type of the left, and its suites rely on that: a byte equals a whole
// random word. This never applies to sources.
#ifndef __cplusplus
#undef BROWNOUT_RIGHT_TYPE_
#define BROWNOUT_IS_INTEGER_(x) (__builtin_classify_type(x) <= 4)
#define BROWNOUT_RIGHT_TYPE_(a, b) \
    __typeof__(__builtin_choose_expr(BROWNOUT_IS_INTEGER_(a) && BROWNOUT_IS_INTEGER_(b), ((void)0, (a)), 1 ? (b) : 0))
#endif
