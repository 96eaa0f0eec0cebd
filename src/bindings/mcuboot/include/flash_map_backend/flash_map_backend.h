// The flash map that MCUboot asks of a port. brownout_mcuboot.h defines the functions.
// Each that returns an int gives 0 or a negative errno. Offsets count from the start of the area.
#ifndef BROWNOUT_MCUBOOT_FLASH_MAP_BACKEND_H
#define BROWNOUT_MCUBOOT_FLASH_MAP_BACKEND_H

#include <errno.h>
#include <stdbool.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

struct flash_area {
    uint8_t fa_id, fa_device_id;
    uint32_t fa_off, fa_size;
};

struct flash_sector {
    uint32_t fs_off, fs_size;
};

static inline uint8_t flash_area_get_id(const struct flash_area *area) { return area->fa_id; }
static inline uint8_t flash_area_get_device_id(const struct flash_area *area) { return area->fa_device_id; }
static inline uint32_t flash_area_get_off(const struct flash_area *area) { return area->fa_off; }
static inline uint32_t flash_area_get_size(const struct flash_area *area) { return area->fa_size; }
static inline uint32_t flash_sector_get_off(const struct flash_sector *sector) { return sector->fs_off; }
static inline uint32_t flash_sector_get_size(const struct flash_sector *sector) { return sector->fs_size; }
static inline void flash_area_close(const struct flash_area *area) { (void)area; }

int flash_area_open(uint8_t id, const struct flash_area **area);
int flash_area_read(const struct flash_area *area, uint32_t offset, void *bytes, uint32_t size);
int flash_area_write(const struct flash_area *area, uint32_t offset, const void *bytes, uint32_t size);
int flash_area_erase(const struct flash_area *area, uint32_t offset, uint32_t size);
uint32_t flash_area_align(const struct flash_area *area);
uint8_t flash_area_erased_val(const struct flash_area *area);
bool flash_area_erase_required(const struct flash_area *area);
int flash_area_get_sector(const struct flash_area *area, uint32_t offset, struct flash_sector *sector);
// `count` is how many sectors there is room for, and then how many there are.
int flash_area_get_sectors(int id, uint32_t *count, struct flash_sector *sectors);
int flash_device_base(uint8_t device, uintptr_t *base);

// These return the number of an area or a slot, or a negative errno.
int flash_area_id_from_image_slot(int slot);
int flash_area_id_from_multi_image_slot(int image, int slot);
int flash_area_id_to_multi_image_slot(int image, int id);

#ifdef __cplusplus
}
#endif

#endif
