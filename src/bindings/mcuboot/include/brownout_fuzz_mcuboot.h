// The `update` adapter for MCUboot 2.x. It plays the factory and the application, through MCUboot's public calls.
#ifndef BROWNOUT_FUZZ_MCUBOOT_H
#define BROWNOUT_FUZZ_MCUBOOT_H

#include <bootutil/bootutil.h>
#include <brownout_mcuboot.h>

#if defined(MCUBOOT_SIGN_RSA) || defined(MCUBOOT_SIGN_EC256) || defined(MCUBOOT_SIGN_EC384) || \
        defined(MCUBOOT_SIGN_ED25519) || defined(MCUBOOT_ENC_IMAGES) || defined(MCUBOOT_SHA512)
#error "the mcuboot adapter builds images that have only a SHA-256; turn signatures and encryption off"
#endif
#if defined(MCUBOOT_DIRECT_XIP) || defined(MCUBOOT_RAM_LOAD) || defined(MCUBOOT_FIRMWARE_LOADER)
#error "the mcuboot adapter is for the swap modes and for overwrite-only"
#endif
#ifdef MCUBOOT_SWAP_USING_OFFSET
// An older MCUboot would swap by scratch without a word. This function came with the mode.
_Static_assert(sizeof &boot_get_state_secondary_offset, "a swap by offset needs MCUboot 2.2 or later");
#endif

#ifdef __cplusplus
extern "C" {
#endif

static struct boot_rsp fuzz_mcuboot_choice;

static const struct flash_area *fuzz_mcuboot_slot(int slot) {
    const struct flash_area *area = NULL;
    flash_area_open((uint8_t)flash_area_id_from_image_slot(slot), &area);
    return area;
}

// Erases the whole slot, as an application does before a download, and pads the last write.
static int fuzz_mcuboot_write(const struct flash_area *slot, uint32_t offset, const void *image, size_t size) {
    const uint32_t unit = flash_area_align(slot), whole = size - size % unit;
    int error = flash_area_erase(slot, 0, slot->fa_size);
    if (!error) error = flash_area_write(slot, offset, image, whole);
    if (error || whole == size) return error;
    uint8_t last[unit];
    memset(last, flash_area_erased_val(slot), unit);
    memcpy(last, (const uint8_t *)image + whole, size - whole);
    return flash_area_write(slot, offset + whole, last, unit);
}

int fuzz_mcuboot_capacity(void) {
    const struct flash_area *primary = fuzz_mcuboot_slot(BROWNOUT_PRIMARY), *secondary = fuzz_mcuboot_slot(BROWNOUT_SECONDARY);
    uint32_t unit = flash_area_align(primary);
    if (unit < flash_area_align(secondary)) unit = flash_area_align(secondary);
    uint32_t room = brownout_mcuboot_image_room(primary, unit), other = brownout_mcuboot_image_room(secondary, unit);
    room = room < other ? room : other;
    return room > BROWNOUT_MCUBOOT_OVERHEAD ? (int)(room - BROWNOUT_MCUBOOT_OVERHEAD) : 0;
}

int fuzz_mcuboot_pack(const void *firmware, size_t size, uint32_t version, void *image, size_t capacity) {
    if (size + BROWNOUT_MCUBOOT_OVERHEAD > capacity) return BROWNOUT_ENOSPC;
    return (int)brownout_mcuboot_image(firmware, size, (uint16_t)version, image);
}

int fuzz_mcuboot_install(const void *image, size_t size) {
    for (uint8_t id = FLASH_AREA_IMAGE_SECONDARY(0); id <= FLASH_AREA_IMAGE_SCRATCH; id++) {
        const struct flash_area *area;
        if (flash_area_open(id, &area) == 0 && flash_area_erase(area, 0, area->fa_size) != 0) return BROWNOUT_EIO;
    }
    return fuzz_mcuboot_write(fuzz_mcuboot_slot(BROWNOUT_PRIMARY), 0, image, size);
}

int fuzz_mcuboot_boot(void) {
    FIH_DECLARE(result, FIH_FAILURE);
    FIH_CALL(boot_go, result, &fuzz_mcuboot_choice);
    return FIH_EQ(result, FIH_SUCCESS) ? 0 : BROWNOUT_ENOENT;
}

// It trusts the header that is on the flash, and not the bootloader's copy of it.
int fuzz_mcuboot_read(void *firmware, size_t capacity) {
    const struct flash_area *slot = fuzz_mcuboot_slot(BROWNOUT_PRIMARY);
    const struct boot_rsp *choice = &fuzz_mcuboot_choice;
    if (choice->br_flash_dev_id != slot->fa_device_id || choice->br_image_off != slot->fa_off) return BROWNOUT_ENOENT;
    uint32_t header[4];
    if (flash_area_read(slot, 0, header, sizeof header) != 0) return BROWNOUT_EIO;
    const uint32_t header_size = header[2] & 0xffff, size = header[3];
    if (size > capacity) return BROWNOUT_EFBIG;
    return flash_area_read(slot, header_size, firmware, size) != 0 ? BROWNOUT_EIO : (int)size;
}

int fuzz_mcuboot_stage(const void *image, size_t size) {
    const struct flash_area *slot = fuzz_mcuboot_slot(BROWNOUT_SECONDARY);
    return fuzz_mcuboot_write(slot, brownout_mcuboot_update_offset(slot), image, size);
}

int fuzz_mcuboot_request(int permanent) { return boot_set_pending(permanent); }

#ifndef MCUBOOT_OVERWRITE_ONLY
int fuzz_mcuboot_confirm(void) { return boot_set_confirmed(); }
#endif

#ifdef __cplusplus
}
#endif

#endif
