// The `kv` adapter for ESP-IDF's NVS. An error of NVS's is shown negated, and printed in hexadecimal.
#ifndef BROWNOUT_FUZZ_ESP_NVS_H
#define BROWNOUT_FUZZ_ESP_NVS_H

#include <brownout_esp_idf.h>
#include <nvs_flash.h>

#ifdef __cplusplus
extern "C" {
#endif

#define FUZZ_NVS_NAMESPACE "fuzz"

static nvs_handle_t fuzz_nvs;
static const char *fuzz_nvs_label;

static int fuzz_nvs_result(esp_err_t error) {
    if (error == ESP_ERR_NVS_NOT_FOUND) return BROWNOUT_ENOENT;
    if (error == ESP_ERR_NVS_NOT_ENOUGH_SPACE || error == ESP_ERR_NVS_VALUE_TOO_LONG) return BROWNOUT_ENOSPC;
    return brownout_esp_report(error, "NVS") > 0 ? -error : error;
}

// ESP-IDF's examples erase the partition if it does not mount. That loses every value, so here it is a failure.
int fuzz_nvs_mount(void) {
    const esp_partition_t *partition = esp_partition_find_first(ESP_PARTITION_TYPE_DATA, ESP_PARTITION_SUBTYPE_DATA_NVS, "nvs");
    if (!partition) partition = esp_partition_find_first(ESP_PARTITION_TYPE_DATA, ESP_PARTITION_SUBTYPE_DATA_NVS, NULL);
    if (!partition) brownout_fail(__FILE__, __LINE__, "the table has a partition for NVS");
    fuzz_nvs_label = partition->label;
    esp_err_t error = nvs_flash_init_partition(fuzz_nvs_label);
    return fuzz_nvs_result(error ? error : nvs_open_from_partition(fuzz_nvs_label, FUZZ_NVS_NAMESPACE, NVS_READWRITE, &fuzz_nvs));
}

static esp_err_t fuzz_nvs_set_blob(const char *key, const uint8_t *value, size_t size) {
    return nvs_set_blob(fuzz_nvs, key, value, size);
}

static esp_err_t fuzz_nvs_load_blob(const char *key, uint8_t *value, size_t *size) {
    return nvs_get_blob(fuzz_nvs, key, value, size);
}

// A string holds no zero, so each half of a byte becomes a letter.
static esp_err_t fuzz_nvs_set_text(const char *key, const uint8_t *value, size_t size) {
    char text[2 * size + 1];
    for (size_t index = 0; index < 2 * size; index++) text[index] = 'a' + (value[index / 2] >> index % 2 * 4 & 15);
    text[2 * size] = 0;
    return nvs_set_str(fuzz_nvs, key, text);
}

static esp_err_t fuzz_nvs_load_text(const char *key, uint8_t *value, size_t *size) {
    char text[2 * *size + 1];
    size_t length = sizeof text;
    esp_err_t error = nvs_get_str(fuzz_nvs, key, text, &length);
    *size = error ? 0 : length / 2;
    for (size_t index = 0; index < *size; index++) value[index] = (text[2 * index] - 'a') + 16 * (text[2 * index + 1] - 'a');
    return error;
}

// The highest byte holds the size.
static esp_err_t fuzz_nvs_set_number(const char *key, const uint8_t *value, size_t size) {
    if (size > 7) brownout_fail(__FILE__, __LINE__, "VALUE_MAX is at most 7, for integers");
    uint64_t number = (uint64_t)size << 56;
    memcpy(&number, value, size);
    return nvs_set_u64(fuzz_nvs, key, number);
}

static esp_err_t fuzz_nvs_load_number(const char *key, uint8_t *value, size_t *size) {
    uint64_t number = 0;
    esp_err_t error = nvs_get_u64(fuzz_nvs, key, &number);
    memcpy(value, &number, *size < 7 ? *size : 7);
    *size = number >> 56;
    return error;
}

// NVS stores each type in its own way.
static const struct {
    esp_err_t (*set)(const char *key, const uint8_t *value, size_t size);
    esp_err_t (*load)(const char *key, uint8_t *value, size_t *size);
} fuzz_nvs_types[] = {
    {fuzz_nvs_set_blob, fuzz_nvs_load_blob},
    {fuzz_nvs_set_text, fuzz_nvs_load_text},
    {fuzz_nvs_set_number, fuzz_nvs_load_number},
}, *fuzz_nvs_type;

static void fuzz_nvs_choose(intmax_t type) {
    if (type < 0 || type > 2) brownout_fail(__FILE__, __LINE__, "NVS_VALUE_TYPE is 0 for blobs, 1 for strings or 2 for integers");
    fuzz_nvs_type = &fuzz_nvs_types[type];
}

int fuzz_nvs_put(const char *key, const void *value, size_t size) {
    esp_err_t error = fuzz_nvs_type->set(key, (const uint8_t *)value, size);
    return fuzz_nvs_result(error ? error : nvs_commit(fuzz_nvs));
}

int fuzz_nvs_get(const char *key, void *value, size_t capacity) {
    esp_err_t error = fuzz_nvs_type->load(key, (uint8_t *)value, &capacity);
    return error ? fuzz_nvs_result(error) : (int)capacity;
}

int fuzz_nvs_delete(const char *key) {
    esp_err_t error = nvs_erase_key(fuzz_nvs, key);
    return fuzz_nvs_result(error ? error : nvs_commit(fuzz_nvs));
}

// This macro came with ESP-IDF 5.1. The calls for a listing had another form in ESP-IDF 4.
#ifdef NVS_NS_NAME_MAX_SIZE
static nvs_iterator_t fuzz_nvs_cursor;

int fuzz_nvs_rewind(void) {
    nvs_release_iterator(fuzz_nvs_cursor);
    fuzz_nvs_cursor = NULL;
    esp_err_t error = nvs_entry_find(fuzz_nvs_label, FUZZ_NVS_NAMESPACE, NVS_TYPE_ANY, &fuzz_nvs_cursor);
    return error == ESP_ERR_NVS_NOT_FOUND ? 0 : fuzz_nvs_result(error);
}

int fuzz_nvs_next(void *key, size_t capacity) {
    if (fuzz_nvs_cursor == NULL) return BROWNOUT_ENOENT;
    nvs_entry_info_t entry;
    esp_err_t error = nvs_entry_info(fuzz_nvs_cursor, &entry);
    if (!error) error = nvs_entry_next(&fuzz_nvs_cursor);
    if (error && error != ESP_ERR_NVS_NOT_FOUND) return fuzz_nvs_result(error);
    const size_t length = strlen(entry.key);
    memcpy(key, entry.key, length < capacity ? length : capacity);
    return (int)length;
}
#endif

#ifdef __cplusplus
}
#endif

#endif
