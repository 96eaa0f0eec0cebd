// The `kv` adapter for FlashDB's key-value database. An error of FlashDB's is positive, and is shown as it is.
#ifndef BROWNOUT_FUZZ_KVDB_H
#define BROWNOUT_FUZZ_KVDB_H

#include <brownout_fal.h>
#include <flashdb.h>

#ifdef __cplusplus
extern "C" {
#endif

static struct fdb_kvdb fuzz_kvdb;
static struct fdb_kv_iterator fuzz_kvdb_iterator;

int fuzz_kvdb_mount(void) {
    return fdb_kvdb_init(&fuzz_kvdb, "kvdb", brownout_fal_storage("kvdb")->name, NULL, NULL);
}

int fuzz_kvdb_put(const char *key, const void *value, size_t size) {
    struct fdb_blob blob;
    fdb_err_t error = fdb_kv_set_blob(&fuzz_kvdb, key, fdb_blob_make(&blob, value, size));
    return error == FDB_SAVED_FULL ? BROWNOUT_ENOSPC : (int)error;
}

int fuzz_kvdb_get(const char *key, void *value, size_t capacity) {
    struct fdb_kv entry;
    struct fdb_blob blob;
    size_t size = fdb_kv_get_blob(&fuzz_kvdb, key, fdb_blob_make(&blob, value, capacity));
    if (size > 0) return (int)blob.saved.len;
    // A size of 0 is also what an empty value gives.
    return fdb_kv_get_obj(&fuzz_kvdb, key, &entry) ? 0 : BROWNOUT_ENOENT;
}

int fuzz_kvdb_delete(const char *key) {
    fdb_err_t error = fdb_kv_del(&fuzz_kvdb, key);
    return error == FDB_KV_NAME_ERR ? BROWNOUT_ENOENT : (int)error;
}

int fuzz_kvdb_rewind(void) {
    fdb_kv_iterator_init(&fuzz_kvdb, &fuzz_kvdb_iterator);
    return 0;
}

int fuzz_kvdb_next(void *key, size_t capacity) {
    if (!fdb_kv_iterate(&fuzz_kvdb, &fuzz_kvdb_iterator)) return BROWNOUT_ENOENT;
    size_t length = fuzz_kvdb_iterator.curr_kv.name_len;
    memcpy(key, fuzz_kvdb_iterator.curr_kv.name, length < capacity ? length : capacity);
    return (int)length;
}

#ifdef __cplusplus
}
#endif

#endif
