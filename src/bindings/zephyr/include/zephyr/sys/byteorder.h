// For a little-endian processor, which WebAssembly is.
#ifndef BROWNOUT_ZEPHYR_BYTEORDER_H
#define BROWNOUT_ZEPHYR_BYTEORDER_H

#include <string.h>
#include <zephyr/sys/__assert.h>

#define BROWNOUT_BYTE_ORDER_(bits, type)                                                       \
    static inline type sys_get_le##bits(const uint8_t *from) {                                 \
        type value = 0;                                                                        \
        memcpy(&value, from, bits / 8);                                                        \
        return value;                                                                          \
    }                                                                                          \
    static inline type sys_get_be##bits(const uint8_t *from) {                                 \
        return (type)(__builtin_bswap64(sys_get_le##bits(from)) >> (64 - bits));               \
    }                                                                                          \
    static inline void sys_put_le##bits(type value, uint8_t *to) { memcpy(to, &value, bits / 8); } \
    static inline void sys_put_be##bits(type value, uint8_t *to) {                             \
        sys_put_le##bits((type)(__builtin_bswap64(value) >> (64 - bits)), to);                 \
    }
BROWNOUT_BYTE_ORDER_(16, uint16_t)
BROWNOUT_BYTE_ORDER_(24, uint32_t)
BROWNOUT_BYTE_ORDER_(32, uint32_t)
BROWNOUT_BYTE_ORDER_(48, uint64_t)
BROWNOUT_BYTE_ORDER_(64, uint64_t)

#define BSWAP_16 __builtin_bswap16
#define sys_cpu_to_be16 BSWAP_16
#define sys_be16_to_cpu BSWAP_16
#define sys_cpu_to_le16(value) (value)
#define sys_le16_to_cpu(value) (value)
#define BSWAP_32 __builtin_bswap32
#define sys_cpu_to_be32 BSWAP_32
#define sys_be32_to_cpu BSWAP_32
#define sys_cpu_to_le32(value) (value)
#define sys_le32_to_cpu(value) (value)
#define BSWAP_64 __builtin_bswap64
#define sys_cpu_to_be64 BSWAP_64
#define sys_be64_to_cpu BSWAP_64
#define sys_cpu_to_le64(value) (value)
#define sys_le64_to_cpu(value) (value)

#endif
