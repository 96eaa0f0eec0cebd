// A small bootloader that swaps two slots through a scratch sector, with trials and reverts.
#ifndef BOOTLOADER_H
#define BOOTLOADER_H

#include <stddef.h>
#include <stdint.h>

#define BOOT_ENOIMAGE (-2)

// An image is this header and then the firmware. The CRC covers all that follows it.
typedef struct {
    uint32_t crc;
    uint32_t size;
    uint32_t version;
} boot_header;

uint32_t boot_crc(const void *bytes, size_t size);
uint32_t boot_slot_size(void);

// The factory and the bootloader.
int boot_install(const void *image, size_t size);
int boot_run(void);

// The application.
const boot_header *boot_running_image(void);
int boot_stage(const void *image, size_t size);
int boot_request(int permanent);
int boot_confirm(void);

#endif
