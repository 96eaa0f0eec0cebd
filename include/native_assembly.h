// Teaches the assembler of an x86-64 host the barriers of other processors, and how a Cortex-M masks interrupts.
#ifdef __x86_64__
#include "brownout_cpu.h"

#define BROWNOUT_MACRO_(name, parameters, body) ".macro " name " " parameters "\n" body "\n.endm\n"
// Only clang's assembler tells the cases of letters apart.
#ifdef __clang__
#define BROWNOUT_TEACH_(name, capitals, ...) \
    __asm__(BROWNOUT_MACRO_(#name, __VA_ARGS__) BROWNOUT_MACRO_(#capitals, __VA_ARGS__));
#else
#define BROWNOUT_TEACH_(name, capitals, ...) __asm__(BROWNOUT_MACRO_(#name, __VA_ARGS__));
#endif
#define BROWNOUT_SKIP_(name, capitals) BROWNOUT_TEACH_(name, capitals, "rest:vararg", "")
#define BROWNOUT_MASK_(value) \
    ".ifc \\flag,f\nmovq $" #value ", brownout_cpu_faultmask(%rip)\n.else\nmovq $" #value ", brownout_cpu_primask(%rip)\n.endif"

BROWNOUT_SKIP_(dsb, DSB) BROWNOUT_SKIP_(dmb, DMB) BROWNOUT_SKIP_(isb, ISB) BROWNOUT_SKIP_(sev, SEV)
BROWNOUT_SKIP_(wfi, WFI) BROWNOUT_SKIP_(wfe, WFE) BROWNOUT_SKIP_(yield, YIELD)
BROWNOUT_SKIP_(fence, FENCE) BROWNOUT_SKIP_(fence.i, FENCE.I)
BROWNOUT_SKIP_(memw, MEMW) BROWNOUT_SKIP_(isync, ISYNC) BROWNOUT_SKIP_(rsync, RSYNC)
BROWNOUT_TEACH_(bkpt, BKPT, "rest:vararg", "ud2")
BROWNOUT_TEACH_(cpsid, CPSID, "flag", BROWNOUT_MASK_(1))
BROWNOUT_TEACH_(cpsie, CPSIE, "flag", BROWNOUT_MASK_(0))
BROWNOUT_TEACH_(mrs, MRS, "to, name", "mov brownout_cpu_\\name(%rip), \\to")
BROWNOUT_TEACH_(msr, MSR, "name, from", "mov \\from, brownout_cpu_\\name(%rip)")
__asm__(".weakref brownout_cpu_PRIMASK, brownout_cpu_primask\n"
        ".weakref brownout_cpu_FAULTMASK, brownout_cpu_faultmask\n"
        ".weakref brownout_cpu_BASEPRI, brownout_cpu_basepri");
#endif
