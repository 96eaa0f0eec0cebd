// Takes the place of CMSIS's compiler header, which needs a compiler for Arm. It is included for a source that reaches that one.
#ifndef BROWNOUT_CMSIS_H
#define BROWNOUT_CMSIS_H

#include "brownout_cpu.h"

// CMSIS includes its own header from its own folder, so only these guards can keep it out.
#define __CMSIS_COMPILER_H
#define CMSIS_COMPILER_H
#define __CMSIS_GCC_H

#define __ASM __asm
#define __INLINE inline
#define __STATIC_INLINE static inline
#define __STATIC_FORCEINLINE static inline
#define __RESTRICT __restrict
#define __NO_RETURN __attribute__((noreturn))
#define __USED __attribute__((used))
#define __WEAK __attribute__((weak))
#define __ALIGNED(bytes) __attribute__((aligned(bytes)))
#define __NO_INIT EMUBD_RETAINED
#define __PACKED __attribute__((packed))
#define __PACKED_STRUCT struct __PACKED
#define __PACKED_UNION union __PACKED

typedef uint16_t __attribute__((aligned(1), may_alias)) brownout_unaligned16;
typedef uint32_t __attribute__((aligned(1), may_alias)) brownout_unaligned32;
#define __UNALIGNED_UINT16_READ(address) (*(const brownout_unaligned16 *)(address))
#define __UNALIGNED_UINT32_READ(address) (*(const brownout_unaligned32 *)(address))
#define __UNALIGNED_UINT16_WRITE(address, value) ((void)(*(brownout_unaligned16 *)(address) = (value)))
#define __UNALIGNED_UINT32_WRITE(address, value) ((void)(*(brownout_unaligned32 *)(address) = (value)))

#define __COMPILER_BARRIER() __asm__ __volatile__("" ::: "memory")
#define __DSB() __COMPILER_BARRIER()
#define __DMB() __COMPILER_BARRIER()
#define __ISB() __COMPILER_BARRIER()
#define __NOP() __COMPILER_BARRIER()
#define __WFI() __COMPILER_BARRIER()
#define __WFE() __COMPILER_BARRIER()
#define __SEV() __COMPILER_BARRIER()
#define __BKPT(code) __builtin_trap()

#define __get_PRIMASK() ((uint32_t)brownout_cpu_primask)
#define __set_PRIMASK(mask) ((void)(brownout_cpu_primask = (mask) & 1))
#define __disable_irq() __set_PRIMASK(1)
#define __enable_irq() __set_PRIMASK(0)
#define __get_FAULTMASK() ((uint32_t)brownout_cpu_faultmask)
#define __set_FAULTMASK(mask) ((void)(brownout_cpu_faultmask = (mask) & 1))
#define __disable_fault_irq() __set_FAULTMASK(1)
#define __enable_fault_irq() __set_FAULTMASK(0)
#define __get_BASEPRI() ((uint32_t)brownout_cpu_basepri)
#define __set_BASEPRI(priority) ((void)(brownout_cpu_basepri = (uint8_t)(priority)))
// A lower number masks more, but 0 masks nothing.
static inline void __set_BASEPRI_MAX(uint8_t priority) {
    if (priority - 1u < __get_BASEPRI() - 1u) __set_BASEPRI(priority);
}
// The code always runs privileged, and outside any handler.
#define __get_IPSR() 0u
#define __get_CONTROL() 0u

// Nothing can come between an exclusive load and its store.
#define __LDREXB(address) (*(volatile uint8_t *)(address))
#define __LDREXH(address) (*(volatile uint16_t *)(address))
#define __LDREXW(address) (*(volatile uint32_t *)(address))
#define __STREXB(value, address) (__LDREXB(address) = (value), 0u)
#define __STREXH(value, address) (__LDREXH(address) = (value), 0u)
#define __STREXW(value, address) (__LDREXW(address) = (value), 0u)
#define __CLREX() __COMPILER_BARRIER()

#define __REV(word) __builtin_bswap32(word)
#define __REV16(word) __ROR(__REV(word), 16)
#define __REVSH(half) ((int16_t)__builtin_bswap16(half))
static inline uint32_t __ROR(uint32_t word, uint32_t bits) { return word >> (bits & 31) | word << (-bits & 31); }
static inline uint8_t __CLZ(uint32_t word) { return word == 0 ? 32 : __builtin_clz(word); }
static inline uint32_t __RBIT(uint32_t word) {
    uint32_t mirrored = 0, bit;
    for (bit = 0; bit < 32; bit++) mirrored |= (word >> bit & 1) << (31 - bit);
    return mirrored;
}

#define BROWNOUT_NO_STACK_POINTER_() \
    (brownout_fail(__FILE__, __LINE__, "refused: a test reached code that needs the stack pointers of a Cortex-M"), 0u)
#define __get_MSP() BROWNOUT_NO_STACK_POINTER_()
#define __get_PSP() BROWNOUT_NO_STACK_POINTER_()
#define __set_MSP(top) ((void)BROWNOUT_NO_STACK_POINTER_())
#define __set_PSP(top) ((void)BROWNOUT_NO_STACK_POINTER_())
#define __set_CONTROL(bits) ((void)BROWNOUT_NO_STACK_POINTER_())

#endif
