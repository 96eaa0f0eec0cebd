// A table of settings, as a stand-in for your own store. The emubd_ calls and the sizes come from Brownout.
//
// Each change writes the whole table to the block that is not in use. It needs progs of at most 512 bytes.
#include <string.h>

#define ENTRIES 8

struct entry {
    // Empty if the entry is free.
    char key[15];
    uint8_t size, value[32];
};

static struct {
    uint32_t checksum, generation;
    struct entry entries[ENTRIES];
    uint8_t padding[512 - 8 - ENTRIES * sizeof(struct entry)];
} table;

static uint32_t checksum(void) {
    uint32_t sum = 2166136261u;
    for (size_t i = 4; i < sizeof(table); i++) sum = (sum ^ ((uint8_t *)&table)[i]) * 16777619u, sum ^= sum >> 15;
    return sum;
}

// Returns the generation of a block, or 0 if a cut has left it torn or unreadable.
static uint32_t load(uint32_t block) {
    if (emubd_read(block, 0, &table, sizeof(table)) || table.checksum != checksum()) memset(&table, 0, sizeof(table));
    return table.generation;
}

static int save(void) {
    table.generation++;
    table.checksum = checksum();
    // To see a bug being caught, always write to block 0.
    uint32_t block = table.generation % 2;
    int error = emubd_erase(block);
    if (!error) error = emubd_prog(block, 0, &table, sizeof(table));
    return error ? error : emubd_sync();
}

static struct entry *find(const char *key) {
    for (int i = 0; i < ENTRIES; i++) {
        if (strcmp(table.entries[i].key, key) == 0) return &table.entries[i];
    }
    return NULL;
}

int fuzz_kv_mount(void) {
    uint32_t first = load(0);
    if (first > load(1)) load(0);
    return 0;
}

int fuzz_kv_put(const char *key, const void *value, size_t size) {
    struct entry *entry = find(key) ? find(key) : find("");
    if (!entry || strlen(key) >= sizeof(entry->key) || size > sizeof(entry->value)) return BROWNOUT_ENOSPC;
    strcpy(entry->key, key);
    memcpy(entry->value, value, entry->size = size);
    return save();
}

int fuzz_kv_get(const char *key, void *value, size_t capacity) {
    struct entry *entry = find(key);
    if (!entry) return BROWNOUT_ENOENT;
    memcpy(value, entry->value, entry->size < capacity ? entry->size : capacity);
    return entry->size;
}

int fuzz_kv_delete(const char *key) {
    struct entry *entry = find(key);
    if (!entry) return BROWNOUT_ENOENT;
    entry->key[0] = 0;
    return save();
}
