#ifndef BROWNOUT_ESP_PARTITION_H
#define BROWNOUT_ESP_PARTITION_H

#include <esp_flash.h>

#ifdef __cplusplus
extern "C" {
#endif

// A project may have types and subtypes of its own, so these are plain numbers.
typedef int esp_partition_type_t, esp_partition_subtype_t, esp_partition_mmap_memory_t, esp_partition_mmap_flag_t;
typedef uint32_t esp_partition_mmap_handle_t;

enum {
    ESP_PARTITION_TYPE_APP = 0,
    ESP_PARTITION_TYPE_DATA,
    ESP_PARTITION_TYPE_BOOTLOADER,
    ESP_PARTITION_TYPE_PARTITION_TABLE,
    ESP_PARTITION_TYPE_ANY = 0xff,

    ESP_PARTITION_SUBTYPE_APP_FACTORY = 0,
    ESP_PARTITION_SUBTYPE_APP_OTA_MIN = 0x10,
    ESP_PARTITION_SUBTYPE_APP_OTA_0 = 0x10,
    ESP_PARTITION_SUBTYPE_APP_OTA_1,
    ESP_PARTITION_SUBTYPE_APP_OTA_2,
    ESP_PARTITION_SUBTYPE_APP_OTA_3,
    ESP_PARTITION_SUBTYPE_APP_OTA_15 = 0x1f,
    ESP_PARTITION_SUBTYPE_APP_OTA_MAX = 0x20,
    ESP_PARTITION_SUBTYPE_APP_TEST = 0x20,

    ESP_PARTITION_SUBTYPE_DATA_OTA = 0,
    ESP_PARTITION_SUBTYPE_DATA_PHY,
    ESP_PARTITION_SUBTYPE_DATA_NVS,
    ESP_PARTITION_SUBTYPE_DATA_COREDUMP,
    ESP_PARTITION_SUBTYPE_DATA_NVS_KEYS,
    ESP_PARTITION_SUBTYPE_DATA_EFUSE_EM,
    ESP_PARTITION_SUBTYPE_DATA_UNDEFINED,
    ESP_PARTITION_SUBTYPE_DATA_ESPHTTPD = 0x80,
    ESP_PARTITION_SUBTYPE_DATA_FAT,
    ESP_PARTITION_SUBTYPE_DATA_SPIFFS,
    ESP_PARTITION_SUBTYPE_DATA_LITTLEFS,
    ESP_PARTITION_SUBTYPE_ANY = 0xff,

    ESP_PARTITION_MMAP_DATA = 0,
    ESP_PARTITION_MMAP_INST,
    ESP_PARTITION_MMAP_BLOCKS_WRITE,
};
#define ESP_PARTITION_SUBTYPE_OTA(slot) (ESP_PARTITION_SUBTYPE_APP_OTA_MIN + (slot) % 16)

typedef struct {
    esp_flash_t *flash_chip;
    esp_partition_type_t type;
    esp_partition_subtype_t subtype;
    uint32_t address, size, erase_size;
    char label[17];
    // Flash encryption is off, so no partition is encrypted, whatever its flags say.
    bool encrypted;
    bool readonly;
} esp_partition_t;

typedef struct brownout_esp_search *esp_partition_iterator_t;
// NVS names this type even where it does not use it.
typedef struct esp_blockdev *esp_blockdev_handle_t;

esp_partition_iterator_t esp_partition_find(esp_partition_type_t type, esp_partition_subtype_t subtype, const char *label);
esp_partition_iterator_t esp_partition_next(esp_partition_iterator_t search);
const esp_partition_t *esp_partition_get(esp_partition_iterator_t search);
void esp_partition_iterator_release(esp_partition_iterator_t search);
const esp_partition_t *esp_partition_find_first(esp_partition_type_t type, esp_partition_subtype_t subtype, const char *label);
const esp_partition_t *esp_partition_verify(const esp_partition_t *partition);

esp_err_t esp_partition_read(const esp_partition_t *partition, size_t offset, void *bytes, size_t size);
esp_err_t esp_partition_write(const esp_partition_t *partition, size_t offset, const void *bytes, size_t size);
esp_err_t esp_partition_erase_range(const esp_partition_t *partition, size_t offset, size_t size);
esp_err_t esp_partition_mmap(const esp_partition_t *partition, size_t offset, size_t size, esp_partition_mmap_flag_t flags,
                             const void **pointer, esp_partition_mmap_handle_t *handle);

#define esp_partition_read_raw esp_partition_read
#define esp_partition_write_raw esp_partition_write
#define esp_partition_munmap spi_flash_munmap
#define esp_partition_get_main_flash_sector_size() ((uint32_t)SPI_FLASH_SEC_SIZE)

#ifdef __cplusplus
}
#endif

#endif
