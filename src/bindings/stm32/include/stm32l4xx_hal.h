// The STM32L4 numbers its pages from the start of each bank.
#ifndef STM32L4xx_HAL_H
#define STM32L4xx_HAL_H

#ifndef STM32L4
#define STM32L4
#endif
#define BROWNOUT_STM32_BANKS 2
#define BROWNOUT_STM32_GEOMETRY "stm32l4"
#define BROWNOUT_STM32_FAST_AND_LAST FLASH_TYPEPROGRAM_FAST_AND_LAST

#define FLASH_TYPEPROGRAM_DOUBLEWORD 0u
#define FLASH_TYPEPROGRAM_FAST 1u
#define FLASH_TYPEPROGRAM_FAST_AND_LAST 2u
#define FLASH_TYPEERASE_PAGES 0u
#define FLASH_TYPEERASE_MASSERASE 1u
#define FLASH_BANK_1 1u
#define FLASH_BANK_2 2u

#include <brownout_stm32_pages.h>

#include <brownout_stm32_hal.h>

#endif
