// A firmware update that is staged on an external chip, and that the bootloader copies into internal flash.
#include <stdbool.h>
#include <stdint.h>

// The application calls these three in order. Offsets and sizes are multiples of UPDATE_CHUNK.
#define UPDATE_CHUNK 256
void update_begin(uint32_t size);
void update_write(uint32_t offset, const uint8_t chunk[UPDATE_CHUNK]);
void update_request(uint32_t size);

// The bootloader calls this before it starts the application. It returns whether it installed an update.
bool update_install(void);
