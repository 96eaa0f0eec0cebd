// The flash controller, as far as it is the same in every family. The header of each family puts the HAL's calls on it.
#ifndef BROWNOUT_STM32_H
#define BROWNOUT_STM32_H

#include <brownout.h>

#ifdef __cplusplus
#define BROWNOUT_STM32_DEFAULT extern "C" __attribute__((weak))
extern "C" {
#else
#define BROWNOUT_STM32_DEFAULT __attribute__((weak))
#endif

#define BROWNOUT_STM32_REQUIRE(condition, rule) ((condition) ? (void)0 : brownout_fail(__FILE__, __LINE__, rule))
#define BROWNOUT_STM32_ECCD 0x80000000u

// All zeros is the state after a reset.
struct brownout_stm32 {
    // One bit for each bank.
    uint32_t unlocked;
    // What HAL_FLASH_GetError gives, and the flags that the HAL does not clear by itself.
    uint32_t error, flags;
    uint32_t tick, interrupts_masked;
    struct { volatile uint32_t ECCR; } registers;
    struct emubd_device_info device;
};
__attribute__((weak)) struct brownout_stm32 brownout_stm32;

static void brownout_stm32_nmi(void) __attribute__((weakref("NMI_Handler")));

static inline const struct emubd_device_info *brownout_stm32_device(void) {
    if (brownout_stm32.device.size == 0) emubd_get_device(EMUBD_MAIN, &brownout_stm32.device);
    return &brownout_stm32.device;
}

static inline uint32_t brownout_stm32_offset(uint32_t address, uint32_t size) {
    const struct emubd_device_info *device = brownout_stm32_device();
    const uint32_t offset = address - (uint32_t)device->base_address;
    BROWNOUT_STM32_REQUIRE(offset < device->size && size <= device->size - offset, "the address of a prog is in the flash");
    return offset;
}

// The chip ignores an erase of locked flash, and the HAL returns HAL_OK for it. No firmware means to do that.
static inline int brownout_stm32_erase(uint32_t block, uint32_t bank_bit) {
    BROWNOUT_STM32_REQUIRE(brownout_stm32.unlocked & bank_bit, "HAL_FLASH_Unlock is called before an erase");
    return emubd_erase(block);
}

// An L4 or a G0, whose prog unit is a double word, raises an NMI. An H7 raises a bus fault, which cannot return.
static inline void brownout_stm32_ecc_error(void) {
    const struct emubd_device_info *device = brownout_stm32_device();
    BROWNOUT_STM32_REQUIRE(device->prog_size == 8 && brownout_stm32_nmi,
            "a read that meets an ECC error has a handler: NMI_Handler on an L4 or a G0, or emubd_on_ecc_error");
    brownout_stm32.flags |= BROWNOUT_STM32_ECCD;
    brownout_stm32.registers.ECCR = BROWNOUT_STM32_ECCD;
    brownout_stm32_nmi();
    // The handler clears the flag by writing a one to it, which plain memory cannot show.
    brownout_stm32.registers.ECCR &= ~BROWNOUT_STM32_ECCD;
}

#ifdef __cplusplus
}
#endif

#endif
