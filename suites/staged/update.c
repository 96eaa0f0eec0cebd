// The partition "request" holds a header, and then one progress mark for each step of the copy. After a cut the
// bootloader goes on with the first step that has no mark.
#include "update.h"

#include <assert.h>

#define MAGIC 0x55504454u

struct header { uint32_t magic, size, size_inverted; };

static struct emubd_partition partition(const char *name) {
    struct emubd_partition found;
    assert(emubd_find_partition(name, &found) == 0);
    return found;
}

static void read_from(struct emubd_partition part, uint32_t offset, void *bytes, size_t size) {
    assert(emubd_device_read(part.device, part.offset + offset, bytes, size) == 0);
}

static void write_to(struct emubd_partition part, uint32_t offset, const void *bytes, size_t size) {
    assert(emubd_device_prog(part.device, part.offset + offset, bytes, size) == 0);
}

// Erases the sector that holds an offset, and returns the offset at which that sector ends.
static uint32_t erase_sector(struct emubd_partition part, uint32_t offset) {
    struct emubd_sector sector;
    assert(emubd_find_sector(part.device, part.offset + offset, &sector) == 0);
    assert(emubd_device_erase(part.device, sector.offset, sector.size) == 0);
    return sector.offset + sector.size - part.offset;
}

void update_begin(uint32_t size) {
    struct emubd_partition staging = partition("staging");
    erase_sector(partition("request"), 0);
    for (uint32_t offset = 0; offset < size; ) offset = erase_sector(staging, offset);
}

void update_write(uint32_t offset, const uint8_t chunk[UPDATE_CHUNK]) {
    write_to(partition("staging"), offset, chunk, UPDATE_CHUNK);
}

void update_request(uint32_t size) {
    write_to(partition("request"), 0, &(struct header){MAGIC, size, ~size}, sizeof(struct header));
}

// Where the step that starts at an offset ends. A step must be whole sectors, since it is erased when it is repeated.
static uint32_t step_end(struct emubd_partition app, uint32_t offset) {
#ifdef UPDATE_ASSUMES_EQUAL_SECTORS
    return offset + 16384;
#else
    struct emubd_sector sector;
    assert(emubd_find_sector(app.device, app.offset + offset, &sector) == 0);
    return sector.offset + sector.size - app.offset;
#endif
}

bool update_install(void) {
    struct emubd_partition request = partition("request"), staging = partition("staging"), app = partition("app");
    struct header header;
    read_from(request, 0, &header, sizeof header);
    if (header.magic != MAGIC || header.size != ~header.size_inverted) return false;

    uint32_t erased_to = 0;
    for (uint32_t start = 0, step = 0; start < header.size; start = step_end(app, start), step++) {
        uint8_t mark, chunk[UPDATE_CHUNK];
        read_from(request, sizeof header + step, &mark, 1);
        // A mark is written only after its step, so even a torn one means that the step is done.
        if (mark != 0xff) continue;
        if (start >= erased_to) erased_to = erase_sector(app, start);
        for (uint32_t at = start; at < step_end(app, start) && at < header.size; at += sizeof chunk) {
            read_from(staging, at, chunk, sizeof chunk);
            write_to(app, at, chunk, sizeof chunk);
        }
        write_to(request, sizeof header + step, &(uint8_t){0}, 1);
    }
    write_to(request, 0, &(uint32_t){0}, sizeof header.magic);
    return true;
}
