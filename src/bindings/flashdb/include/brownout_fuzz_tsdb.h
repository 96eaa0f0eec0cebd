// The `log` adapter for FlashDB's time-series database. An error of FlashDB's is positive, and is shown as it is.
#ifndef BROWNOUT_FUZZ_TSDB_H
#define BROWNOUT_FUZZ_TSDB_H

#include <brownout_fal.h>
#include <flashdb.h>
#include <stdlib.h>

#ifdef __cplusplus
extern "C" {
#endif

// The model's default.
#ifndef RECORD_MAX
#define RECORD_MAX 32
#endif

static struct {
    struct fdb_tsdb db;
    fdb_time_t now;
    // FlashDB calls back for each record, so a reading is collected first.
    struct fdb_tsl *found;
    size_t count, capacity, position;
} fuzz_tsdb;

static fdb_time_t fuzz_tsdb_clock(void) {
    return fuzz_tsdb.now;
}

// A reading also visits the records that a cut has left unfinished. Their status says so.
static bool fuzz_tsdb_collect(fdb_tsl_t record, void *unused) {
    (void)unused;
    if (record->status != FDB_TSL_WRITE) return false;
    if (fuzz_tsdb.count == fuzz_tsdb.capacity) {
        fuzz_tsdb.capacity = 2 * fuzz_tsdb.capacity + 16;
        fuzz_tsdb.found = (struct fdb_tsl *)realloc(fuzz_tsdb.found, fuzz_tsdb.capacity * sizeof(*record));
        if (!fuzz_tsdb.found) brownout_fail(__FILE__, __LINE__, "a reading of the database comes to an end");
    }
    fuzz_tsdb.found[fuzz_tsdb.count++] = *record;
    return false;
}

// Every sector but one is full. The overheads are upper bounds, in words or prog units, whichever are larger.
int fuzz_tsdb_kept(void) {
    const size_t sector_overhead = 24, record_overhead = 9;
    const struct fal_partition *part = brownout_fal_storage("tsdb");
    size_t sector_size = fal_flash_device_find(part->flash_name)->blk_size;
    size_t unit = FDB_WRITE_GRAN > 32 ? FDB_WRITE_GRAN / 8 : 4;
    size_t room = sector_size > sector_overhead * unit ? sector_size - sector_overhead * unit : 0;
    size_t kept = (part->len / sector_size - 1) * (room / (RECORD_MAX + record_overhead * unit));
    return kept ? (int)kept : 1;
}

int fuzz_tsdb_mount(void) {
    return fdb_tsdb_init(&fuzz_tsdb.db, "tsdb", brownout_fal_storage("tsdb")->name, fuzz_tsdb_clock, RECORD_MAX, NULL);
}

int fuzz_tsdb_set_time(uint32_t time) {
    fuzz_tsdb.now = (fdb_time_t)time;
    return 0;
}

int fuzz_tsdb_append(const void *record, size_t size) {
    struct fdb_blob blob;
    fdb_err_t error = fdb_tsl_append(&fuzz_tsdb.db, fdb_blob_make(&blob, record, size));
    return error == FDB_SAVED_FULL ? BROWNOUT_ENOSPC : (int)error;
}

int fuzz_tsdb_rewind(void) {
    fuzz_tsdb.count = fuzz_tsdb.position = 0;
    fdb_tsl_iter(&fuzz_tsdb.db, fuzz_tsdb_collect, NULL);
    return 0;
}

int fuzz_tsdb_query(uint32_t from, uint32_t to) {
    fuzz_tsdb.count = fuzz_tsdb.position = 0;
    fdb_tsl_iter_by_time(&fuzz_tsdb.db, (fdb_time_t)from, (fdb_time_t)to, fuzz_tsdb_collect, NULL);
    return 0;
}

int fuzz_tsdb_next(void *record, size_t capacity) {
    if (fuzz_tsdb.position == fuzz_tsdb.count) return BROWNOUT_ENOENT;
    struct fdb_blob blob;
    fdb_tsl_to_blob(&fuzz_tsdb.found[fuzz_tsdb.position++], fdb_blob_make(&blob, record, capacity));
    size_t size = fdb_blob_read((fdb_db_t)&fuzz_tsdb.db, &blob);
    // The read stops at the end of the buffer, which would hide a length that has grown.
    return blob.saved.len > capacity ? BROWNOUT_EFBIG : (int)size;
}

int fuzz_tsdb_time(void) {
    return (int)fuzz_tsdb.found[fuzz_tsdb.position - 1].time;
}

// As an application marks a record that it has sent.
int fuzz_tsdb_pop(void) {
    fuzz_tsdb_rewind();
    return fuzz_tsdb.count ? (int)fdb_tsl_set_status(&fuzz_tsdb.db, fuzz_tsdb.found, FDB_TSL_DELETED) : BROWNOUT_ENOENT;
}

#ifdef __cplusplus
}
#endif

#endif
