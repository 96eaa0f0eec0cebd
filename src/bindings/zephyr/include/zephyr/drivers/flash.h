#ifndef BROWNOUT_ZEPHYR_FLASH_H
#define BROWNOUT_ZEPHYR_FLASH_H

#include <zephyr/device.h>

#ifdef __cplusplus
extern "C" {
#endif

struct flash_parameters {
    size_t write_block_size;
    struct {
        bool no_explicit_erase;
    } caps;
    uint8_t erase_value;
};

struct flash_pages_info {
    off_t start_offset;
    size_t size;
    uint32_t index;
};

typedef bool (*flash_page_cb)(const struct flash_pages_info *page, void *data);

#define FLASH_ERASE_C_EXPLICIT 0x01

static inline int flash_params_get_erase_cap(const struct flash_parameters *parameters) {
    return parameters->caps.no_explicit_erase ? 0 : FLASH_ERASE_C_EXPLICIT;
}

int flash_read(const struct device *flash, off_t offset, void *bytes, size_t size);
int flash_write(const struct device *flash, off_t offset, const void *bytes, size_t size);
int flash_erase(const struct device *flash, off_t offset, size_t size);
int flash_fill(const struct device *flash, uint8_t value, off_t offset, size_t size);
int flash_flatten(const struct device *flash, off_t offset, size_t size);
int flash_copy(const struct device *from, off_t from_offset, const struct device *to, off_t to_offset, off_t size,
               uint8_t *buffer, size_t buffer_size);
int flash_get_size(const struct device *flash, uint64_t *size);
const struct flash_parameters *flash_get_parameters(const struct device *flash);
size_t flash_get_write_block_size(const struct device *flash);
int flash_get_page_info_by_offs(const struct device *flash, off_t offset, struct flash_pages_info *page);
int flash_get_page_info_by_idx(const struct device *flash, uint32_t index, struct flash_pages_info *page);
size_t flash_get_page_count(const struct device *flash);
void flash_page_foreach(const struct device *flash, flash_page_cb callback, void *data);
// It does nothing, as from Zephyr 2.6 on.
int flash_write_protection_set(const struct device *flash, bool protect);

#ifdef __cplusplus
}
#endif

#endif
