// The hash that MCUboot checks images with, so that no crypto library has to be compiled. One on your include path is
// used instead.
#if __has_include_next(<tinycrypt/sha256.h>)
#include_next <tinycrypt/sha256.h>
#elif !defined(TC_SHA256_DIGEST_SIZE)
#define TC_SHA256_DIGEST_SIZE 32

#include <brownout_sha256.h>
#include <tinycrypt/constants.h>

struct tc_sha256_state_struct {
    struct brownout_sha256 hash;
};

static inline int tc_sha256_init(struct tc_sha256_state_struct *state) {
    brownout_sha256_begin(&state->hash);
    return TC_CRYPTO_SUCCESS;
}

static inline int tc_sha256_update(struct tc_sha256_state_struct *state, const void *bytes, size_t size) {
    brownout_sha256_add(&state->hash, bytes, size);
    return TC_CRYPTO_SUCCESS;
}

static inline int tc_sha256_final(uint8_t *digest, struct tc_sha256_state_struct *state) {
    brownout_sha256_end(&state->hash, digest);
    return TC_CRYPTO_SUCCESS;
}

#endif
