// What the adapters for Zephyr's stores share. Zephyr's errors are negated numbers of <errno.h>, as the fuzzer's are.
#ifndef BROWNOUT_FUZZ_ZEPHYR_H
#define BROWNOUT_FUZZ_ZEPHYR_H

#include <brownout_zephyr.h>

#if !FIXED_PARTITION_EXISTS(storage_partition)
#error "the board has partitions, but none is named storage_partition or storage"
#endif

// A store has sectors of one size, so on uneven flash each of them is as large as the partition's largest.
static inline uint32_t fuzz_zephyr_sector_size(void) {
    const struct flash_area *area = FIXED_PARTITION(storage_partition);
    struct flash_pages_info page;
    size_t largest = 0;
    for (size_t offset = 0; offset < area->fa_size; offset += page.size) {
        flash_get_page_info_by_offs(area->fa_dev, area->fa_off + offset, &page);
        largest = MAX(largest, page.size);
    }
    return (uint32_t)largest;
}

// NVS and ZMS are told where they live through members of the same names.
#define FUZZ_ZEPHYR_PLACE(store)                                                                             \
    do {                                                                                                     \
        const uint32_t sector_size = fuzz_zephyr_sector_size();                                              \
        (store).flash_device = FIXED_PARTITION_DEVICE(storage_partition);                                    \
        (store).offset = FIXED_PARTITION_OFFSET(storage_partition);                                          \
        (store).sector_size = sector_size;                                                                   \
        (store).sector_count = FIXED_PARTITION_SIZE(storage_partition) / sector_size;                        \
        __ASSERT((store).sector_size == sector_size, "this store cannot use sectors of %u bytes", sector_size); \
    } while (0)

// A write gives its size, or 0 if the store already held that value.
static inline int fuzz_zephyr_written(ssize_t result, size_t size) {
    return (size_t)result == size ? 0 : (int)result;
}

#endif
