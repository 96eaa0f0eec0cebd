// The arithmetic behind the CRC functions of the SDK bindings. Neither function inverts the CRC before or after.
#ifndef BROWNOUT_CRC_H
#define BROWNOUT_CRC_H

#include <stddef.h>
#include <stdint.h>

#define BROWNOUT_CRC32_POLYNOMIAL 0xedb88320u

#define BROWNOUT_CRC_BIT_(crc) ((crc) >> 1 ^ (-((crc) & 1) & polynomial))

// Takes the lowest bit of each byte first. The polynomial is written in that order too.
static inline uint32_t brownout_crc_reflected(uint32_t polynomial, uint32_t crc, const void *bytes, size_t size) {
    // What each bit of a byte adds. Eight terms that do not wait for each other are faster than eight steps that do.
    uint32_t terms[8] = {0, 0, 0, 0, 0, 0, 0, polynomial};
    for (int bit = 6; bit >= 0; bit--) terms[bit] = BROWNOUT_CRC_BIT_(terms[bit + 1]);
    for (size_t index = 0; index < size; index++) {
        uint32_t byte = crc ^ ((const uint8_t *)bytes)[index];
        crc >>= 8;
        for (int bit = 0; bit < 8; bit++) crc ^= -(byte >> bit & 1) & terms[bit];
    }
    return crc;
}

// Takes the highest bit of each byte first. The CRC has `width` bits, from 8 to 32.
static inline uint32_t brownout_crc_plain(int width, uint32_t polynomial, uint32_t crc, const void *bytes, size_t size) {
    const int unused = 32 - width;
    crc <<= unused;
    for (size_t index = 0; index < size; index++) {
        crc ^= (uint32_t)((const uint8_t *)bytes)[index] << 24;
        for (int bit = 0; bit < 8; bit++) crc = crc << 1 ^ (-(crc >> 31) & polynomial << unused);
    }
    return crc >> unused;
}

#endif
