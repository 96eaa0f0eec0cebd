#ifndef BROWNOUT_ZEPHYR_FLASH_MAP_H
#define BROWNOUT_ZEPHYR_FLASH_MAP_H

#include <zephyr/device.h>

#ifdef __cplusplus
extern "C" {
#endif

// It has the members of every version.
struct flash_area {
    uint8_t fa_id, fa_device_id;
    off_t fa_off;
    size_t fa_size;
    const struct device *fa_dev;
    const char *fa_dev_name, *fa_label;
};

struct flash_sector {
    off_t fs_off;
    size_t fs_size;
};

typedef void (*flash_area_cb_t)(const struct flash_area *area, void *data);

extern const struct flash_area brownout_zephyr_areas[];

int flash_area_open(uint8_t id, const struct flash_area **area);
void flash_area_close(const struct flash_area *area);
int flash_area_read(const struct flash_area *area, off_t offset, void *bytes, size_t size);
int flash_area_write(const struct flash_area *area, off_t offset, const void *bytes, size_t size);
int flash_area_erase(const struct flash_area *area, off_t offset, size_t size);
int flash_area_flatten(const struct flash_area *area, off_t offset, size_t size);
int flash_area_copy(const struct flash_area *from, off_t from_offset, const struct flash_area *to, off_t to_offset,
                    off_t size, uint8_t *buffer, size_t buffer_size);
uint32_t flash_area_align(const struct flash_area *area);
uint8_t flash_area_erased_val(const struct flash_area *area);
int flash_area_get_sectors(int id, uint32_t *count, struct flash_sector *sectors);
int flash_area_sectors(const struct flash_area *area, uint32_t *count, struct flash_sector *sectors);
void flash_area_foreach(flash_area_cb_t callback, void *data);

#define flash_area_get_device(area) ((area)->fa_dev)
#define flash_area_label(area) ((area)->fa_label)
#define flash_area_has_driver(area) ((void)(area), 1)
#define flash_area_device_is_ready(area) ((area) != NULL)

// From Zephyr 3.2.
#define FIXED_PARTITION_EXISTS(label) DT_FIXED_PARTITION_EXISTS(label)
#define FIXED_PARTITION_ID(label) DT_FIXED_PARTITION_ID(label)
#define FIXED_PARTITION_OFFSET(label) DT_REG_ADDR(label)
#define FIXED_PARTITION_ADDRESS(label) DT_FIXED_PARTITION_ADDR(label)
#define FIXED_PARTITION_SIZE(label) DT_REG_SIZE(label)
#define FIXED_PARTITION_DEVICE(label) DEVICE_DT_GET(label)
#define FIXED_PARTITION_NODE_OFFSET FIXED_PARTITION_OFFSET
#define FIXED_PARTITION_NODE_ADDRESS FIXED_PARTITION_ADDRESS
#define FIXED_PARTITION_NODE_SIZE FIXED_PARTITION_SIZE
#define FIXED_PARTITION_NODE_DEVICE FIXED_PARTITION_DEVICE
#define FIXED_PARTITION(label) (&brownout_zephyr_areas[FIXED_PARTITION_ID(label)])

// Before that.
#define FLASH_AREA_LABEL_EXISTS FIXED_PARTITION_EXISTS
#define FLASH_AREA_LABEL_STR DT_LABEL
#define FLASH_AREA_ID FIXED_PARTITION_ID
#define FLASH_AREA_OFFSET FIXED_PARTITION_OFFSET
#define FLASH_AREA_SIZE FIXED_PARTITION_SIZE
#define FLASH_AREA_DEVICE FIXED_PARTITION_DEVICE

// The newest names. Older code often has macros of its own with these, which then take their place.
#ifndef PARTITION_EXISTS
#define PARTITION_EXISTS(label) FIXED_PARTITION_EXISTS(label)
#endif
#ifndef PARTITION_ID
#define PARTITION_ID(label) FIXED_PARTITION_ID(label)
#endif
#ifndef PARTITION_OFFSET
#define PARTITION_OFFSET(label) FIXED_PARTITION_OFFSET(label)
#endif
#ifndef PARTITION_ADDRESS
#define PARTITION_ADDRESS(label) FIXED_PARTITION_ADDRESS(label)
#endif
#ifndef PARTITION_SIZE
#define PARTITION_SIZE(label) FIXED_PARTITION_SIZE(label)
#endif
#ifndef PARTITION_DEVICE
#define PARTITION_DEVICE(label) FIXED_PARTITION_DEVICE(label)
#endif
#define PARTITION_NODE_OFFSET FIXED_PARTITION_OFFSET
#define PARTITION_NODE_ADDRESS FIXED_PARTITION_ADDRESS
#define PARTITION_NODE_SIZE FIXED_PARTITION_SIZE
#define PARTITION_NODE_DEVICE FIXED_PARTITION_DEVICE

#ifdef __cplusplus
}
#endif

#endif
