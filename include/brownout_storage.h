// What the bindings of stores need from the board: a place to live in, and a driver's way of programming it.
#ifndef BROWNOUT_STORAGE_H
#define BROWNOUT_STORAGE_H

#include "brownout.h"

static inline int brownout_has_partitions(void) {
    struct emubd_partition first;
    return emubd_get_partition(0, &first) == 0;
}

// Stands in for a partition on a board that has none. It is cut short at the end of the main device.
static inline int brownout_sector_range(uint32_t first, uint32_t count, struct emubd_partition *range) {
    struct emubd_sector sector;
    if (emubd_get_sector(EMUBD_MAIN, first, &sector) != 0) return BROWNOUT_ENOENT;
    range->offset = sector.offset;
    range->size = range->read_only = range->sector_count = 0;
    range->device = EMUBD_MAIN;
    range->first_block = first;
    while (range->sector_count < count && emubd_get_sector(EMUBD_MAIN, first + range->sector_count, &sector) == 0) {
        range->size += sector.size;
        range->sector_count++;
    }
    return 0;
}

// The size of the largest sector in a partition.
static inline uint32_t brownout_erase_size(const struct emubd_partition *partition) {
    struct emubd_sector sector;
    uint32_t largest = 0;
    for (uint32_t index = 0; index < partition->sector_count; index++) {
        emubd_get_sector(partition->device, partition->first_block + index, &sector);
        if (sector.size > largest) largest = sector.size;
    }
    return largest;
}

// Whether a sector or the device ends at this address, or the device starts there.
static inline int brownout_is_between_sectors(int device, uint64_t address) {
    struct emubd_sector before;
    return address == 0 || (emubd_find_sector(device, address - 1, &before) == 0 && before.offset + before.size == address);
}

// Reads any range, as most drivers do, from a chip that is read in units.
static inline int brownout_read_bytes(int device, uint32_t unit, uint64_t address, void *bytes, size_t size) {
    if (unit == 1) return size == 0 ? 0 : emubd_device_read(device, address, bytes, size);
    uint8_t bounce[unit];
    int error = 0;
    for (size_t done = 0, piece; done < size && !error; done += piece) {
        const size_t skipped = (address + done) % unit, rest = size - done;
        if (skipped == 0 && rest >= unit) {
            piece = rest - rest % unit;
            error = emubd_device_read(device, address + done, (uint8_t *)bytes + done, piece);
        } else {
            piece = rest < unit - skipped ? rest : unit - skipped;
            error = emubd_device_read(device, address + done - skipped, bounce, unit);
            __builtin_memcpy((uint8_t *)bytes + done, bounce + skipped, piece);
        }
    }
    return error;
}

// One prog for each page that the range touches, as the driver of a serial flash makes them.
static inline int brownout_prog_by_page(int device, uint32_t page_size, uint64_t address, const void *data, size_t size) {
    for (size_t done = 0, piece; done < size; done += piece) {
        piece = page_size ? page_size - (address + done) % page_size : size;
        if (piece > size - done) piece = size - done;
        int error = emubd_device_prog(device, address + done, (const uint8_t *)data + done, piece);
        if (error) return error;
    }
    return 0;
}

#endif
