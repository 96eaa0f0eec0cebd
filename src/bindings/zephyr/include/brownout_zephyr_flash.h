// Zephyr's flash driver and flash map on Brownout's board. As with a real driver, a range that is out of bounds or not
// aligned gives -EINVAL, a fault of the chip gives -EIO, and a write is durable when it returns.
#ifndef BROWNOUT_ZEPHYR_DRIVER_H
#define BROWNOUT_ZEPHYR_DRIVER_H

#include <brownout_storage.h>
#include <zephyr/drivers/flash.h>
#include <zephyr/storage/flash_map.h>

#ifdef __cplusplus
extern "C" {
#endif

#define BROWNOUT_DEVICE_ROW_(number, name) {name, number},
#define BROWNOUT_AREA_ROW_(id, device, offset, size, label) \
    {id, device, offset, size, &brownout_zephyr_devices[device], DT_LABEL(brownout_flash_##device), label},

__weak const struct device brownout_zephyr_devices[] = {BROWNOUT_ZEPHYR_DEVICES(BROWNOUT_DEVICE_ROW_)};
__weak const struct flash_area brownout_zephyr_areas[] = {BROWNOUT_ZEPHYR_AREAS(BROWNOUT_AREA_ROW_)};

struct brownout_zephyr_driver {
    struct emubd_device_info chip;
    struct flash_parameters parameters;
};

static inline const struct brownout_zephyr_driver *brownout_zephyr_driver_of(const struct device *flash) {
    static struct brownout_zephyr_driver drivers[ARRAY_SIZE(brownout_zephyr_devices)];
    struct brownout_zephyr_driver *driver = &drivers[flash->number];
    if (driver->chip.size == 0) {
        emubd_get_device(flash->number, &driver->chip);
        driver->parameters.write_block_size = driver->chip.prog_size;
        driver->parameters.caps.no_explicit_erase = driver->chip.overwrites;
        driver->parameters.erase_value = (uint8_t)driver->chip.erase_value;
    }
    return driver;
}

static inline bool brownout_zephyr_holds(uint64_t whole, off_t offset, size_t size) {
    return offset >= 0 && (uint64_t)offset <= whole && size <= whole - offset;
}

static inline int brownout_zephyr_finish(const struct device *flash, int error) {
    return error || emubd_device_sync(flash->number) ? -EIO : 0;
}

__weak const struct device *device_get_binding(const char *name) {
    ARRAY_FOR_EACH_PTR(brownout_zephyr_devices, device) {
        if (name != NULL && strcmp(device->name, name) == 0) return device;
    }
    return NULL;
}

__weak const struct flash_parameters *flash_get_parameters(const struct device *flash) {
    return &brownout_zephyr_driver_of(flash)->parameters;
}

__weak size_t flash_get_write_block_size(const struct device *flash) {
    return flash_get_parameters(flash)->write_block_size;
}

__weak int flash_get_size(const struct device *flash, uint64_t *size) {
    *size = brownout_zephyr_driver_of(flash)->chip.size;
    return 0;
}

__weak int flash_write_protection_set(const struct device *flash, bool protect) {
    ARG_UNUSED(flash), ARG_UNUSED(protect);
    return 0;
}

__weak int flash_read(const struct device *flash, off_t offset, void *bytes, size_t size) {
    const struct emubd_device_info *chip = &brownout_zephyr_driver_of(flash)->chip;
    if (!brownout_zephyr_holds(chip->size, offset, size)) return -EINVAL;
    return brownout_read_bytes(flash->number, chip->read_size, offset, bytes, size) ? -EIO : 0;
}

static inline bool brownout_zephyr_can_write(const struct device *flash, off_t offset, size_t size) {
    const struct emubd_device_info *chip = &brownout_zephyr_driver_of(flash)->chip;
    return brownout_zephyr_holds(chip->size, offset, size) && offset % chip->prog_size == 0 && size % chip->prog_size == 0;
}

__weak int flash_write(const struct device *flash, off_t offset, const void *bytes, size_t size) {
    if (!brownout_zephyr_can_write(flash, offset, size)) return -EINVAL;
    const uint32_t page_size = brownout_zephyr_driver_of(flash)->chip.page_size;
    return brownout_zephyr_finish(flash, brownout_prog_by_page(flash->number, page_size, offset, bytes, size));
}

__weak int flash_erase(const struct device *flash, off_t offset, size_t size) {
    if (!brownout_zephyr_holds(brownout_zephyr_driver_of(flash)->chip.size, offset, size)) return -EINVAL;
    if (!brownout_is_between_sectors(flash->number, offset) || !brownout_is_between_sectors(flash->number, offset + size)) {
        return -EINVAL;
    }
    return size == 0 ? 0 : brownout_zephyr_finish(flash, emubd_device_erase(flash->number, offset, size));
}

__weak int flash_fill(const struct device *flash, uint8_t value, off_t offset, size_t size) {
    if (!brownout_zephyr_can_write(flash, offset, size)) return -EINVAL;
    // Zephyr fills in pieces of 32 bytes.
    const size_t piece_size = ROUND_UP(32, flash_get_write_block_size(flash));
    uint8_t piece[piece_size];
    memset(piece, value, piece_size);
    int error = 0;
    for (size_t done = 0; done < size && !error; done += piece_size) {
        error = flash_write(flash, offset + done, piece, MIN(piece_size, size - done));
    }
    return error;
}

__weak int flash_flatten(const struct device *flash, off_t offset, size_t size) {
    const struct brownout_zephyr_driver *driver = brownout_zephyr_driver_of(flash);
    if (driver->chip.erase_value >= 0) return flash_erase(flash, offset, size);
    return flash_fill(flash, driver->parameters.erase_value, offset, size);
}

__weak int flash_copy(const struct device *from, off_t from_offset, const struct device *to, off_t to_offset, off_t size,
                      uint8_t *buffer, size_t buffer_size) {
    const size_t piece_size = ROUND_DOWN(buffer_size, flash_get_write_block_size(to));
    const bool overlaps = from == to && from_offset < to_offset + size && to_offset < from_offset + size;
    if (size < 0 || buffer == NULL || piece_size == 0 || overlaps) return -EINVAL;
    int error = 0;
    for (off_t done = 0; done < size && !error; done += piece_size) {
        const size_t piece = MIN(piece_size, (size_t)(size - done));
        error = flash_read(from, from_offset + done, buffer, piece);
        if (!error) error = flash_write(to, to_offset + done, buffer, piece);
    }
    return error;
}

// What Zephyr calls a page is a sector.
__weak size_t flash_get_page_count(const struct device *flash) {
    return brownout_zephyr_driver_of(flash)->chip.sector_count;
}

__weak int flash_get_page_info_by_idx(const struct device *flash, uint32_t index, struct flash_pages_info *page) {
    struct emubd_sector sector;
    if (emubd_get_sector(flash->number, index, &sector) != 0) return -EINVAL;
    page->start_offset = (off_t)sector.offset;
    page->size = sector.size;
    page->index = index;
    return 0;
}

__weak int flash_get_page_info_by_offs(const struct device *flash, off_t offset, struct flash_pages_info *page) {
    struct emubd_sector sector;
    if (offset < 0 || emubd_find_sector(flash->number, offset, &sector) != 0) return -EINVAL;
    return flash_get_page_info_by_idx(flash, sector.block, page);
}

__weak void flash_page_foreach(const struct device *flash, flash_page_cb callback, void *data) {
    struct flash_pages_info page;
    uint32_t index = 0;
    while (flash_get_page_info_by_idx(flash, index, &page) == 0 && callback(&page, data)) index++;
}

__weak int flash_area_open(uint8_t id, const struct flash_area **area) {
    *area = id < ARRAY_SIZE(brownout_zephyr_areas) ? &brownout_zephyr_areas[id] : NULL;
    return *area ? 0 : -ENOENT;
}

__weak void flash_area_close(const struct flash_area *area) {
    ARG_UNUSED(area);
}

__weak void flash_area_foreach(flash_area_cb_t callback, void *data) {
    ARRAY_FOR_EACH_PTR(brownout_zephyr_areas, area) callback(area, data);
}

__weak int flash_area_read(const struct flash_area *area, off_t offset, void *bytes, size_t size) {
    if (!brownout_zephyr_holds(area->fa_size, offset, size)) return -EINVAL;
    return flash_read(area->fa_dev, area->fa_off + offset, bytes, size);
}

__weak int flash_area_write(const struct flash_area *area, off_t offset, const void *bytes, size_t size) {
    if (!brownout_zephyr_holds(area->fa_size, offset, size)) return -EINVAL;
    return flash_write(area->fa_dev, area->fa_off + offset, bytes, size);
}

__weak int flash_area_erase(const struct flash_area *area, off_t offset, size_t size) {
    if (!brownout_zephyr_holds(area->fa_size, offset, size)) return -EINVAL;
    return flash_erase(area->fa_dev, area->fa_off + offset, size);
}

__weak int flash_area_flatten(const struct flash_area *area, off_t offset, size_t size) {
    if (!brownout_zephyr_holds(area->fa_size, offset, size)) return -EINVAL;
    return flash_flatten(area->fa_dev, area->fa_off + offset, size);
}

__weak int flash_area_copy(const struct flash_area *from, off_t from_offset, const struct flash_area *to, off_t to_offset,
                           off_t size, uint8_t *buffer, size_t buffer_size) {
    if (!brownout_zephyr_holds(from->fa_size, from_offset, size) || !brownout_zephyr_holds(to->fa_size, to_offset, size)) {
        return -EINVAL;
    }
    return flash_copy(from->fa_dev, from->fa_off + from_offset, to->fa_dev, to->fa_off + to_offset, size, buffer, buffer_size);
}

__weak uint32_t flash_area_align(const struct flash_area *area) {
    return (uint32_t)flash_get_write_block_size(area->fa_dev);
}

__weak uint8_t flash_area_erased_val(const struct flash_area *area) {
    return flash_get_parameters(area->fa_dev)->erase_value;
}

// If there are more sectors than `count`, those that fit are still given.
__weak int flash_area_sectors(const struct flash_area *area, uint32_t *count, struct flash_sector *sectors) {
    struct flash_pages_info page;
    uint32_t found = 0;
    for (size_t offset = 0; offset < area->fa_size; offset += page.size, found++) {
        if (found == *count) return -ENOMEM;
        if (flash_get_page_info_by_offs(area->fa_dev, area->fa_off + offset, &page) != 0) return -EINVAL;
        sectors[found].fs_off = (off_t)offset;
        sectors[found].fs_size = page.size;
    }
    *count = found;
    return 0;
}

__weak int flash_area_get_sectors(int id, uint32_t *count, struct flash_sector *sectors) {
    const struct flash_area *area;
    return id < 0 || id > UINT8_MAX || flash_area_open((uint8_t)id, &area) ? -EINVAL : flash_area_sectors(area, count, sectors);
}

#ifdef __cplusplus
}
#endif

#endif
