// The calls of the flash abstraction layer that FlashDB and its users make. brownout_fal.h defines them.
#ifndef BROWNOUT_FAL_DECLARATIONS_H
#define BROWNOUT_FAL_DECLARATIONS_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define FAL_DEV_NAME_MAX 32

struct fal_flash_dev {
    char name[FAL_DEV_NAME_MAX];
    uint32_t addr;
    size_t len, blk_size;
    // In bits.
    size_t write_gran;
};

typedef struct fal_partition {
    char name[FAL_DEV_NAME_MAX], flash_name[FAL_DEV_NAME_MAX];
    long offset;
    size_t len;
} *fal_partition_t;

// Returns the number of partitions.
int fal_init(void);
const struct fal_flash_dev *fal_flash_device_find(const char *name);
const struct fal_partition *fal_partition_find(const char *name);
const struct fal_partition *fal_get_partition_table(size_t *len);

// These return the size, or -1. An erase takes every sector that its range touches.
int fal_partition_read(const struct fal_partition *part, uint32_t addr, uint8_t *buf, size_t size);
int fal_partition_write(const struct fal_partition *part, uint32_t addr, const uint8_t *buf, size_t size);
int fal_partition_erase(const struct fal_partition *part, uint32_t addr, size_t size);
int fal_partition_erase_all(const struct fal_partition *part);

#ifdef __cplusplus
}
#endif

#endif
