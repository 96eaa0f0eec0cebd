// SPIFFS on Brownout's board. It is in scope in the code of every SPIFFS suite.
#ifndef BROWNOUT_SPIFFS_H
#define BROWNOUT_SPIFFS_H

#include <brownout_storage.h>
#include <spiffs.h>
#include <string.h>

// The size of the file system on a board that has no partitions.
#ifndef PARTITION_SECTORS
#define PARTITION_SECTORS 16
#endif
// The logical page.
#ifndef SPIFFS_PAGE_SIZE
#define SPIFFS_PAGE_SIZE 256
#endif

#if SPIFFS_HAL_CALLBACK_EXTRA
#define BROWNOUT_SPIFFS_FS_ __attribute__((unused)) struct spiffs_t *fs,
#else
#define BROWNOUT_SPIFFS_FS_
#endif

static struct {
    int device;
    uint32_t page_size;
} brownout_spiffs_driver;

// SPIFFS passes on what these return.
static inline s32_t brownout_spiffs_read(BROWNOUT_SPIFFS_FS_ u32_t address, u32_t size, u8_t *bytes) {
    return size ? emubd_device_read(brownout_spiffs_driver.device, address, bytes, size) : 0;
}

static inline s32_t brownout_spiffs_write(BROWNOUT_SPIFFS_FS_ u32_t address, u32_t size, u8_t *bytes) {
    return brownout_prog_by_page(brownout_spiffs_driver.device, brownout_spiffs_driver.page_size, address, bytes, size);
}

static inline s32_t brownout_spiffs_erase(BROWNOUT_SPIFFS_FS_ u32_t address, u32_t size) {
    return emubd_device_erase(brownout_spiffs_driver.device, address, size);
}

// For the partition `spiffs`, or else `storage`. A logical block is one sector.
static inline spiffs_config brownout_spiffs_config(void) {
    struct emubd_partition place;
    if (!brownout_has_partitions()) brownout_sector_range(0, PARTITION_SECTORS, &place);
    else if (emubd_find_partition("spiffs", &place) != 0 && emubd_find_partition("storage", &place) != 0) {
        brownout_fail(__FILE__, __LINE__, "the board has a partition named spiffs or storage");
    }
    struct emubd_device_info info;
    emubd_get_device(place.device, &info);
    brownout_spiffs_driver.device = place.device;
    brownout_spiffs_driver.page_size = info.page_size;

    spiffs_config config;
    memset(&config, 0, sizeof(config));
    config.hal_read_f = brownout_spiffs_read;
    config.hal_write_f = brownout_spiffs_write;
    config.hal_erase_f = brownout_spiffs_erase;
#if !SPIFFS_SINGLETON
    config.phys_addr = (u32_t)place.offset;
    config.phys_size = (u32_t)place.size;
    config.phys_erase_block = config.log_block_size = brownout_erase_size(&place);
    config.log_page_size = SPIFFS_PAGE_SIZE;
#endif
    return config;
}

// SPIFFS_mount, with that configuration and with buffers for eight open files.
static inline s32_t brownout_spiffs_mount(spiffs *fs) {
    enum { FILES = 8, BYTES_FOR_EACH = 96 };
    static uint64_t work[2 * SPIFFS_PAGE_SIZE / 8], files[FILES * BYTES_FOR_EACH / 8];
    static uint64_t cache[FILES * (SPIFFS_PAGE_SIZE + BYTES_FOR_EACH) / 8];
    spiffs_config config = brownout_spiffs_config();
    return SPIFFS_mount(fs, &config, (u8_t *)work, (u8_t *)files, sizeof(files), cache, sizeof(cache), NULL);
}

#endif
