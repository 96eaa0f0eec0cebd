#ifndef BROWNOUT_ESP_CHECK_H
#define BROWNOUT_ESP_CHECK_H

#include <esp_log.h>

#define BROWNOUT_ESP_CHECK_(result, failed, leave, tag, ...) \
    do {                                                     \
        const esp_err_t brownout_result = (result);          \
        if (failed) {                                        \
            ESP_LOGE(tag, __VA_ARGS__);                      \
            leave;                                           \
        }                                                    \
    } while (0)

#define ESP_RETURN_ON_ERROR(call, ...) BROWNOUT_ESP_CHECK_(call, brownout_result, return brownout_result, __VA_ARGS__)
#define ESP_RETURN_VOID_ON_ERROR(call, ...) BROWNOUT_ESP_CHECK_(call, brownout_result, return, __VA_ARGS__)
#define ESP_GOTO_ON_ERROR(call, label, ...) BROWNOUT_ESP_CHECK_(call, brownout_result, ret = brownout_result; goto label, __VA_ARGS__)
#define ESP_RETURN_ON_FALSE(condition, error, ...) BROWNOUT_ESP_CHECK_(0, !(condition), return error, __VA_ARGS__)
#define ESP_RETURN_VOID_ON_FALSE(condition, ...) BROWNOUT_ESP_CHECK_(0, !(condition), return, __VA_ARGS__)
#define ESP_GOTO_ON_FALSE(condition, error, label, ...) BROWNOUT_ESP_CHECK_(0, !(condition), ret = error; goto label, __VA_ARGS__)

#endif
