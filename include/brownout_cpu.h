// The registers that mask interrupts on a Cortex-M. There are no interrupts, but code reads back what it has set.
// src/engines/wasm/firmware/assembly-ir.ts uses the same names.
#ifndef BROWNOUT_CPU_H
#define BROWNOUT_CPU_H

__attribute__((weak)) uintptr_t brownout_cpu_primask, brownout_cpu_faultmask, brownout_cpu_basepri;

#endif
