#ifndef BROWNOUT_ZEPHYR_CRC_H
#define BROWNOUT_ZEPHYR_CRC_H

#include <zephyr/sys/__assert.h>

#define CRC8_CCITT_INITIAL_VALUE 0xff

BROWNOUT_ZEPHYR_API uint8_t crc8(const uint8_t *bytes, size_t size, uint8_t polynomial, uint8_t seed, bool reversed);
BROWNOUT_ZEPHYR_API uint8_t crc8_ccitt(uint8_t seed, const void *bytes, size_t size);
BROWNOUT_ZEPHYR_API uint16_t crc16_reflect(uint16_t polynomial, uint16_t seed, const uint8_t *bytes, size_t size);
BROWNOUT_ZEPHYR_API uint16_t crc16_ccitt(uint16_t seed, const uint8_t *bytes, size_t size);
BROWNOUT_ZEPHYR_API uint16_t crc16_itu_t(uint16_t seed, const uint8_t *bytes, size_t size);
BROWNOUT_ZEPHYR_API uint32_t crc32_ieee(const uint8_t *bytes, size_t size);
BROWNOUT_ZEPHYR_API uint32_t crc32_ieee_update(uint32_t crc, const uint8_t *bytes, size_t size);
BROWNOUT_ZEPHYR_API uint32_t crc32_c(uint32_t crc, const uint8_t *bytes, size_t size, bool is_first, bool is_last);
// This form came with Zephyr 3.1. The older one had other arguments, and does not compile against it.
BROWNOUT_ZEPHYR_API uint16_t crc16(uint16_t polynomial, uint16_t seed, const uint8_t *bytes, size_t size);

static inline uint16_t crc16_ansi(const uint8_t *bytes, size_t size) {
    return crc16_reflect(0xa001, 0xffff, bytes, size);
}

#endif
