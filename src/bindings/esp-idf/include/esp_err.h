#ifndef BROWNOUT_ESP_ERR_H
#define BROWNOUT_ESP_ERR_H

#include <esp_attr.h>

typedef int esp_err_t;

#define ESP_OK 0
#define ESP_FAIL (-1)
#define ESP_ERR_NO_MEM 0x101
#define ESP_ERR_INVALID_ARG 0x102
#define ESP_ERR_INVALID_STATE 0x103
#define ESP_ERR_INVALID_SIZE 0x104
#define ESP_ERR_NOT_FOUND 0x105
#define ESP_ERR_NOT_SUPPORTED 0x106
#define ESP_ERR_TIMEOUT 0x107
#define ESP_ERR_INVALID_RESPONSE 0x108
#define ESP_ERR_INVALID_CRC 0x109
#define ESP_ERR_INVALID_VERSION 0x10a
#define ESP_ERR_INVALID_MAC 0x10b
#define ESP_ERR_NOT_FINISHED 0x10c
#define ESP_ERR_NOT_ALLOWED 0x10d
#define ESP_ERR_FLASH_BASE 0x6000
#define ESP_ERR_FLASH_OP_FAIL 0x6001
#define ESP_ERR_FLASH_OP_TIMEOUT 0x6002

BROWNOUT_ESP_API const char *esp_err_to_name(esp_err_t error);

static inline esp_err_t brownout_esp_report(esp_err_t error, const char *call) {
    if (error != ESP_OK) printf("%s gave %s\n", call, esp_err_to_name(error));
    return error;
}

#define ESP_ERROR_CHECK_WITHOUT_ABORT(call) brownout_esp_report(call, #call)
#define ESP_ERROR_CHECK(call) (brownout_esp_report(call, #call) ? brownout_fail(__FILE__, __LINE__, #call " == ESP_OK") : (void)0)

#endif
