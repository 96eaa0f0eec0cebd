// The STM32G0 has the flash of an L4, with other constants.
#ifndef STM32G0xx_HAL_H
#define STM32G0xx_HAL_H

#ifndef STM32G0
#define STM32G0
#endif
#define BROWNOUT_STM32_BANKS 1
#define BROWNOUT_STM32_GEOMETRY "stm32g0"
#define BROWNOUT_STM32_FAST_AND_LAST FLASH_TYPEPROGRAM_FAST

#define FLASH_TYPEPROGRAM_DOUBLEWORD 0x1u
#define FLASH_TYPEPROGRAM_FAST 0x40000u
#define FLASH_TYPEERASE_PAGES 0x2u
#define FLASH_TYPEERASE_MASS 0x4u
#define FLASH_TYPEERASE_MASSERASE FLASH_TYPEERASE_MASS
#define FLASH_BANK_1 0x4u
#define FLASH_BANK_2 0x8000u

#include <brownout_stm32_pages.h>

#include <brownout_stm32_hal.h>

#endif
