/* errno.h with the numbers of newlib, which most firmware is built with. They replace those of the C library below,
   whose errors errno_runtime.c translates. A compiler lets a system header redefine a macro. */
#pragma GCC system_header
#ifndef BROWNOUT_ERRNO_H
#define BROWNOUT_ERRNO_H
#include_next <errno.h>
#include "errno_numbers.h"

#ifdef __cplusplus
extern "C"
#endif
int *brownout_errno(void);
#undef errno
#define errno (*brownout_errno())

#endif
