// The `log` adapter for Zephyr's flash circular buffer. A full buffer refuses records until it is cleared, which rotates
// its sectors one by one. It does not rotate by itself, since FCB does not say how many records a sector holds after a cut.
#ifndef BROWNOUT_FUZZ_FCB_H
#define BROWNOUT_FUZZ_FCB_H

#include <brownout_fuzz_zephyr.h>

#if __has_include(<fs/fcb.h>)
#include <fs/fcb.h>
#else
#include <zephyr/fs/fcb.h>
#endif

#ifdef __cplusplus
extern "C" {
#endif

static struct fcb fuzz_fcb;
static struct fcb_entry fuzz_fcb_cursor;

int fuzz_fcb_mount(void) {
    // FCB counts its sectors in a byte, and leaves the rest of a larger partition unused.
    static struct flash_sector sectors[UINT8_MAX];
    uint32_t count = ARRAY_SIZE(sectors);
    flash_area_get_sectors(FIXED_PARTITION_ID(storage_partition), &count, sectors);
    fuzz_fcb.f_magic = 0x4e575242;
    fuzz_fcb.f_sectors = sectors;
    fuzz_fcb.f_sector_cnt = (uint8_t)count;
    return fcb_init(FIXED_PARTITION_ID(storage_partition), &fuzz_fcb);
}

int fuzz_fcb_append(const void *record, size_t size) {
    struct fcb_entry entry;
    int error = fcb_append(&fuzz_fcb, (uint16_t)size, &entry);
    if (error) return error;
    const size_t padded_size = ROUND_UP(size, flash_area_align(fuzz_fcb.fap));
    uint8_t padded[padded_size];
    memset(padded, flash_area_erased_val(fuzz_fcb.fap), padded_size);
    memcpy(padded, record, size);
    error = flash_area_write(fuzz_fcb.fap, FCB_ENTRY_FA_DATA_OFF(entry), padded, padded_size);
    return error ? error : fcb_append_finish(&fuzz_fcb, &entry);
}

int fuzz_fcb_rewind(void) {
    memset(&fuzz_fcb_cursor, 0, sizeof fuzz_fcb_cursor);
    return 0;
}

int fuzz_fcb_next(void *record, size_t capacity) {
    int error = fcb_getnext(&fuzz_fcb, &fuzz_fcb_cursor);
    if (error) return error == -ENOTSUP ? -ENOENT : error;
    const size_t size = fuzz_fcb_cursor.fe_data_len;
    error = flash_area_read(fuzz_fcb.fap, FCB_ENTRY_FA_DATA_OFF(fuzz_fcb_cursor), record, MIN(size, capacity));
    return error ? error : (int)size;
}

int fuzz_fcb_clear(void) {
    return fcb_clear(&fuzz_fcb);
}

#ifdef __cplusplus
}
#endif

#endif
