// NVS compiles its encryption in, whether or not it is used. Here there is none, and a call of it fails the test.
#ifndef BROWNOUT_ESP_NO_AES_H
#define BROWNOUT_ESP_NO_AES_H

#include <esp_attr.h>

#define BROWNOUT_NO_AES_(...) (brownout_fail(__FILE__, __LINE__, "nothing is encrypted; the binding has no AES"), 0)

typedef struct {
    char unused;
} mbedtls_aes_xts_context, esp_aes_xts_context;

enum AES_TYPE { AES_ENC, AES_DEC };
enum AES_BITS { AES128, AES192, AES256 };

#define mbedtls_aes_xts_init BROWNOUT_NO_AES_
#define mbedtls_aes_xts_free BROWNOUT_NO_AES_
#define mbedtls_aes_xts_setkey_enc BROWNOUT_NO_AES_
#define mbedtls_aes_xts_setkey_dec BROWNOUT_NO_AES_
#define mbedtls_aes_crypt_xts BROWNOUT_NO_AES_
#define esp_aes_xts_init BROWNOUT_NO_AES_
#define esp_aes_xts_free BROWNOUT_NO_AES_
#define esp_aes_xts_setkey_enc BROWNOUT_NO_AES_
#define esp_aes_xts_setkey_dec BROWNOUT_NO_AES_
#define esp_aes_crypt_xts BROWNOUT_NO_AES_
#define ets_aes_enable BROWNOUT_NO_AES_
#define ets_aes_disable BROWNOUT_NO_AES_
#define ets_aes_setkey BROWNOUT_NO_AES_
#define ets_aes_setkey_enc BROWNOUT_NO_AES_
#define ets_aes_setkey_dec BROWNOUT_NO_AES_
#define ets_aes_block BROWNOUT_NO_AES_
#define ets_aes_crypt BROWNOUT_NO_AES_

#endif
