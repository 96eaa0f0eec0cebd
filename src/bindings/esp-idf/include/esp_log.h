// The log goes to the output of the test. CONFIG_LOG_DEFAULT_LEVEL holds for every tag.
#ifndef BROWNOUT_ESP_LOG_H
#define BROWNOUT_ESP_LOG_H

#include <esp_err.h>

typedef enum { ESP_LOG_NONE, ESP_LOG_ERROR, ESP_LOG_WARN, ESP_LOG_INFO, ESP_LOG_DEBUG, ESP_LOG_VERBOSE } esp_log_level_t;

#define ESP_LOG_LEVEL(level, tag, ...)                                              \
    do {                                                                            \
        if (CONFIG_LOG_DEFAULT_LEVEL >= (level)) {                                  \
            printf("%c %s: ", " EWIDV"[level], tag), printf(__VA_ARGS__), putchar('\n'); \
        }                                                                           \
    } while (0)
#define ESP_LOG_LEVEL_LOCAL ESP_LOG_LEVEL
#define ESP_LOGE(tag, ...) ESP_LOG_LEVEL(ESP_LOG_ERROR, tag, __VA_ARGS__)
#define ESP_LOGW(tag, ...) ESP_LOG_LEVEL(ESP_LOG_WARN, tag, __VA_ARGS__)
#define ESP_LOGI(tag, ...) ESP_LOG_LEVEL(ESP_LOG_INFO, tag, __VA_ARGS__)
#define ESP_LOGD(tag, ...) ESP_LOG_LEVEL(ESP_LOG_DEBUG, tag, __VA_ARGS__)
#define ESP_LOGV(tag, ...) ESP_LOG_LEVEL(ESP_LOG_VERBOSE, tag, __VA_ARGS__)
#define ESP_EARLY_LOGE ESP_LOGE
#define ESP_EARLY_LOGW ESP_LOGW
#define ESP_EARLY_LOGI ESP_LOGI
#define ESP_EARLY_LOGD ESP_LOGD
#define ESP_EARLY_LOGV ESP_LOGV
#define ESP_LOG_BUFFER_HEX_LEVEL(tag, bytes, size, level) ESP_LOG_LEVEL(level, tag, "(%u bytes)", (unsigned)(size))
#define ESP_LOG_BUFFER_HEXDUMP ESP_LOG_BUFFER_HEX_LEVEL
#define ESP_LOG_BUFFER_HEX(tag, bytes, size) ESP_LOG_BUFFER_HEX_LEVEL(tag, bytes, size, ESP_LOG_INFO)
#define ESP_LOG_ATTR_TAG(name, text) static const char name[] = text
#define esp_log_level_set(tag, level) ((void)0)

#endif
