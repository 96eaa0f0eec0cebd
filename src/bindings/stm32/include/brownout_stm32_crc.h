// The CRC unit. That of an F4 has no settings, which here is a handle of all zeros: it takes words, and nothing is reversed.
#include <brownout_crc.h>

#define CRC ((void *)0x40023000)
#define DEFAULT_POLYNOMIAL_ENABLE 0
#define DEFAULT_POLYNOMIAL_DISABLE 1
#define DEFAULT_INIT_VALUE_ENABLE 0
#define DEFAULT_INIT_VALUE_DISABLE 1
#define CRC_POLYLENGTH_32B 0x00u
#define CRC_POLYLENGTH_16B 0x08u
#define CRC_POLYLENGTH_8B 0x10u
#define CRC_INPUTDATA_INVERSION_NONE 0x00u
#define CRC_INPUTDATA_INVERSION_BYTE 0x20u
#define CRC_INPUTDATA_INVERSION_HALFWORD 0x40u
#define CRC_INPUTDATA_INVERSION_WORD 0x60u
#define CRC_OUTPUTDATA_INVERSION_DISABLE 0x00u
#define CRC_OUTPUTDATA_INVERSION_ENABLE 0x80u
#define CRC_INPUTDATA_FORMAT_BYTES 1u
#define CRC_INPUTDATA_FORMAT_HALFWORDS 2u
#define CRC_INPUTDATA_FORMAT_WORDS 3u

typedef struct {
    uint8_t DefaultPolynomialUse, DefaultInitValueUse;
    uint32_t GeneratingPolynomial, CRCLength, InitValue, InputDataInversionMode, OutputDataInversionMode;
} CRC_InitTypeDef;

typedef struct {
    void *Instance;
#ifndef STM32F4
    CRC_InitTypeDef Init;
    uint32_t InputDataFormat;
#endif
} CRC_HandleTypeDef;

// The chip has one unit, whatever the handle.
struct brownout_stm32_crc { uint32_t value; CRC_InitTypeDef settings; };
__WEAK struct brownout_stm32_crc brownout_stm32_crc = {0xffffffff};

static inline void brownout_stm32_reset_crc(void) {
    const CRC_InitTypeDef *settings = &brownout_stm32_crc.settings;
    brownout_stm32_crc.value = settings->DefaultInitValueUse ? settings->InitValue : 0xffffffff;
}
#define __HAL_CRC_DR_RESET(handle) brownout_stm32_reset_crc()

// Reverses the bits within each group of `group_bits`, which is a power of two.
static inline uint32_t brownout_stm32_reverse(uint32_t value, uint32_t group_bits) {
    uint32_t reversed = 0;
    for (uint32_t bit = 0; bit < 32; bit++) reversed |= (value >> bit & 1) << (bit ^ (group_bits - 1));
    return reversed;
}

static inline HAL_StatusTypeDef HAL_CRC_Init(CRC_HandleTypeDef *handle) {
    if (!handle) return HAL_ERROR;
#ifndef STM32F4
    brownout_stm32_crc.settings = handle->Init;
#endif
    brownout_stm32_reset_crc();
    return HAL_OK;
}

static inline uint32_t HAL_CRC_Accumulate(CRC_HandleTypeDef *handle, const uint32_t buffer[], uint32_t count) {
    const CRC_InitTypeDef *settings = &brownout_stm32_crc.settings;
#ifdef STM32F4
    const uint32_t item_bytes = 4;
#else
    assert_param(handle->InputDataFormat - CRC_INPUTDATA_FORMAT_BYTES < 3);
    const uint32_t item_bytes = 1u << (handle->InputDataFormat - CRC_INPUTDATA_FORMAT_BYTES);
#endif
    const uint32_t length = settings->DefaultPolynomialUse ? settings->CRCLength : CRC_POLYLENGTH_32B;
    const int width = 32 >> length / CRC_POLYLENGTH_16B;
    const uint32_t polynomial = settings->DefaultPolynomialUse ? settings->GeneratingPolynomial : 0x04c11db7;
    const uint32_t mode = settings->InputDataInversionMode / CRC_INPUTDATA_INVERSION_BYTE;
    const uint8_t *bytes = (const uint8_t *)buffer;
    // The HAL packs the items into words, the first one highest, and ends with a half word, a byte or both.
    for (uint32_t left = count * item_bytes, size; left > 0; left -= size, bytes += size) {
        size = left >= 4 ? 4 : left >= 2 ? 2 : 1;
        uint32_t word = 0;
        for (uint32_t index = 0; index < size; index++) word = word << 8 | bytes[index ^ (item_bytes - 1)];
        if (mode != 0) word = brownout_stm32_reverse(word, 4u << mode < 8 * size ? 4u << mode : 8 * size);
        const uint8_t ordered[4] = {(uint8_t)(word >> 24), (uint8_t)(word >> 16), (uint8_t)(word >> 8), (uint8_t)word};
        brownout_stm32_crc.value = brownout_crc_plain(width, polynomial, brownout_stm32_crc.value, ordered + 4 - size, size);
    }
    const uint32_t crc = brownout_stm32_crc.value;
    return settings->OutputDataInversionMode ? brownout_stm32_reverse(crc, (uint32_t)width) : crc;
}

static inline uint32_t HAL_CRC_Calculate(CRC_HandleTypeDef *handle, const uint32_t buffer[], uint32_t count) {
    brownout_stm32_reset_crc();
    return HAL_CRC_Accumulate(handle, buffer, count);
}
