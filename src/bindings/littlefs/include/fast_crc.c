// littlefs's CRC-32, eight bytes at a time. lfs_crc takes four bits at a time to save flash, and that can be half of a
// test's time. binding.ts defines CRC_TABLES.
#include <stdlib.h>
#include <string.h>

static const uint32_t tables[8][256] = CRC_TABLES;

typedef uint32_t __attribute__((aligned(1), may_alias)) word;

static inline uint32_t take_word(uint32_t value, int bytes_after) {
    const uint32_t (*table)[256] = &tables[bytes_after];
    return table[3][value & 255] ^ table[2][value >> 8 & 255] ^ table[1][value >> 16 & 255] ^ table[0][value >> 24];
}

uint32_t __wrap_lfs_crc(uint32_t crc, const void *buffer, size_t size) {
    const uint8_t *at = buffer;
    for (; size >= 8; size -= 8, at += 8) {
        crc = take_word(*(const word *)(at + 4), 0) ^ take_word(crc ^ *(const word *)at, 4);
    }
    if (size >= 4) crc = take_word(crc ^ *(const word *)at, 0), size -= 4, at += 4;
    for (; size > 0; size--) crc = crc >> 8 ^ tables[0][(crc ^ *at++) & 255];
    return crc;
}

#define SHORT_BYTES_MAX 520
#define LONG_BYTES_MAX (256 * 1024)

uint32_t __real_lfs_crc(uint32_t crc, const void *buffer, size_t size);

static int agree(uint32_t crc, const uint8_t *data, size_t size) {
    return __real_lfs_crc(crc, data, size) == __wrap_lfs_crc(crc, data, size);
}

static uint32_t crc_of_globals(void) {
    extern char __global_base[], __data_end[];
    return __wrap_lfs_crc(0, __global_base, (uintptr_t)__data_end - (uintptr_t)__global_base);
}

// Whether the checkout's function gives the same results, and changes no global on the way.
__attribute__((export_name("brownout_fast_crc_check"))) int brownout_fast_crc_check(void) {
    uint8_t *data = malloc(LONG_BYTES_MAX + 16);
    uint32_t globals = crc_of_globals(), state = 1;
    int same = 1;
    for (int byte = 0; byte < 256; byte++) {
        memset(data, byte, 64);
        for (size_t size = 1; size <= 64; size++) same &= agree(0xffffffff, data, size) & agree(0, data, size);
    }
    for (size_t i = 0; i < LONG_BYTES_MAX + 16; i++) data[i] = brownout_prng(&state);
    for (size_t size = 0; size <= SHORT_BYTES_MAX; size++) {
        for (int start = 0; start < 8; start++) same &= agree(brownout_prng(&state), data + 8 * size + start, size);
    }
    for (size_t size = 1024; size <= LONG_BYTES_MAX; size *= 2) {
        for (int more = -1; more <= 1; more++) same &= agree(0xffffffff, data + 1 + more, size + more);
    }
    return same && crc_of_globals() == globals;
}
