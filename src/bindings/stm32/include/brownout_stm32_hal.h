// The HAL and CMSIS around the flash calls: types, macros, time, interrupts and caches. Nothing here interrupts the code.
#ifndef BROWNOUT_STM32_HAL_H
#define BROWNOUT_STM32_HAL_H

#include <brownout_stm32.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef enum { HAL_OK, HAL_ERROR, HAL_BUSY, HAL_TIMEOUT } HAL_StatusTypeDef;
typedef enum { HAL_UNLOCKED, HAL_LOCKED } HAL_LockTypeDef;
typedef enum { RESET, SET } FlagStatus, ITStatus;
typedef enum { DISABLE, ENABLE } FunctionalState;
typedef enum { SUCCESS, ERROR } ErrorStatus;
typedef enum { FLASH_IRQn = 4 } IRQn_Type;

#define HAL_FLASH_MODULE_ENABLED
#define HAL_CRC_MODULE_ENABLED
#define HAL_MAX_DELAY 0xffffffffu

#define __I volatile const
#define __O volatile
#define __IO volatile
#define __INLINE inline
#define __STATIC_INLINE static inline
#define __STATIC_FORCEINLINE static inline
#define __WEAK __attribute__((weak))
#define __USED __attribute__((used))
#define __PACKED __attribute__((packed))
#define __ALIGNED(bytes) __attribute__((aligned(bytes)))
#define __NO_RETURN __attribute__((noreturn))
#define __ALIGN_BEGIN
#define __ALIGN_END __ALIGNED(4)
#define ALIGN_32BYTES(declaration) declaration __ALIGNED(32)
#define __RAM_FUNC
#ifndef __weak
#define __weak __WEAK
#endif
#ifndef __packed
#define __packed __PACKED
#endif
#ifndef UNUSED
#define UNUSED(value) ((void)(value))
#endif
#ifndef assert_param
#define assert_param(condition) BROWNOUT_STM32_REQUIRE(condition, #condition)
#endif

#define SET_BIT(word, bits) ((word) |= (bits))
#define CLEAR_BIT(word, bits) ((word) &= ~(bits))
#define READ_BIT(word, bits) ((word) & (bits))
#define READ_REG(word) (word)
#define WRITE_REG(word, value) ((word) = (value))
#define MODIFY_REG(word, cleared, set) ((word) = ((word) & ~(cleared)) | (set))

void Error_Handler(void);
// Each call takes a millisecond, so that a loop which waits for some time ends.
uint32_t HAL_GetTick(void);
void HAL_Delay(uint32_t delay);
static inline HAL_StatusTypeDef HAL_Init(void) { return HAL_OK; }

#define NVIC_SystemReset() emubd_reboot()
#define HAL_NVIC_SystemReset() emubd_reboot()
#define __disable_irq() __set_PRIMASK(1)
#define __enable_irq() __set_PRIMASK(0)
#define __set_PRIMASK(mask) ((void)(brownout_stm32.interrupts_masked = (mask)))
#define __get_PRIMASK() (brownout_stm32.interrupts_masked + 0)

#define BROWNOUT_STM32_NOTHING(...) ((void)0)
#define __NOP BROWNOUT_STM32_NOTHING
#define __DMB BROWNOUT_STM32_NOTHING
#define __DSB BROWNOUT_STM32_NOTHING
#define __ISB BROWNOUT_STM32_NOTHING
#define HAL_NVIC_SetPriority BROWNOUT_STM32_NOTHING
#define HAL_NVIC_EnableIRQ BROWNOUT_STM32_NOTHING
#define HAL_NVIC_DisableIRQ BROWNOUT_STM32_NOTHING
#define SCB_EnableICache BROWNOUT_STM32_NOTHING
#define SCB_DisableICache BROWNOUT_STM32_NOTHING
#define SCB_InvalidateICache BROWNOUT_STM32_NOTHING
#define SCB_EnableDCache BROWNOUT_STM32_NOTHING
#define SCB_DisableDCache BROWNOUT_STM32_NOTHING
#define SCB_CleanDCache BROWNOUT_STM32_NOTHING
#define SCB_InvalidateDCache BROWNOUT_STM32_NOTHING
#define SCB_CleanInvalidateDCache BROWNOUT_STM32_NOTHING
#define SCB_CleanDCache_by_Addr BROWNOUT_STM32_NOTHING
#define SCB_InvalidateDCache_by_Addr BROWNOUT_STM32_NOTHING
#define FLASH_FlushCaches BROWNOUT_STM32_NOTHING
#define __HAL_FLASH_DATA_CACHE_ENABLE BROWNOUT_STM32_NOTHING
#define __HAL_FLASH_DATA_CACHE_DISABLE BROWNOUT_STM32_NOTHING
#define __HAL_FLASH_DATA_CACHE_RESET BROWNOUT_STM32_NOTHING
#define __HAL_FLASH_INSTRUCTION_CACHE_ENABLE BROWNOUT_STM32_NOTHING
#define __HAL_FLASH_INSTRUCTION_CACHE_DISABLE BROWNOUT_STM32_NOTHING
#define __HAL_FLASH_INSTRUCTION_CACHE_RESET BROWNOUT_STM32_NOTHING
#define __HAL_FLASH_PREFETCH_BUFFER_ENABLE BROWNOUT_STM32_NOTHING
#define __HAL_FLASH_PREFETCH_BUFFER_DISABLE BROWNOUT_STM32_NOTHING
#define __HAL_RCC_FLASH_CLK_ENABLE BROWNOUT_STM32_NOTHING
#define __HAL_RCC_CRC_CLK_ENABLE BROWNOUT_STM32_NOTHING
#define __HAL_RCC_CRC_CLK_DISABLE BROWNOUT_STM32_NOTHING

#ifdef __cplusplus
}
#endif

#include <brownout_stm32_crc.h>
#include <brownout_stm32_flash.h>

#endif
