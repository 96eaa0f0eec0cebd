// The chip, by address. NULL stands for the main one.
#ifndef BROWNOUT_ESP_FLASH_H
#define BROWNOUT_ESP_FLASH_H

#include <esp_err.h>

#define SPI_FLASH_SEC_SIZE 4096
#define SPI_FLASH_MMU_PAGE_SIZE 0x10000

typedef struct esp_flash_t {
    uint32_t size;
    // Brownout's number for the device, and its units.
    int device;
    uint32_t read_size, page_size, erase_size;
} esp_flash_t;

// Before ESP-IDF 5.1, esp_partition_mmap took these.
typedef uint32_t spi_flash_mmap_handle_t;
enum { SPI_FLASH_MMAP_DATA, SPI_FLASH_MMAP_INST };
#define spi_flash_munmap(handle) ((void)(handle))

BROWNOUT_ESP_API esp_flash_t *brownout_esp_chip(int device);
#define esp_flash_default_chip brownout_esp_chip(EMUBD_MAIN)

BROWNOUT_ESP_API esp_err_t esp_flash_get_size(esp_flash_t *chip, uint32_t *size);
BROWNOUT_ESP_API esp_err_t esp_flash_read(esp_flash_t *chip, void *bytes, uint32_t address, uint32_t size);
BROWNOUT_ESP_API esp_err_t esp_flash_write(esp_flash_t *chip, const void *bytes, uint32_t address, uint32_t size);
BROWNOUT_ESP_API esp_err_t esp_flash_erase_region(esp_flash_t *chip, uint32_t address, uint32_t size);

#endif
