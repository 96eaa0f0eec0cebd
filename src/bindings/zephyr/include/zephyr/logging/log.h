// The log goes to the output of the test. CONFIG_LOG_DEFAULT_LEVEL holds for every module.
#ifndef BROWNOUT_ZEPHYR_LOG_H
#define BROWNOUT_ZEPHYR_LOG_H

#include <zephyr/sys/util.h>

#define LOG_LEVEL_NONE 0
#define LOG_LEVEL_ERR 1
#define LOG_LEVEL_WRN 2
#define LOG_LEVEL_INF 3
#define LOG_LEVEL_DBG 4

#define LOG_MODULE_REGISTER(...) struct brownout_log_module
#define LOG_MODULE_DECLARE(...) struct brownout_log_module

#define BROWNOUT_ZEPHYR_LOG_(level, mark, ...)                                                          \
    do {                                                                                                \
        if (CONFIG_LOG_DEFAULT_LEVEL >= level) fputs(mark, stdout), printf(__VA_ARGS__), putchar('\n'); \
    } while (0)
#define LOG_ERR(...) BROWNOUT_ZEPHYR_LOG_(LOG_LEVEL_ERR, "<err> ", __VA_ARGS__)
#define LOG_WRN(...) BROWNOUT_ZEPHYR_LOG_(LOG_LEVEL_WRN, "<wrn> ", __VA_ARGS__)
#define LOG_INF(...) BROWNOUT_ZEPHYR_LOG_(LOG_LEVEL_INF, "<inf> ", __VA_ARGS__)
#define LOG_DBG(...) BROWNOUT_ZEPHYR_LOG_(LOG_LEVEL_DBG, "<dbg> ", __VA_ARGS__)
#define LOG_WRN_ONCE LOG_WRN
#define LOG_PRINTK printf
#define LOG_HEXDUMP_ERR(bytes, size, text) LOG_ERR("%s (%u bytes)", text, (unsigned)(size))
#define LOG_HEXDUMP_WRN(bytes, size, text) LOG_WRN("%s (%u bytes)", text, (unsigned)(size))
#define LOG_HEXDUMP_INF(bytes, size, text) LOG_INF("%s (%u bytes)", text, (unsigned)(size))
#define LOG_HEXDUMP_DBG(bytes, size, text) LOG_DBG("%s (%u bytes)", text, (unsigned)(size))
#define LOG_PANIC() ((void)0)
#define log_strdup(text) (text)

#endif
