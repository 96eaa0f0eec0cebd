// The `kv` adapter for Zephyr's NVS.
#ifndef BROWNOUT_FUZZ_NVS_H
#define BROWNOUT_FUZZ_NVS_H

#include <brownout_fuzz_zephyr.h>

#if __has_include(<zephyr/kvss/nvs.h>)
#include <zephyr/kvss/nvs.h>
#elif __has_include(<fs/nvs.h>)
#include <fs/nvs.h>
#else
#include <zephyr/fs/nvs.h>
#endif

#ifdef __cplusplus
extern "C" {
#endif

// No macro tells which of these a version has, so the linker decides. The one that is missing is null.
static int fuzz_nvs_new_mount(struct nvs_fs *) __attribute__((weakref("nvs_mount")));
static int fuzz_nvs_old_mount(struct nvs_fs *, const char *) __attribute__((weakref("nvs_init")));

static struct nvs_fs fuzz_nvs;

int fuzz_nvs_mount(void) {
    FUZZ_ZEPHYR_PLACE(fuzz_nvs);
    if (fuzz_nvs_new_mount) return fuzz_nvs_new_mount(&fuzz_nvs);
    return fuzz_nvs_old_mount(&fuzz_nvs, fuzz_nvs.flash_device->name);
}

int fuzz_nvs_put_id(uint32_t key, const void *value, size_t size) {
    return fuzz_zephyr_written(nvs_write(&fuzz_nvs, (uint16_t)key, value, size), size);
}

// NVS refuses a buffer that is larger than a sector could hold. A read gives the whole size, however little it copies.
int fuzz_nvs_get_id(uint32_t key, void *value, size_t capacity) {
    const size_t modest = MIN(capacity, fuzz_nvs.sector_size / 2u);
    ssize_t size = nvs_read(&fuzz_nvs, (uint16_t)key, value, modest);
    return (int)(size > (ssize_t)modest ? nvs_read(&fuzz_nvs, (uint16_t)key, value, MIN(capacity, (size_t)size)) : size);
}

// A delete succeeds whether or not the key is there.
int fuzz_nvs_delete_id(uint32_t key) {
    uint8_t first;
    bool is_missing = nvs_read(&fuzz_nvs, (uint16_t)key, &first, 1) == -ENOENT;
    int error = nvs_delete(&fuzz_nvs, (uint16_t)key);
    return error == 0 && is_missing ? -ENOENT : error;
}

#ifdef __cplusplus
}
#endif

#endif
