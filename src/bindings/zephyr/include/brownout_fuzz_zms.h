// The `kv` adapter for Zephyr Memory Storage.
#ifndef BROWNOUT_FUZZ_ZMS_H
#define BROWNOUT_FUZZ_ZMS_H

#include <brownout_fuzz_zephyr.h>

#if __has_include(<zephyr/kvss/zms.h>)
#include <zephyr/kvss/zms.h>
#else
#include <zephyr/fs/zms.h>
#endif

#ifdef __cplusplus
extern "C" {
#endif

static struct zms_fs fuzz_zms;

int fuzz_zms_mount(void) {
    FUZZ_ZEPHYR_PLACE(fuzz_zms);
    return zms_mount(&fuzz_zms);
}

int fuzz_zms_put_id(uint32_t key, const void *value, size_t size) {
    return fuzz_zephyr_written(zms_write(&fuzz_zms, key, value, size), size);
}

int fuzz_zms_get_id(uint32_t key, void *value, size_t capacity) {
    return (int)zms_read(&fuzz_zms, key, value, capacity);
}

// A delete succeeds whether or not the key is there.
int fuzz_zms_delete_id(uint32_t key) {
    uint8_t first;
    bool is_missing = zms_read(&fuzz_zms, key, &first, 1) == -ENOENT;
    int error = zms_delete(&fuzz_zms, key);
    return error == 0 && is_missing ? -ENOENT : error;
}

#ifdef __cplusplus
}
#endif

#endif
