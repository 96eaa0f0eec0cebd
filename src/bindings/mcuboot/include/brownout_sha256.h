// SHA-256, as FIPS 180-4 gives it.
#ifndef BROWNOUT_SHA256_H
#define BROWNOUT_SHA256_H

#include <stdint.h>
#include <string.h>

struct brownout_sha256 {
    uint32_t words[8];
    uint64_t size;
    uint8_t block[64];
};

static inline uint32_t brownout_rotate_right(uint32_t word, int bits) {
    return word >> bits | word << (32 - bits);
}

static inline void brownout_sha256_block(struct brownout_sha256 *hash) {
    static const uint32_t constants[64] = {
        0x428a2f98, 0x71374491, 0xb5c0fbcf, 0xe9b5dba5, 0x3956c25b, 0x59f111f1, 0x923f82a4, 0xab1c5ed5,
        0xd807aa98, 0x12835b01, 0x243185be, 0x550c7dc3, 0x72be5d74, 0x80deb1fe, 0x9bdc06a7, 0xc19bf174,
        0xe49b69c1, 0xefbe4786, 0x0fc19dc6, 0x240ca1cc, 0x2de92c6f, 0x4a7484aa, 0x5cb0a9dc, 0x76f988da,
        0x983e5152, 0xa831c66d, 0xb00327c8, 0xbf597fc7, 0xc6e00bf3, 0xd5a79147, 0x06ca6351, 0x14292967,
        0x27b70a85, 0x2e1b2138, 0x4d2c6dfc, 0x53380d13, 0x650a7354, 0x766a0abb, 0x81c2c92e, 0x92722c85,
        0xa2bfe8a1, 0xa81a664b, 0xc24b8b70, 0xc76c51a3, 0xd192e819, 0xd6990624, 0xf40e3585, 0x106aa070,
        0x19a4c116, 0x1e376c08, 0x2748774c, 0x34b0bcb5, 0x391c0cb3, 0x4ed8aa4a, 0x5b9cca4f, 0x682e6ff3,
        0x748f82ee, 0x78a5636f, 0x84c87814, 0x8cc70208, 0x90befffa, 0xa4506ceb, 0xbef9a3f7, 0xc67178f2,
    };
#define ROTATE_ brownout_rotate_right
    uint32_t schedule[64];
    for (int i = 0; i < 16; i++) {
        const uint8_t *bytes = hash->block + 4 * i;
        schedule[i] = (uint32_t)bytes[0] << 24 | bytes[1] << 16 | bytes[2] << 8 | bytes[3];
    }
    for (int i = 16; i < 64; i++) {
        uint32_t older = schedule[i - 15], newer = schedule[i - 2];
        schedule[i] = schedule[i - 16] + (ROTATE_(older, 7) ^ ROTATE_(older, 18) ^ older >> 3) + schedule[i - 7] +
                (ROTATE_(newer, 17) ^ ROTATE_(newer, 19) ^ newer >> 10);
    }
    uint32_t *words = hash->words;
    uint32_t a = words[0], b = words[1], c = words[2], d = words[3];
    uint32_t e = words[4], f = words[5], g = words[6], h = words[7];
    for (int i = 0; i < 64; i++) {
        uint32_t first = h + (ROTATE_(e, 6) ^ ROTATE_(e, 11) ^ ROTATE_(e, 25)) + ((e & f) ^ (~e & g));
        uint32_t second = (ROTATE_(a, 2) ^ ROTATE_(a, 13) ^ ROTATE_(a, 22)) + ((a & b) ^ (a & c) ^ (b & c));
        first += constants[i] + schedule[i];
        h = g, g = f, f = e, e = d + first, d = c, c = b, b = a, a = first + second;
    }
#undef ROTATE_
    const uint32_t sums[8] = {a, b, c, d, e, f, g, h};
    for (int i = 0; i < 8; i++) words[i] += sums[i];
}

static inline void brownout_sha256_begin(struct brownout_sha256 *hash) {
    static const uint32_t first[8] = {
        0x6a09e667, 0xbb67ae85, 0x3c6ef372, 0xa54ff53a, 0x510e527f, 0x9b05688c, 0x1f83d9ab, 0x5be0cd19,
    };
    memcpy(hash->words, first, sizeof first);
    hash->size = 0;
}

static inline void brownout_sha256_add(struct brownout_sha256 *hash, const void *bytes, size_t size) {
    for (size_t done = 0, part; done < size; done += part) {
        size_t used = hash->size % 64;
        part = size - done < 64 - used ? size - done : 64 - used;
        memcpy(hash->block + used, (const uint8_t *)bytes + done, part);
        hash->size += part;
        if (used + part == 64) brownout_sha256_block(hash);
    }
}

static inline void brownout_sha256_end(struct brownout_sha256 *hash, uint8_t digest[32]) {
    static const uint8_t padding[64] = {0x80};
    uint8_t bit_count[8];
    for (int i = 0; i < 8; i++) bit_count[i] = (uint8_t)(hash->size * 8 >> (56 - 8 * i));
    brownout_sha256_add(hash, padding, 64 - (hash->size + sizeof bit_count) % 64);
    brownout_sha256_add(hash, bit_count, sizeof bit_count);
    for (int i = 0; i < 32; i++) digest[i] = (uint8_t)(hash->words[i / 4] >> (24 - 8 * (i % 4)));
}

#endif
