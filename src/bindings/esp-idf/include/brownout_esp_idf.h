// The functions behind the binding's headers. This is in scope in the code of every ESP-IDF suite.
// Several units may include it, so all that it defines is weak.
#ifndef BROWNOUT_ESP_IDF_H
#define BROWNOUT_ESP_IDF_H

#include <brownout_esp_table.h>
#include <brownout_storage.h>
#include <esp_random.h>
#include <freertos/FreeRTOS.h>

#ifdef __cplusplus
extern "C" {
#endif

BROWNOUT_ESP_WEAK_ TickType_t brownout_esp_ticks;

BROWNOUT_ESP_WEAK_ uint32_t esp_random(void) {
    static uint32_t state = 0x9e3779b9;
    return brownout_prng(&state);
}

BROWNOUT_ESP_WEAK_ void esp_fill_random(void *bytes, size_t size) {
    for (size_t index = 0; index < size; index++) ((uint8_t *)bytes)[index] = (uint8_t)esp_random();
}

BROWNOUT_ESP_WEAK_ const char *esp_err_to_name(esp_err_t error) {
    static char number[24];
#define BROWNOUT_ESP_NAME_(code) \
    if (error == code) return #code
    BROWNOUT_ESP_NAME_(ESP_OK);
    BROWNOUT_ESP_NAME_(ESP_FAIL);
    BROWNOUT_ESP_NAME_(ESP_ERR_NO_MEM);
    BROWNOUT_ESP_NAME_(ESP_ERR_INVALID_ARG);
    BROWNOUT_ESP_NAME_(ESP_ERR_INVALID_STATE);
    BROWNOUT_ESP_NAME_(ESP_ERR_INVALID_SIZE);
    BROWNOUT_ESP_NAME_(ESP_ERR_NOT_FOUND);
    BROWNOUT_ESP_NAME_(ESP_ERR_NOT_SUPPORTED);
    BROWNOUT_ESP_NAME_(ESP_ERR_INVALID_CRC);
    BROWNOUT_ESP_NAME_(ESP_ERR_NOT_ALLOWED);
    BROWNOUT_ESP_NAME_(ESP_ERR_FLASH_OP_FAIL);
    snprintf(number, sizeof number, "error 0x%x", error);
    return number;
}

static inline esp_flash_t *brownout_esp_or_main(esp_flash_t *chip) {
    return chip ? chip : esp_flash_default_chip;
}

static inline bool brownout_esp_holds(const esp_flash_t *chip, uint32_t address, uint32_t size) {
    return address <= chip->size && size <= chip->size - address;
}

// A write or an erase is durable when it returns.
static inline esp_err_t brownout_esp_finish(const esp_flash_t *chip, int error) {
    return error || emubd_device_sync(chip->device) ? ESP_ERR_FLASH_OP_FAIL : ESP_OK;
}

BROWNOUT_ESP_WEAK_ esp_err_t esp_flash_get_size(esp_flash_t *chip, uint32_t *size) {
    *size = brownout_esp_or_main(chip)->size;
    return ESP_OK;
}

BROWNOUT_ESP_WEAK_ esp_err_t esp_flash_read(esp_flash_t *chip, void *bytes, uint32_t address, uint32_t size) {
    chip = brownout_esp_or_main(chip);
    if (bytes == NULL || !brownout_esp_holds(chip, address, size)) return ESP_ERR_INVALID_ARG;
    return brownout_read_bytes(chip->device, chip->read_size, address, bytes, size) ? ESP_ERR_FLASH_OP_FAIL : ESP_OK;
}

BROWNOUT_ESP_WEAK_ esp_err_t esp_flash_write(esp_flash_t *chip, const void *bytes, uint32_t address, uint32_t size) {
    chip = brownout_esp_or_main(chip);
    if (bytes == NULL || !brownout_esp_holds(chip, address, size)) return ESP_ERR_INVALID_ARG;
    return brownout_esp_finish(chip, brownout_prog_by_page(chip->device, chip->page_size, address, bytes, size));
}

BROWNOUT_ESP_WEAK_ esp_err_t esp_flash_erase_region(esp_flash_t *chip, uint32_t address, uint32_t size) {
    chip = brownout_esp_or_main(chip);
    if (!brownout_esp_holds(chip, address, size) || address % chip->erase_size || size % chip->erase_size) return ESP_ERR_INVALID_ARG;
    return size == 0 ? ESP_OK : brownout_esp_finish(chip, emubd_device_erase(chip->device, address, size));
}

static inline esp_err_t brownout_esp_check_range(const esp_partition_t *partition, size_t offset, size_t size, bool writes) {
    if (partition == NULL) brownout_fail(__FILE__, __LINE__, "partition != NULL");
    if (writes && partition->readonly) return ESP_ERR_NOT_ALLOWED;
    if (offset > partition->size) return ESP_ERR_INVALID_ARG;
    return size > partition->size - offset ? ESP_ERR_INVALID_SIZE : ESP_OK;
}

BROWNOUT_ESP_WEAK_ esp_err_t esp_partition_read(const esp_partition_t *partition, size_t offset, void *bytes, size_t size) {
    esp_err_t error = brownout_esp_check_range(partition, offset, size, false);
    return error ? error : esp_flash_read(partition->flash_chip, bytes, partition->address + offset, size);
}

BROWNOUT_ESP_WEAK_ esp_err_t esp_partition_write(const esp_partition_t *partition, size_t offset, const void *bytes, size_t size) {
    esp_err_t error = brownout_esp_check_range(partition, offset, size, true);
    return error ? error : esp_flash_write(partition->flash_chip, bytes, partition->address + offset, size);
}

BROWNOUT_ESP_WEAK_ esp_err_t esp_partition_erase_range(const esp_partition_t *partition, size_t offset, size_t size) {
    esp_err_t error = brownout_esp_check_range(partition, offset, size, true);
    if (!error && size % partition->erase_size != 0) error = ESP_ERR_INVALID_SIZE;
    return error ? error : esp_flash_erase_region(partition->flash_chip, partition->address + offset, size);
}

BROWNOUT_ESP_WEAK_ esp_err_t esp_partition_mmap(const esp_partition_t *partition, size_t offset, size_t size,
                                                esp_partition_mmap_flag_t flags, const void **pointer,
                                                esp_partition_mmap_handle_t *handle) {
    (void)flags;
    esp_err_t error = brownout_esp_check_range(partition, offset, size, false);
    if (error) return error;
    if (brownout_esp_or_main(partition->flash_chip)->device != EMUBD_MAIN) return ESP_ERR_NOT_SUPPORTED;
    struct emubd_device_info chip;
    emubd_get_device(EMUBD_MAIN, &chip);
    const uintptr_t start = chip.base_address < 0 ? (uintptr_t)emubd_map() : (uintptr_t)chip.base_address;
    *pointer = (const void *)(start + partition->address + offset);
    *handle = 1;
    return ESP_OK;
}

#ifdef __cplusplus
}
#endif

#endif
