// The functions of brownout.h that are the same in both runtimes. src/engines/c/device-calls.ts answers them.

enum request {
    HELLO = 1, DONE, FAIL, DEFINE, READ, PROG, ERASE, SYNC, READ_AT, PROG_AT, ERASE_AT, LEDGER, SAVE_LEDGER, MAP,
    WEAR, SET_WEAR, IS_BAD, MARK_BAD, FLIP_BIT, BLOCK_CRC, CRC, BYTES, SET_BYTES, BENCH, EXCHANGE, NOTE, STACK,
    REREAD, REBOOT, GET_DEVICE, GET_SECTOR, FIND_SECTOR, GET_PARTITION, DEVICE_READ, DEVICE_PROG, DEVICE_ERASE,
    DEVICE_SYNC, READ_SPARE, PROG_PAGE, CORRECTED_BITS, LOAD, STORE, RETAINED, WARN
};

// Each runtime supplies this. It sends `size` bytes of `data`, and puts the bytes that come back, if any, in `answer`.
static int64_t request(enum request kind, int64_t a, int64_t b, int64_t c, const void *data, size_t size, void *answer);

#define ASK(kind, a, b) request(kind, a, b, 0, NULL, 0, NULL)
// The code under test may define a function of the same name.
#define WEAK __attribute__((weak))

WEAK int emubd_erase_range(uint64_t address, size_t size) { return (int)ASK(ERASE_AT, (int64_t)address, (int64_t)size); }
WEAK uint32_t emubd_wear(uint32_t block) { return (uint32_t)ASK(WEAR, (int32_t)block, 0); }
WEAK void emubd_set_wear(uint32_t block, uint32_t wear) { ASK(SET_WEAR, (int32_t)block, wear); }
WEAK int emubd_is_bad(uint32_t block) { return (int)ASK(IS_BAD, (int32_t)block, 0); }
WEAK void emubd_mark_bad(uint32_t block) { ASK(MARK_BAD, (int32_t)block, 0); }
WEAK void emubd_flip_bit(uint32_t block, uint32_t bit) { ASK(FLIP_BIT, (int32_t)block, (int32_t)bit); }
WEAK uint32_t emubd_block_crc(uint32_t block) { return (uint32_t)ASK(BLOCK_CRC, (int32_t)block, 0); }
WEAK uint32_t emubd_crc(void) { return (uint32_t)ASK(CRC, 0, 0); }
WEAK int64_t emubd_bytes(int operation) { return ASK(BYTES, operation, 0); }
WEAK void emubd_set_bytes(int operation, int64_t bytes) { ASK(SET_BYTES, operation, bytes); }
WEAK void brownout_bench_start(void) { ASK(BENCH, 1, 0); }
WEAK void brownout_bench_stop(void) { ASK(BENCH, 0, 0); }

WEAK size_t brownout_exchange(void *buffer, size_t size, size_t capacity) {
    return (size_t)request(EXCHANGE, capacity < INT32_MAX ? (int64_t)capacity : INT32_MAX, 0, 0, buffer, size, buffer);
}

WEAK void emubd_reboot(void) {
    for (;;) ASK(REBOOT, 0, 0);
}

WEAK int emubd_get_device(int device, struct emubd_device_info *info) {
    return (int)request(GET_DEVICE, device, 0, 0, NULL, 0, info);
}

WEAK int emubd_get_sector(int device, uint32_t block, struct emubd_sector *sector) {
    return (int)request(GET_SECTOR, device, block, 0, NULL, 0, sector);
}

// A driver asks this before most operations, and mostly about the same sector as before.
WEAK int emubd_find_sector(int device, uint64_t address, struct emubd_sector *sector) {
    static struct emubd_sector last;
    static int last_device;
    if (device != last_device || address - last.offset >= last.size) {
        int status = (int)request(FIND_SECTOR, device, (int64_t)address, 0, NULL, 0, &last);
        if (status != 0) return status;
        last_device = device;
    }
    *sector = last;
    return 0;
}

WEAK int emubd_get_partition(int index, struct emubd_partition *partition) {
    return (int)request(GET_PARTITION, index, 0, 0, NULL, 0, partition);
}

WEAK int emubd_find_partition(const char *name, struct emubd_partition *partition) {
    struct emubd_partition found;
    for (int index = 0; emubd_get_partition(index, &found) == 0; index++) {
        if (strcmp(found.name, name) == 0) return *partition = found, 0;
    }
    return BROWNOUT_ENOENT;
}

WEAK int emubd_find_device(const char *name) {
    struct emubd_device_info found;
    for (int device = 0; emubd_get_device(device, &found) == 0; device++) {
        if (strcmp(found.name, name) == 0) return device;
    }
    return BROWNOUT_ENOENT;
}

int brownout_erase_sector_at(uint64_t address) {
    struct emubd_sector sector = {0, (uint32_t)brownout_define(BROWNOUT_ERASE_SIZE_SLOT_), 0};
    if (brownout_define(BROWNOUT_SECTOR_MAP_SLOT_) != 0) emubd_find_sector(EMUBD_MAIN, address, &sector);
    return emubd_erase_range(address, sector.size);
}

// The main device has quicker calls of its own.
WEAK int emubd_device_read(int device, uint64_t address, void *buf, size_t size) {
    if (device == EMUBD_MAIN) return emubd_read_at(address, buf, size);
    return (int)request(DEVICE_READ, device, (int64_t)address, (int64_t)size, NULL, 0, buf);
}

WEAK int emubd_device_prog(int device, uint64_t address, const void *buf, size_t size) {
    if (device == EMUBD_MAIN) return emubd_prog_at(address, buf, size);
    return (int)request(DEVICE_PROG, device, (int64_t)address, 0, buf, size, NULL);
}

WEAK int emubd_device_erase(int device, uint64_t address, size_t size) {
    return (int)request(DEVICE_ERASE, device, (int64_t)address, (int64_t)size, NULL, 0, NULL);
}

WEAK int emubd_device_sync(int device) { return (int)ASK(DEVICE_SYNC, device, 0); }
WEAK int emubd_corrected_bits(int device) { return (int)ASK(CORRECTED_BITS, device, 0); }

WEAK int emubd_read_spare(int device, uint32_t page, void *spare, size_t spare_size) {
    return (int)request(READ_SPARE, device, page, (int64_t)spare_size, NULL, 0, spare);
}

WEAK int emubd_prog_page(int device, uint32_t page, const void *buf, size_t size, const void *spare, size_t spare_size) {
    uint8_t both[size + spare_size + 1];
    if (size > 0) memcpy(both, buf, size);
    if (spare_size > 0) memcpy(both + size, spare, spare_size);
    return (int)request(PROG_PAGE, device, page, (int64_t)size, both, size + spare_size, NULL);
}
