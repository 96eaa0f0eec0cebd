// MCUboot's own header, with two changes. Its labels in assembly are only for a glitching tool. A panic would spin for
// ever, and here fails at once with its line.
#include_next <bootutil/fault_injection_hardening.h>

#undef FIH_LABEL
#define FIH_LABEL(...)
#undef FIH_PANIC
#define FIH_PANIC brownout_fail(__FILE__, __LINE__, "the bootloader does not panic")
