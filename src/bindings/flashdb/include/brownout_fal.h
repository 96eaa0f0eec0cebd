// FAL on Brownout's board. Several units may include this, so all that it defines is weak.
//
// A FAL device has one sector size, so each partition has a device of its own, with the partition's name.
#ifndef BROWNOUT_FAL_H
#define BROWNOUT_FAL_H

#include <brownout_storage.h>
#include <fal.h>
#include <string.h>

#ifdef __cplusplus
extern "C" {
#endif

// The size of each partition on a board that has none.
#ifndef PARTITION_SECTORS
#define PARTITION_SECTORS 4
#endif

#define BROWNOUT_FAL_PARTITIONS 32
#define BROWNOUT_FAL_WEAK_ __attribute__((weak))

struct brownout_fal_table {
    size_t count;
    struct fal_partition partitions[BROWNOUT_FAL_PARTITIONS];
    struct fal_flash_dev devices[BROWNOUT_FAL_PARTITIONS];
    struct {
        int device;
        uint32_t page_size;
    } drivers[BROWNOUT_FAL_PARTITIONS];
};

BROWNOUT_FAL_WEAK_ struct brownout_fal_table brownout_fal;

static inline const struct fal_partition *brownout_fal_add(const char *name, const struct emubd_partition *place) {
    if (brownout_fal.count == BROWNOUT_FAL_PARTITIONS) brownout_fail(__FILE__, __LINE__, "FAL has at most 32 partitions");
    size_t index = brownout_fal.count++;
    struct fal_partition *part = &brownout_fal.partitions[index];
    struct fal_flash_dev *flash = &brownout_fal.devices[index];
    struct emubd_device_info info;
    emubd_get_device(place->device, &info);
    strncpy(part->name, name, FAL_DEV_NAME_MAX - 1);
    strcpy(part->flash_name, part->name);
    strcpy(flash->name, part->name);
    part->offset = (long)place->offset;
    part->len = (size_t)place->size;
    flash->addr = info.base_address < 0 ? 0 : (uint32_t)info.base_address;
    flash->len = (size_t)info.size;
    flash->blk_size = brownout_erase_size(place);
    flash->write_gran = info.prog_size == 1 ? 1 : 8 * info.prog_size;
    brownout_fal.drivers[index].device = place->device;
    brownout_fal.drivers[index].page_size = info.page_size;
    return part;
}

BROWNOUT_FAL_WEAK_ int fal_init(void) {
    struct emubd_partition place;
    while (emubd_get_partition((int)brownout_fal.count, &place) == 0) brownout_fal_add(place.name, &place);
    // Callers take 0 for a failure, and a board with no partitions gets them when they are asked for.
    return brownout_fal.count ? (int)brownout_fal.count : 1;
}

BROWNOUT_FAL_WEAK_ const struct fal_partition *fal_partition_find(const char *name) {
    fal_init();
    for (size_t index = 0; index < brownout_fal.count; index++) {
        if (strncmp(brownout_fal.partitions[index].name, name, FAL_DEV_NAME_MAX - 1) == 0) return &brownout_fal.partitions[index];
    }
    struct emubd_partition place;
    uint32_t first = (uint32_t)(brownout_fal.count * PARTITION_SECTORS);
    if (brownout_has_partitions() || brownout_sector_range(first, PARTITION_SECTORS, &place) != 0) return NULL;
    return brownout_fal_add(name, &place);
}

BROWNOUT_FAL_WEAK_ const struct fal_flash_dev *fal_flash_device_find(const char *name) {
    for (size_t index = 0; index < brownout_fal.count; index++) {
        if (strcmp(brownout_fal.devices[index].name, name) == 0) return &brownout_fal.devices[index];
    }
    return NULL;
}

BROWNOUT_FAL_WEAK_ const struct fal_partition *fal_get_partition_table(size_t *len) {
    fal_init();
    *len = brownout_fal.count;
    return brownout_fal.partitions;
}

// The caller may have copied the partition, so it is found by its name. Returns -1 if the range is not inside it.
static inline int brownout_fal_index(const struct fal_partition *part, uint32_t addr, size_t size) {
    const struct fal_flash_dev *flash = fal_flash_device_find(part->flash_name);
    return flash && addr <= part->len && size <= part->len - addr ? (int)(flash - brownout_fal.devices) : -1;
}

BROWNOUT_FAL_WEAK_ int fal_partition_read(const struct fal_partition *part, uint32_t addr, uint8_t *buf, size_t size) {
    int index = brownout_fal_index(part, addr, size);
    if (index < 0) return -1;
    return size && emubd_device_read(brownout_fal.drivers[index].device, part->offset + addr, buf, size) ? -1 : (int)size;
}

BROWNOUT_FAL_WEAK_ int fal_partition_write(const struct fal_partition *part, uint32_t addr, const uint8_t *buf, size_t size) {
    int index = brownout_fal_index(part, addr, size);
    if (index < 0) return -1;
    int device = brownout_fal.drivers[index].device;
    return brownout_prog_by_page(device, brownout_fal.drivers[index].page_size, part->offset + addr, buf, size) ? -1 : (int)size;
}

BROWNOUT_FAL_WEAK_ int fal_partition_erase(const struct fal_partition *part, uint32_t addr, size_t size) {
    int index = brownout_fal_index(part, addr, size);
    if (index < 0) return -1;
    int device = brownout_fal.drivers[index].device;
    struct emubd_sector sector;
    for (uint64_t at = part->offset + addr, end = at + size; at < end; at = sector.offset + sector.size) {
        if (emubd_find_sector(device, at, &sector) || emubd_device_erase(device, sector.offset, sector.size)) return -1;
    }
    return (int)size;
}

BROWNOUT_FAL_WEAK_ int fal_partition_erase_all(const struct fal_partition *part) {
    return fal_partition_erase(part, 0, part->len);
}

// Where an adapter keeps its database: in the partition of this name, or else in `storage`.
static inline const struct fal_partition *brownout_fal_storage(const char *name) {
    const struct fal_partition *part = fal_partition_find(name);
    if (!part) part = fal_partition_find("storage");
    if (!part) brownout_fail(__FILE__, __LINE__, "the board has a partition named storage, or one named for the adapter");
    return part;
}

#ifdef __cplusplus
}
#endif

#endif
