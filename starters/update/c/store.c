// An overwrite-only bootloader. It copies a staged image over the running one, so there is no way back.
// A bootloader with trials also has fuzz_update_confirm.
#include <string.h>

#define SLOT_SIZE (4 * 4096)
#define RUNNING 0
#define STAGED SLOT_SIZE
// The first byte of this sector is not 0xff while an update is asked for.
#define REQUEST (2 * SLOT_SIZE)

struct header {
    uint32_t checksum, size;
};

static struct {
    struct header header;
    uint8_t firmware[SLOT_SIZE - sizeof(struct header)];
} slot;

static uint32_t checksum(const uint8_t *bytes, size_t size) {
    uint32_t hash = 2166136261u + size;
    for (size_t i = 0; i < size; i++) hash = (hash ^ bytes[i]) * 16777619u;
    return hash;
}

// Returns whether the slot holds a whole image.
static int load(uint32_t address) {
    if (emubd_read_at(address, &slot, SLOT_SIZE) != 0 || slot.header.size > sizeof slot.firmware) return 0;
    return slot.header.checksum == checksum(slot.firmware, slot.header.size);
}

static int replace(uint32_t address, const void *image, size_t size) {
    int error = emubd_erase_at(address, SLOT_SIZE);
    return error ? error : emubd_prog_at(address, image, size);
}

int fuzz_update_capacity(void) {
    return sizeof slot.firmware;
}

// The build tool.
int fuzz_update_pack(const void *firmware, size_t size, uint32_t version, void *image, size_t capacity) {
    struct header header = {checksum(firmware, size), size};
    memcpy(image, &header, sizeof header);
    memcpy((uint8_t *)image + sizeof header, firmware, size);
    return sizeof header + size;
}

// The factory.
int fuzz_update_install(const void *image, size_t size) {
    return replace(RUNNING, image, size);
}

// The bootloader. The request stays until the copy is whole, so the next boot repeats a copy that was cut.
int fuzz_update_boot(void) {
    uint8_t request;
    int error = emubd_read_at(REQUEST, &request, 1);
    if (!error && request != 0xff) {
        if (load(STAGED)) error = replace(RUNNING, &slot, sizeof slot.header + slot.header.size);
        if (!error) error = emubd_erase_at(REQUEST);
    }
    return error ? error : load(RUNNING) ? 0 : BROWNOUT_ENOENT;
}

// The application.
int fuzz_update_read(void *firmware, size_t capacity) {
    load(RUNNING);
    if (slot.header.size <= capacity) memcpy(firmware, slot.firmware, slot.header.size);
    return slot.header.size;
}

int fuzz_update_stage(const void *image, size_t size) {
    return replace(STAGED, image, size);
}

int fuzz_update_request(int permanent) {
    return emubd_prog_at(REQUEST, "", 1);
}
