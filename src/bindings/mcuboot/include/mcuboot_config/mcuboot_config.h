// MCUboot's configuration: one image that is checked by its hash, and swapped through the scratch area.
// A file of this name on your include path takes the place of these defaults.
#if __has_include_next(<mcuboot_config/mcuboot_config.h>)
#include_next <mcuboot_config/mcuboot_config.h>
#elif !defined(BROWNOUT_MCUBOOT_CONFIG_H)
#define BROWNOUT_MCUBOOT_CONFIG_H

#ifndef MCUBOOT_VALIDATE_PRIMARY_SLOT
#define MCUBOOT_VALIDATE_PRIMARY_SLOT 1
#endif
#ifndef MCUBOOT_MAX_IMG_SECTORS
#define MCUBOOT_MAX_IMG_SECTORS 128
#endif
#ifndef MCUBOOT_IMAGE_NUMBER
#define MCUBOOT_IMAGE_NUMBER 1
#endif

#ifndef MCUBOOT_BOOT_MAX_ALIGN
#if PROG_SIZE > 32 && !MCUBOOT_OVERWRITE_ONLY
#error "MCUboot swaps only on flash whose prog unit has at most 32 bytes; choose another geometry with -G"
#elif PROG_SIZE > 8
#define MCUBOOT_BOOT_MAX_ALIGN PROG_SIZE
#endif
#endif

// MCUboot asks only whether a switch is defined, so one that is set to 0 has to go.
#if !MCUBOOT_SWAP_USING_MOVE
#undef MCUBOOT_SWAP_USING_MOVE
#endif
#if !MCUBOOT_SWAP_USING_OFFSET
#undef MCUBOOT_SWAP_USING_OFFSET
#endif
#if !MCUBOOT_OVERWRITE_ONLY
#undef MCUBOOT_OVERWRITE_ONLY
#endif
#if !MCUBOOT_OVERWRITE_ONLY_FAST
#undef MCUBOOT_OVERWRITE_ONLY_FAST
#endif
#if !MCUBOOT_VALIDATE_PRIMARY_SLOT
#undef MCUBOOT_VALIDATE_PRIMARY_SLOT
#endif
#if !MCUBOOT_DOWNGRADE_PREVENTION
#undef MCUBOOT_DOWNGRADE_PREVENTION
#endif
#if !MCUBOOT_BOOTSTRAP
#undef MCUBOOT_BOOTSTRAP
#endif
#if !MCUBOOT_MINIMAL_SCRAMBLE
#undef MCUBOOT_MINIMAL_SCRAMBLE
#endif

#if !defined(MCUBOOT_USE_MBED_TLS) && !defined(MCUBOOT_USE_PSA_CRYPTO) && !defined(MCUBOOT_USE_TINYCRYPT)
#define MCUBOOT_USE_TINYCRYPT 1
#endif

#define MCUBOOT_USE_FLASH_AREA_GET_SECTORS 1
#define MCUBOOT_HAVE_LOGGING 1
#define MCUBOOT_WATCHDOG_FEED() ((void)0)
#define MCUBOOT_CPU_IDLE() ((void)0)

#endif
