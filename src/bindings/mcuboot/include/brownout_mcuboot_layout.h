// Where the slots lie, and how much of one an image may fill. The sizes follow MCUboot's design document.
#ifndef BROWNOUT_MCUBOOT_LAYOUT_H
#define BROWNOUT_MCUBOOT_LAYOUT_H

#include <flash_map_backend/flash_map_backend.h>
#include <mcuboot_config/mcuboot_config.h>

enum { BROWNOUT_PRIMARY, BROWNOUT_SECONDARY, BROWNOUT_SCRATCH, BROWNOUT_AREAS };

// BROWNOUT_SPARE_AREA_ is the area that gives a swap its spare sector.
#if defined(MCUBOOT_OVERWRITE_ONLY)
#define BROWNOUT_SPARE_AREA_ BROWNOUT_AREAS
#elif defined(MCUBOOT_SWAP_USING_MOVE)
#define BROWNOUT_SPARE_AREA_ BROWNOUT_PRIMARY
#elif defined(MCUBOOT_SWAP_USING_OFFSET)
#define BROWNOUT_SPARE_AREA_ BROWNOUT_SECONDARY
#else
#define BROWNOUT_SPARE_AREA_ BROWNOUT_SCRATCH
#endif

#ifdef MCUBOOT_BOOT_MAX_ALIGN
#define BROWNOUT_TRAILER_FIELD_ (MCUBOOT_BOOT_MAX_ALIGN)
#else
#define BROWNOUT_TRAILER_FIELD_ 8
#endif

static inline uint32_t brownout_round_up(uint32_t size, uint32_t unit) {
    return (size + unit - 1) / unit * unit;
}

// The size of a trailer that can record the swap of this many sectors.
static inline uint32_t brownout_mcuboot_trailer_size(uint32_t sectors, uint32_t prog_size) {
    const uint32_t field = BROWNOUT_TRAILER_FIELD_, magic = brownout_round_up(16, field);
    if (BROWNOUT_SPARE_AREA_ == BROWNOUT_AREAS) return magic + 3 * field;
    if (BROWNOUT_SPARE_AREA_ == BROWNOUT_SECONDARY) return magic + 5 * field + 2 * sectors * prog_size;
    return magic + 4 * field + 3 * sectors * prog_size;
}

// Small slots keep a workload short, and put more of its cuts at the start and the end of a swap.
static inline void brownout_mcuboot_default_layout(struct flash_area *areas) {
    struct emubd_device_info device;
    emubd_get_device(EMUBD_MAIN, &device);
    const uint32_t unit = device.erase_size;
    // Only a swap by move or offset needs sectors of one size, so the other modes begin among the small ones.
    struct emubd_sector first = {0, 0, 0};
    if (BROWNOUT_SPARE_AREA_ < BROWNOUT_SCRATCH) {
        for (uint32_t block = 0; first.size < unit; block++) emubd_get_sector(EMUBD_MAIN, block, &first);
    }
    uint32_t trailer = brownout_round_up(brownout_mcuboot_trailer_size(MCUBOOT_MAX_IMG_SECTORS, device.prog_size), unit);
    uint32_t slot_size = trailer + (unit < 65536 ? 4 : 2) * unit, offset = (uint32_t)first.offset;
    if (offset + 2 * slot_size + unit > device.size) {
        brownout_fail(__FILE__, __LINE__, "the device has room for the default slots; or name your own partitions");
    }
    for (int index = 0; index < BROWNOUT_AREAS; index++) {
        areas[index].fa_off = offset;
        areas[index].fa_size = (index == BROWNOUT_SCRATCH ? 0 : slot_size) + (index == BROWNOUT_SPARE_AREA_ ? unit : 0);
        offset += areas[index].fa_size;
    }
}

// A board that has partitions must have those of the slots, since the default layout would overwrite the others.
static inline void brownout_mcuboot_layout(struct flash_area *areas) {
    static const char *const names[BROWNOUT_AREAS] = {"slot0_partition", "slot1_partition", "scratch_partition"};
    struct emubd_partition partition;
    for (int index = 0; index < BROWNOUT_AREAS; index++) areas[index].fa_id = (uint8_t)(index + 1);
    if (emubd_get_partition(0, &partition) != 0) {
        brownout_mcuboot_default_layout(areas);
        return;
    }
    for (int index = 0; index < BROWNOUT_AREAS; index++) {
        if (emubd_find_partition(names[index], &partition) == 0) {
            areas[index].fa_device_id = (uint8_t)partition.device;
            areas[index].fa_off = (uint32_t)partition.offset;
            areas[index].fa_size = (uint32_t)partition.size;
        } else if (index != BROWNOUT_SCRATCH) {
            brownout_fail(__FILE__, __LINE__, "the board has the partitions slot0_partition and slot1_partition");
        } else if (BROWNOUT_SPARE_AREA_ == BROWNOUT_SCRATCH) {
            brownout_fail(__FILE__, __LINE__, "the board has a scratch_partition, for a swap by scratch");
        }
    }
}

// Where an update begins in the secondary slot.
static inline uint32_t brownout_mcuboot_update_offset(const struct flash_area *secondary) {
    struct flash_sector sector;
    flash_area_get_sector(secondary, 0, &sector);
    return BROWNOUT_SPARE_AREA_ == BROWNOUT_SECONDARY ? sector.fs_size : 0;
}

// The largest image that this slot can hold, where writes have `prog_size` bytes.
static inline uint32_t brownout_mcuboot_image_room(const struct flash_area *slot, uint32_t prog_size) {
    uint32_t end = slot->fa_size - brownout_mcuboot_trailer_size(MCUBOOT_MAX_IMG_SECTORS, prog_size);
    struct flash_sector last;
    if (flash_area_get_sector(slot, end, &last) != 0) return 0;
    if (BROWNOUT_SPARE_AREA_ == BROWNOUT_AREAS) return end;
    // The image may share a sector with the trailer only in a swap by scratch. That sector then goes through the
    // scratch area, and must leave room for the trailer there.
    uint32_t most = BROWNOUT_SPARE_AREA_ == BROWNOUT_SCRATCH
            ? last.fs_off + last.fs_size - brownout_mcuboot_trailer_size(1, prog_size)
            : last.fs_off - (slot->fa_id == BROWNOUT_SPARE_AREA_ + 1 ? last.fs_size : 0);
    return most < end ? most : end;
}

#endif
