// MCUboot's log goes to the output of the test. MCUBOOT_LOG_LEVEL is 0 for none, up to 4 for debug lines.
#ifndef BROWNOUT_MCUBOOT_LOGGING_H
#define BROWNOUT_MCUBOOT_LOGGING_H

#include <stdio.h>

#ifndef MCUBOOT_LOG_LEVEL
#define MCUBOOT_LOG_LEVEL 2
#endif

#define BROWNOUT_MCUBOOT_LOG_(level, mark, ...)                                                  \
    do {                                                                                         \
        if (MCUBOOT_LOG_LEVEL >= level) fputs(mark, stdout), printf(__VA_ARGS__), putchar('\n'); \
    } while (0)

#define MCUBOOT_LOG_ERR(...) BROWNOUT_MCUBOOT_LOG_(1, "E: ", __VA_ARGS__)
#define MCUBOOT_LOG_WRN(...) BROWNOUT_MCUBOOT_LOG_(2, "W: ", __VA_ARGS__)
#define MCUBOOT_LOG_INF(...) BROWNOUT_MCUBOOT_LOG_(3, "I: ", __VA_ARGS__)
#define MCUBOOT_LOG_DBG(...) BROWNOUT_MCUBOOT_LOG_(4, "D: ", __VA_ARGS__)
#define MCUBOOT_LOG_SIM(...) ((void)0)
#define MCUBOOT_LOG_MODULE_DECLARE(module)
#define MCUBOOT_LOG_MODULE_REGISTER(module)

#endif
