// See sha256.h.
#if __has_include_next(<tinycrypt/constants.h>)
#include_next <tinycrypt/constants.h>
#else
#define TC_CRYPTO_SUCCESS 1
#endif
