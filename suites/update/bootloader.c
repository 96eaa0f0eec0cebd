// The device holds the primary slot, the secondary slot, a scratch sector, and two sectors for the state. Each new state
// goes to the sector that does not hold the newest, so a cut leaves the old state or the new one. A swap is a row of
// sector copies. Each may be repeated, since its source stays whole until the state says that the copy is done.
//
// It does not survive METASTABLE: a state that was cut may read as valid in one boot and not in the next.
#include "bootloader.h"

#include <stdlib.h>
#include <string.h>

#define SLOT_SECTORS 4
#define PRIMARY 0
#define SECONDARY SLOT_SECTORS
#define SCRATCH (2 * SLOT_SECTORS)
#define STATES (SCRATCH + 1)
#define COPIES_PER_SECTOR 3

#define TRY(call)                \
    do {                         \
        int error = (call);      \
        if (error) return error; \
    } while (0)

enum phase { IDLE, REQUESTED, SWAPPING, TRIAL };

typedef struct {
    uint32_t crc;
    uint32_t sequence;
    uint32_t phase;
    // The phase that follows the swap.
    uint32_t next;
    uint32_t copies_done;
    uint32_t copies;
} boot_state;

static boot_state state;
static uint8_t *buffer;

uint32_t boot_crc(const void *bytes, size_t size) {
    uint32_t crc = 0xffffffff;
    for (size_t i = 0; i < size; i++) {
        crc ^= ((const uint8_t *)bytes)[i];
        for (int bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >> 1) ^ 0xedb88320 : crc >> 1;
    }
    return ~crc;
}

uint32_t boot_slot_size(void) {
    return SLOT_SECTORS * ERASE_SIZE;
}

static uint32_t units(uint32_t size, uint32_t unit) {
    return (size + unit - 1) / unit;
}

// Reads the start of a sector or a slot into the buffer.
static int load(uint32_t sector, uint32_t size) {
    if (!buffer) buffer = malloc(boot_slot_size());
    return emubd_read_at(sector * ERASE_SIZE, buffer, units(size, READ_SIZE) * READ_SIZE);
}

// Erases as many sectors as the bytes need, and writes them a page at a time.
static int store(uint32_t sector, const void *bytes, uint32_t size) {
    uint32_t page_size = PROG_SIZE > ERASE_SIZE / 4 ? PROG_SIZE : ERASE_SIZE / 4;
    uint8_t page[page_size];
    for (uint32_t done = 0; done < size; done += page_size) {
        uint32_t part = size - done < page_size ? size - done : page_size;
        if (done % ERASE_SIZE == 0) TRY(emubd_erase(sector + done / ERASE_SIZE));
        memcpy(memset(page, 0xff, page_size), (const uint8_t *)bytes + done, part);
        TRY(emubd_prog_at(sector * ERASE_SIZE + done, page, units(part, PROG_SIZE) * PROG_SIZE));
    }
    return 0;
}

static void load_state(void) {
    for (uint32_t sector = STATES; sector < STATES + 2; sector++) {
        if (load(sector, sizeof state) != 0) continue;
        const boot_state *found = (const boot_state *)buffer;
        int is_valid = found->crc == boot_crc(&found->sequence, sizeof state - sizeof state.crc);
        if (is_valid && found->sequence > state.sequence) state = *found;
    }
}

// The first sync keeps a state from landing before the writes that it describes.
static int save_state(enum phase phase) {
    state.phase = phase;
    state.sequence++;
    state.crc = boot_crc(&state.sequence, sizeof state - sizeof state.crc);
    TRY(emubd_sync());
    TRY(store(STATES + state.sequence % 2, &state, sizeof state));
    return emubd_sync();
}

// The size of the image in a slot, or 0 if it is not whole. The image is left in the buffer.
static uint32_t load_image(uint32_t slot) {
    if (load(slot, sizeof(boot_header)) != 0) return 0;
    const boot_header *header = (const boot_header *)buffer;
    if (header->size > boot_slot_size() - sizeof *header) return 0;
    uint32_t size = sizeof *header + header->size;
    if (load(slot, size) != 0) return 0;
    return header->crc == boot_crc(&header->size, size - sizeof header->crc) ? size : 0;
}

static int begin_swap(enum phase next) {
    uint32_t running = load_image(PRIMARY), staged = load_image(SECONDARY);
    if (staged == 0) return save_state(IDLE);
    state.next = next;
    state.copies_done = 0;
    state.copies = COPIES_PER_SECTOR * units(running > staged ? running : staged, ERASE_SIZE);
    return save_state(SWAPPING);
}

static int finish_swap(void) {
    while (state.copies_done < state.copies) {
        uint32_t index = state.copies_done / COPIES_PER_SECTOR, step = state.copies_done % COPIES_PER_SECTOR;
        const uint32_t route[] = {SCRATCH, PRIMARY + index, SECONDARY + index, SCRATCH};
        // Past the end of its image a slot may hold what a cut left unreadable, and then any bytes will do.
        load(route[step + 1], ERASE_SIZE);
        TRY(store(route[step], buffer, ERASE_SIZE));
        state.copies_done++;
        TRY(save_state(SWAPPING));
    }
    return save_state(state.next);
}

int boot_install(const void *image, size_t size) {
    TRY(emubd_erase_at(STATES * ERASE_SIZE, 2 * ERASE_SIZE));
    TRY(store(PRIMARY, image, size));
    return emubd_sync();
}

int boot_run(void) {
    load_state();
    if (state.phase == TRIAL) TRY(begin_swap(IDLE));
    if (state.phase == REQUESTED) TRY(begin_swap(state.next));
    if (state.phase == SWAPPING) TRY(finish_swap());
    return load_image(PRIMARY) ? 0 : BOOT_ENOIMAGE;
}

const boot_header *boot_running_image(void) {
    load_image(PRIMARY);
    return (const boot_header *)buffer;
}

int boot_stage(const void *image, size_t size) {
    return store(SECONDARY, image, size);
}

int boot_request(int permanent) {
    state.next = permanent ? IDLE : TRIAL;
    return save_state(REQUESTED);
}

int boot_confirm(void) {
    return state.phase == TRIAL ? save_state(IDLE) : 0;
}
