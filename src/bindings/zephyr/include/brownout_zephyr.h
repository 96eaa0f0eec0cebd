// The functions behind the binding's headers. This is in scope in the code of every Zephyr suite.
// Several units may include it, and the user may compile Zephyr's own CRCs, so all that it defines is weak.
#ifndef BROWNOUT_ZEPHYR_H
#define BROWNOUT_ZEPHYR_H

#include <brownout_crc.h>
#include <brownout_zephyr_flash.h>
#include <zephyr/sys/crc.h>

#ifdef __cplusplus
extern "C" {
#endif

__weak int64_t brownout_zephyr_uptime;

// Zephyr goes on after one of these functions fails, and so does this.
static inline void brownout_zephyr_run_init(void) {
    for (int rank = 0, next; rank != INT_MAX; rank = next) {
        next = INT_MAX;
        STRUCT_SECTION_FOREACH(brownout_init, entry) {
            if (entry->rank > rank) next = MIN(next, entry->rank);
            if (entry->rank == rank) entry->plain ? entry->plain() : entry->with_device(NULL);
        }
    }
}

__weak uint8_t crc8(const uint8_t *bytes, size_t size, uint8_t polynomial, uint8_t seed, bool reversed) {
    return (uint8_t)(reversed ? brownout_crc_reflected(polynomial, seed, bytes, size)
                              : brownout_crc_plain(8, polynomial, seed, bytes, size));
}

// The stores call this for each entry that they read. Its polynomial is x^8 + x^2 + x + 1, so a byte takes one step.
__weak uint8_t crc8_ccitt(uint8_t crc, const void *bytes, size_t size) {
    for (size_t index = 0; index < size; index++) {
        unsigned sum = crc ^ ((const uint8_t *)bytes)[index];
        sum ^= sum << 1 ^ sum << 2;
        unsigned carried = sum >> 8;
        crc = (uint8_t)(sum ^ carried ^ carried << 1 ^ carried << 2);
    }
    return crc;
}

__weak uint16_t crc16(uint16_t polynomial, uint16_t seed, const uint8_t *bytes, size_t size) {
    return (uint16_t)brownout_crc_plain(16, polynomial, seed, bytes, size);
}

__weak uint16_t crc16_reflect(uint16_t polynomial, uint16_t seed, const uint8_t *bytes, size_t size) {
    return (uint16_t)brownout_crc_reflected(polynomial, seed, bytes, size);
}

__weak uint16_t crc16_ccitt(uint16_t seed, const uint8_t *bytes, size_t size) {
    return (uint16_t)brownout_crc_reflected(0x8408, seed, bytes, size);
}

__weak uint16_t crc16_itu_t(uint16_t seed, const uint8_t *bytes, size_t size) {
    return (uint16_t)brownout_crc_plain(16, 0x1021, seed, bytes, size);
}

__weak uint32_t crc32_ieee_update(uint32_t crc, const uint8_t *bytes, size_t size) {
    return ~brownout_crc_reflected(BROWNOUT_CRC32_POLYNOMIAL, ~crc, bytes, size);
}

__weak uint32_t crc32_ieee(const uint8_t *bytes, size_t size) {
    return crc32_ieee_update(0, bytes, size);
}

__weak uint32_t crc32_c(uint32_t crc, const uint8_t *bytes, size_t size, bool is_first, bool is_last) {
    crc = brownout_crc_reflected(0x82f63b78, is_first ? ~0u : crc, bytes, size);
    return is_last ? ~crc : crc;
}

#ifdef __cplusplus
}
#endif

#endif
