// The `kv` adapter for ST's EEPROM emulation with two pages (AN3969). A key is an index into the table of variables.
#ifndef BROWNOUT_FUZZ_EEPROM_H
#define BROWNOUT_FUZZ_EEPROM_H

#include <string.h>

#ifdef __cplusplus
extern "C" {
#endif

#include "eeprom.h"

// How many writes a page has room for when the adapter has aged it. 0 leaves it as it is.
#ifndef EEPROM_FREE_SLOTS
#define EEPROM_FREE_SLOTS 6
#endif

// A firmware has this beside its `main`. If no source defines it, mount fills it in.
__attribute__((weak)) uint16_t VirtAddVarTab[NB_OF_VAR];

// A page takes thousands of writes, and no workload would reach a transfer to the other one. So this uses up most slots
// of the active page. Each is left as by a write that was cut before its address, and so holds no variable even if this
// prog is torn.
static void fuzz_eeprom_age(uint32_t page, uint32_t other_page) {
    const uint32_t *slots = (const uint32_t *)(uintptr_t)page;
    if (*(const volatile uint16_t *)slots != VALID_PAGE || *(const volatile uint16_t *)(uintptr_t)other_page != ERASED) return;
    static uint32_t filler[PAGE_SIZE / 4];
    const int end = (int)(PAGE_SIZE / 4) - (int)EEPROM_FREE_SLOTS;
    if (EEPROM_FREE_SLOTS <= 0 || end < 2) return;
    int first = end;
    while (slots[first - 1] == UINT32_MAX) filler[end - first--] = 0xffff0000;
    if (first < end) emubd_prog_at(page - FLASH_BASE + 4 * first, filler, 4 * (end - first));
}

int fuzz_eeprom_mount(void) {
    // The addresses of ST's examples. Further ones follow on.
    if (VirtAddVarTab[0] == 0 && VirtAddVarTab[NB_OF_VAR - 1] == 0) {
        for (int index = 0; index < NB_OF_VAR; index++) VirtAddVarTab[index] = index < 3 ? 0x5555 + 0x1111 * index : 0x7775 + index;
    }
    HAL_FLASH_Unlock();
    return EE_Init();
}

int fuzz_eeprom_put_id(uint32_t key, const void *value, size_t size) {
    uint16_t data;
    BROWNOUT_STM32_REQUIRE(size == sizeof(data), "the adapter \"eeprom\" has VALUE_MAX = 2");
    if (key >= NB_OF_VAR) return BROWNOUT_ENOSPC;
    memcpy(&data, value, sizeof(data));
    fuzz_eeprom_age(PAGE0_BASE_ADDRESS, PAGE1_BASE_ADDRESS);
    fuzz_eeprom_age(PAGE1_BASE_ADDRESS, PAGE0_BASE_ADDRESS);
    return EE_WriteVariable(VirtAddVarTab[key], data);
}

int fuzz_eeprom_get_id(uint32_t key, void *value, size_t capacity) {
    uint16_t data;
    // A read gives 1 for a variable that it does not find, and another number if no page is valid.
    const int status = key < NB_OF_VAR ? EE_ReadVariable(VirtAddVarTab[key], &data) : 1;
    if (status != 0) return status == 1 ? BROWNOUT_ENOENT : BROWNOUT_ECORRUPT;
    memcpy(value, &data, capacity < sizeof(data) ? capacity : sizeof(data));
    return sizeof(data);
}

#ifdef __cplusplus
}
#endif

#endif
