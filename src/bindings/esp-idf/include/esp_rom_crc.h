// Each of these inverts the CRC before and after, so that one call can go on from the result of another.
#ifndef BROWNOUT_ESP_ROM_CRC_H
#define BROWNOUT_ESP_ROM_CRC_H

#include <brownout_crc.h>
#include <esp_attr.h>

#define BROWNOUT_ESP_CRC_(bits, polynomial, reflected)                                                            \
    static inline uint##bits##_t esp_rom_crc##bits##_le(uint##bits##_t crc, const uint8_t *bytes, uint32_t size) { \
        return (uint##bits##_t)~brownout_crc_reflected(reflected, (uint##bits##_t)~crc, bytes, size);             \
    }                                                                                                             \
    static inline uint##bits##_t esp_rom_crc##bits##_be(uint##bits##_t crc, const uint8_t *bytes, uint32_t size) { \
        return (uint##bits##_t)~brownout_crc_plain(bits, polynomial, (uint##bits##_t)~crc, bytes, size);          \
    }
BROWNOUT_ESP_CRC_(8, 0x07, 0xe0)
BROWNOUT_ESP_CRC_(16, 0x1021, 0x8408)
BROWNOUT_ESP_CRC_(32, 0x04c11db7, BROWNOUT_CRC32_POLYNOMIAL)

#endif
