// The options that storage code depends on. The project's own file comes first, if it is on the include path.
#ifndef BROWNOUT_SDKCONFIG_H
#define BROWNOUT_SDKCONFIG_H

#if __has_include_next(<sdkconfig.h>)
#include_next <sdkconfig.h>
#endif

// Kconfig leaves an option that is off undefined, so that is what -DNAME=0 must mean.
#if !CONFIG_NVS_ASSERT_ERROR_CHECK
#undef CONFIG_NVS_ASSERT_ERROR_CHECK
#endif
#if !CONFIG_NVS_LEGACY_DUP_KEYS_COMPATIBILITY
#undef CONFIG_NVS_LEGACY_DUP_KEYS_COMPATIBILITY
#endif
#if !CONFIG_NVS_FLASH_VERIFY_ERASE
#undef CONFIG_NVS_FLASH_VERIFY_ERASE
#endif

#ifndef CONFIG_LOG_DEFAULT_LEVEL
#define CONFIG_LOG_DEFAULT_LEVEL 2
#endif
#ifndef CONFIG_NVS_FLASH_ERASE_ATTEMPTS
#define CONFIG_NVS_FLASH_ERASE_ATTEMPTS 2
#endif
#ifndef CONFIG_FREERTOS_HZ
#define CONFIG_FREERTOS_HZ 100
#endif
#ifndef CONFIG_WL_SECTOR_SIZE
#define CONFIG_WL_SECTOR_SIZE 4096
#endif

#endif
