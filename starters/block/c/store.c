// An emulated EEPROM, as a stand-in for your own sector device. The emubd_ calls and the sizes come from Brownout.
//
// It uses one of two blocks at a time. Slot 0 seals the block, and each later slot is a write. When the block is full,
// the latest write of each sector is copied to the other one.
#include <assert.h>
#include <string.h>

// On flash a slot is padded to whole prog units. The `sector` of a seal is unused.
static struct {
    uint32_t checksum, generation, sector;
    uint8_t bytes[8192];
} slot;
#define HEADER_SIZE 12
#define SLOT_SIZE ((uint32_t)((HEADER_SIZE + SECTOR_SIZE + PROG_SIZE - 1) / PROG_SIZE * PROG_SIZE))
#define SLOTS ((uint32_t)ERASE_SIZE / SLOT_SIZE)

static uint32_t live_block, generation, next_slot;
// The slot of each sector, or 0.
static uint32_t slot_of[256];

static uint32_t checksum(void) {
    uint32_t sum = 2166136261u ^ slot.generation ^ slot.sector << 20;
    for (uint32_t i = 0; i < SECTOR_SIZE; i++) sum = (sum ^ slot.bytes[i]) * 16777619u, sum ^= sum >> 15;
    return sum;
}

static int read_slot(uint32_t block, uint32_t index) {
    return emubd_read(block, index * SLOT_SIZE, &slot, SLOT_SIZE);
}

// Returns whether a slot is whole. A cut can leave one torn or unreadable.
static int load(uint32_t block, uint32_t index) {
    // To see a bug being caught, leave out the checksum.
    return !read_slot(block, index) && slot.sector < SECTORS && slot.checksum == checksum();
}

static int store(uint32_t index, uint32_t sector) {
    slot.generation = generation;
    slot.sector = sector;
    slot.checksum = checksum();
    return emubd_prog(live_block, index * SLOT_SIZE, &slot, SLOT_SIZE);
}

static int is_erased(uint32_t index) {
    if (read_slot(live_block, index)) return 0;
    for (uint32_t i = 0; i < SLOT_SIZE; i++) {
        if (((uint8_t *)&slot)[i] != 0xff) return 0;
    }
    return 1;
}

static int compact(void) {
    live_block = !live_block, generation++, next_slot = 1;
    int error = emubd_erase(live_block);
    for (uint32_t sector = 0; sector < SECTORS && !error; sector++) {
        if (!slot_of[sector]) continue;
        error = read_slot(!live_block, slot_of[sector]);
        if (!error) error = store(slot_of[sector] = next_slot++, sector);
    }
    // The copies must be durable before the seal, and the seal before the old block is erased.
    if (!error) error = emubd_sync();
    if (!error) error = store(0, 0);
    return error ? error : emubd_sync();
}

int fuzz_block_mount(void) {
    assert(SECTORS <= 256 && SECTORS + 2 <= SLOTS && SLOT_SIZE <= sizeof(slot));
    for (uint32_t block = 0; block < 2; block++) {
        if (load(block, 0) && slot.generation > generation) live_block = block, generation = slot.generation;
    }
    if (generation == 0) return compact();
    for (next_slot = 1; next_slot < SLOTS && load(live_block, next_slot); next_slot++) slot_of[slot.sector] = next_slot;
    // Nothing may be written after what a cut has left.
    for (uint32_t index = next_slot; index < SLOTS; index++) {
        if (!is_erased(index)) next_slot = SLOTS;
    }
    return 0;
}

int fuzz_block_read(uint32_t sector, void *bytes) {
    if (!slot_of[sector]) return BROWNOUT_ENOENT;
    int error = read_slot(live_block, slot_of[sector]);
    memcpy(bytes, slot.bytes, SECTOR_SIZE);
    return error;
}

int fuzz_block_write(uint32_t sector, const void *bytes) {
    int error = next_slot == SLOTS ? compact() : 0;
    if (error) return error;
    memcpy(slot.bytes, bytes, SECTOR_SIZE);
    return store(slot_of[sector] = next_slot++, sector);
}

int fuzz_block_sync(void) {
    return emubd_sync();
}
