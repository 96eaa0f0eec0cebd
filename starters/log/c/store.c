// A ring of records, as a stand-in for your own log. The emubd_ calls and the sizes come from Brownout.
#include <assert.h>
#include <string.h>

// On flash a record is padded to whole prog units. Numbers start at 1 and have no gaps.
static struct {
    uint32_t checksum, number, size;
    uint8_t bytes[8192];
} record;
#define HEADER_SIZE 12

struct cursor {
    uint32_t block, offset, number;
};

static struct cursor writer, reader;

static uint32_t padded(uint32_t size) {
    return (size + PROG_SIZE - 1) / PROG_SIZE * PROG_SIZE;
}

static uint32_t checksum(void) {
    uint32_t sum = 2166136261u ^ record.number ^ record.size << 16;
    for (uint32_t i = 0; i < record.size; i++) sum = (sum ^ record.bytes[i]) * 16777619u, sum ^= sum >> 15;
    return sum;
}

// Returns whether there is a whole record here. A cut can leave one torn or unreadable.
static int load(uint32_t block, uint32_t offset) {
    if (offset + padded(HEADER_SIZE) > ERASE_SIZE || emubd_read(block, offset, &record, padded(HEADER_SIZE))) return 0;
    if (record.size > RECORD_MAX || offset + padded(HEADER_SIZE + record.size) > ERASE_SIZE) return 0;
    if (emubd_read(block, offset, &record, padded(HEADER_SIZE + record.size))) return 0;
    // To see a bug being caught, return 1 instead.
    return record.checksum == checksum();
}

// Loads the record at a cursor, and moves the cursor past it.
static int step(struct cursor *cursor) {
    if (!load(cursor->block, cursor->offset) || record.number != cursor->number) return 0;
    cursor->offset += padded(HEADER_SIZE + record.size);
    cursor->number++;
    return 1;
}

// The number is 0 if the block has no record.
static struct cursor start_of(uint32_t block) {
    return (struct cursor){block, 0, load(block, 0) ? record.number : 0};
}

static struct cursor end_of(struct cursor cursor) {
    while (step(&cursor)) {}
    return cursor;
}

// Whether the largest record could go here.
static int is_erased(struct cursor at) {
    uint32_t size = padded(HEADER_SIZE + RECORD_MAX);
    if (size > ERASE_SIZE - at.offset) size = ERASE_SIZE - at.offset;
    if (size && emubd_read(at.block, at.offset, &record, size)) return 0;
    for (uint32_t i = 0; i < size; i++) {
        if (((uint8_t *)&record)[i] != 0xff) return 0;
    }
    return 1;
}

int fuzz_log_mount(void) {
    assert(padded(HEADER_SIZE + RECORD_MAX) <= sizeof(record));
    struct cursor newest = {0, 0, 0};
    for (uint32_t block = 0; block < ERASE_COUNT; block++) {
        struct cursor start = start_of(block);
        if (start.number > newest.number) newest = start;
    }
    writer = newest.number ? end_of(newest) : (struct cursor){ERASE_COUNT - 1, ERASE_SIZE, 1};
    if (!is_erased(writer)) writer.offset = ERASE_SIZE;
    return 0;
}

int fuzz_log_append(const void *bytes, size_t size) {
    uint32_t total = padded(HEADER_SIZE + size);
    if (writer.offset + total > ERASE_SIZE) {
        writer.block = (writer.block + 1) % ERASE_COUNT;
        writer.offset = 0;
        int error = emubd_erase(writer.block);
        if (!error) error = emubd_sync();
        if (error) return error;
    }
    memset(&record, 0xff, total);
    record.number = writer.number++;
    record.size = size;
    memcpy(record.bytes, bytes, size);
    record.checksum = checksum();
    int error = emubd_prog(writer.block, writer.offset, &record, total);
    writer.offset += total;
    return error ? error : emubd_sync();
}

// Each block has at least one record, but for the one that an append is erasing.
int fuzz_log_kept(void) {
    return ERASE_COUNT;
}

// Goes back for as long as the numbers join up. A cut in an erase can leave a part of the oldest block.
int fuzz_log_rewind(void) {
    reader = start_of(writer.block);
    for (;;) {
        struct cursor older = start_of((reader.block + ERASE_COUNT - 1) % ERASE_COUNT);
        if (!older.number || end_of(older).number != reader.number) return 0;
        reader = older;
    }
}

int fuzz_log_next(void *bytes, size_t capacity) {
    if (!step(&reader)) {
        reader = (struct cursor){(reader.block + 1) % ERASE_COUNT, 0, reader.number};
        if (!step(&reader)) return BROWNOUT_ENOENT;
    }
    memcpy(bytes, record.bytes, record.size < capacity ? record.size : capacity);
    return record.size;
}
