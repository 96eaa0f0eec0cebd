// MCUboot's flash map on Brownout's board, and a builder of images. It is in scope in the code of every MCUboot suite.
// Several units may include it, so the functions are weak.
#ifndef BROWNOUT_MCUBOOT_H
#define BROWNOUT_MCUBOOT_H

#include <brownout_mcuboot_layout.h>
#include <brownout_sha256.h>
#include <brownout_storage.h>
#include <sysflash/sysflash.h>

#ifdef __cplusplus
extern "C" {
#endif

#define BROWNOUT_WEAK_ __attribute__((weak))

// An image is a header, the firmware, and a list of one entry: the SHA-256 of all before it.
#define BROWNOUT_MCUBOOT_HEADER_SIZE 32
#define BROWNOUT_MCUBOOT_OVERHEAD (BROWNOUT_MCUBOOT_HEADER_SIZE + 4 + 4 + 32)

// Builds an unsigned image whose version is 1.0.`version`. Returns its size, which is `size` plus the overhead.
static inline size_t brownout_mcuboot_image(const void *firmware, size_t size, uint16_t version, void *image) {
    const uint32_t magic = 0x96f3b83d, load_address = 0, flags = 0, major = 1;
    const uint32_t header[BROWNOUT_MCUBOOT_HEADER_SIZE / 4] = {
        magic, load_address, BROWNOUT_MCUBOOT_HEADER_SIZE, (uint32_t)size, flags, major | (uint32_t)version << 16,
    };
    const uint16_t list_magic = 0x6907, sha256_type = 0x10;
    const uint16_t list[] = {list_magic, 4 + 4 + 32, sha256_type, 32};
    uint8_t *bytes = (uint8_t *)image;
    memmove(bytes + sizeof header, firmware, size);
    memcpy(bytes, header, sizeof header);
    memcpy(bytes + sizeof header + size, list, sizeof list);
    struct brownout_sha256 hash;
    brownout_sha256_begin(&hash);
    brownout_sha256_add(&hash, bytes, sizeof header + size);
    brownout_sha256_end(&hash, bytes + sizeof header + size + sizeof list);
    return size + BROWNOUT_MCUBOOT_OVERHEAD;
}

static inline const struct emubd_device_info *brownout_mcuboot_device(const struct flash_area *area) {
    static struct emubd_device_info devices[BROWNOUT_AREAS];
    struct emubd_device_info *device = &devices[area->fa_id - 1];
    if (device->size == 0) emubd_get_device(area->fa_device_id, device);
    return device;
}

static inline bool brownout_mcuboot_holds(const struct flash_area *area, uint32_t offset, uint32_t size) {
    return offset <= area->fa_size && size <= area->fa_size - offset;
}

BROWNOUT_WEAK_ int flash_area_open(uint8_t id, const struct flash_area **area) {
    static struct flash_area areas[BROWNOUT_AREAS];
    if (areas[0].fa_id == 0) brownout_mcuboot_layout(areas);
    if (id < 1 || id > BROWNOUT_AREAS || areas[id - 1].fa_size == 0) return -ENOENT;
    *area = &areas[id - 1];
    return 0;
}

// MCUboot reads any bytes, whatever the read unit of the chip is.
BROWNOUT_WEAK_ int flash_area_read(const struct flash_area *area, uint32_t offset, void *bytes, uint32_t size) {
    if (!brownout_mcuboot_holds(area, offset, size)) return -EINVAL;
    const uint32_t unit = brownout_mcuboot_device(area)->read_size;
    return brownout_read_bytes(area->fa_device_id, unit, area->fa_off + offset, bytes, size) != 0 ? -EIO : 0;
}

// MCUboot has no call to sync, and expects a write or an erase to be durable once it has returned.
BROWNOUT_WEAK_ int flash_area_write(const struct flash_area *area, uint32_t offset, const void *bytes, uint32_t size) {
    if (!brownout_mcuboot_holds(area, offset, size)) return -EINVAL;
    const uint32_t page_size = brownout_mcuboot_device(area)->page_size;
    if (brownout_prog_by_page(area->fa_device_id, page_size, area->fa_off + offset, bytes, size) != 0) return -EIO;
    return emubd_device_sync(area->fa_device_id) != 0 ? -EIO : 0;
}

BROWNOUT_WEAK_ int flash_area_erase(const struct flash_area *area, uint32_t offset, uint32_t size) {
    if (!brownout_mcuboot_holds(area, offset, size)) return -EINVAL;
    if (emubd_device_erase(area->fa_device_id, area->fa_off + offset, size) != 0) return -EIO;
    return emubd_device_sync(area->fa_device_id) != 0 ? -EIO : 0;
}

BROWNOUT_WEAK_ uint32_t flash_area_align(const struct flash_area *area) {
    return brownout_mcuboot_device(area)->prog_size;
}

BROWNOUT_WEAK_ uint8_t flash_area_erased_val(const struct flash_area *area) {
    int32_t value = brownout_mcuboot_device(area)->erase_value;
    if (value < 0) brownout_fail(__FILE__, __LINE__, "an erase leaves a known value, which MCUboot relies on");
    return (uint8_t)value;
}

BROWNOUT_WEAK_ bool flash_area_erase_required(const struct flash_area *area) {
    return !brownout_mcuboot_device(area)->overwrites;
}

BROWNOUT_WEAK_ int flash_area_get_sector(const struct flash_area *area, uint32_t offset, struct flash_sector *sector) {
    struct emubd_sector found;
    if (offset >= area->fa_size || emubd_find_sector(area->fa_device_id, area->fa_off + offset, &found) != 0) return -ERANGE;
    sector->fs_off = (uint32_t)found.offset - area->fa_off;
    sector->fs_size = found.size;
    return 0;
}

BROWNOUT_WEAK_ int flash_area_get_sectors(int id, uint32_t *count, struct flash_sector *sectors) {
    const struct flash_area *area;
    if (flash_area_open((uint8_t)id, &area) != 0) return -EINVAL;
    uint32_t found = 0;
    for (uint32_t offset = 0; offset < area->fa_size; offset += sectors[found++].fs_size) {
        if (found == *count) return -ENOMEM;
        flash_area_get_sector(area, offset, &sectors[found]);
    }
    *count = found;
    return 0;
}

BROWNOUT_WEAK_ int flash_device_base(uint8_t device, uintptr_t *base) {
    struct emubd_device_info info;
    if (emubd_get_device(device, &info) != 0 || info.base_address < 0) return -EINVAL;
    *base = (uintptr_t)info.base_address;
    return 0;
}

BROWNOUT_WEAK_ int flash_area_id_from_multi_image_slot(int image, int slot) {
    return image == 0 && (slot == BROWNOUT_PRIMARY || slot == BROWNOUT_SECONDARY) ? slot + 1 : -EINVAL;
}

BROWNOUT_WEAK_ int flash_area_id_from_image_slot(int slot) {
    return flash_area_id_from_multi_image_slot(0, slot);
}

BROWNOUT_WEAK_ int flash_area_id_to_multi_image_slot(int image, int id) {
    return flash_area_id_from_multi_image_slot(image, id - 1) < 0 ? -EINVAL : id - 1;
}

#ifdef __cplusplus
}
#endif

#endif
