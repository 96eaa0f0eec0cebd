// Translates between the error numbers of the C library and those of libc/errno.h. It is linked only where it is used.
#include <errno.h>
#include <stdio.h>

// The errors that WASI, Linux and newlib all have.
#define ERRORS \
    EPERM, ENOENT, ESRCH, EINTR, EIO, ENXIO, E2BIG, ENOEXEC, EBADF, ECHILD, EAGAIN, ENOMEM, EACCES, EFAULT, EBUSY, \
    EEXIST, EXDEV, ENODEV, ENOTDIR, EISDIR, EINVAL, ENFILE, EMFILE, ENOTTY, ETXTBSY, EFBIG, ENOSPC, ESPIPE, EROFS, \
    EMLINK, EPIPE, EDOM, ERANGE, ENOMSG, EIDRM, EDEADLK, ENOLCK, ENOLINK, EPROTO, EMULTIHOP, EBADMSG, ENOSYS, \
    ENOTEMPTY, ENAMETOOLONG, ELOOP, ECONNRESET, ENOBUFS, EAFNOSUPPORT, EPROTOTYPE, ENOTSOCK, ENOPROTOOPT, \
    ECONNREFUSED, EADDRINUSE, ECONNABORTED, ENETUNREACH, ENETDOWN, ETIMEDOUT, EHOSTUNREACH, EINPROGRESS, EALREADY, \
    EDESTADDRREQ, EMSGSIZE, EPROTONOSUPPORT, EADDRNOTAVAIL, ENETRESET, EISCONN, ENOTCONN, EDQUOT, ESTALE, ENOTSUP, \
    EILSEQ, EOVERFLOW, ECANCELED, ENOTRECOVERABLE, EOWNERDEAD
static const int library_numbers[] = {ERRORS};
#include "libc/errno_numbers.h"
static const int newlib_numbers[] = {ERRORS};

static int translate(int number, const int *from, const int *to) {
    for (size_t i = 0; i < sizeof library_numbers / sizeof *library_numbers; i++) {
        if (from[i] == number) return to[i];
    }
    return number;
}

// The library's errno is cleared each time that it is taken over, so a value in it is always the newer one.
int *brownout_errno(void) {
    static int number;
    if (errno != 0) number = translate(errno, library_numbers, newlib_numbers);
    errno = 0;
    return &number;
}

char *__real_strerror(int number);

char *__wrap_strerror(int number) {
    return __real_strerror(translate(number, newlib_numbers, library_numbers));
}

void __wrap_perror(const char *text) {
    int has_text = text != NULL && *text != 0;
    fprintf(stderr, "%s%s%s\n", has_text ? text : "", has_text ? ": " : "", __wrap_strerror(*brownout_errno()));
}
