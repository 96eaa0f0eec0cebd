// Brownout's interface for C and C++. It is included for you, in suites and in their sources.
#ifndef BROWNOUT_H
#define BROWNOUT_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define BROWNOUT 1

// Errors. A device call gives one of the first two; the others are for the adapters of the fuzzer.
#define BROWNOUT_EIO (-5)
#define BROWNOUT_ECORRUPT (-84)
#define BROWNOUT_ENOENT (-2)
#define BROWNOUT_ENOSPC (-28)

// The device. Each call returns 0 or a negative error. One that breaks a rule of the flash fails the test.
int emubd_read(uint32_t block, uint32_t off, void *buf, size_t size);
int emubd_prog(uint32_t block, uint32_t off, const void *buf, size_t size);
int emubd_erase(uint32_t block);
int emubd_sync(void);

// The same by byte address. A range may span blocks, and is then one operation for each.
int emubd_read_at(uint64_t address, void *buf, size_t size);
int emubd_prog_at(uint64_t address, const void *buf, size_t size);
int emubd_erase_range(uint64_t address, size_t size);
// emubd_erase_at(address) erases one block, and emubd_erase_at(address, size) whole blocks.
#define emubd_erase_at(...) BROWNOUT_THIRD_(__VA_ARGS__, emubd_erase_range, brownout_erase_sector_at, 0)(__VA_ARGS__)
#define BROWNOUT_THIRD_(first, second, third, ...) third
int brownout_erase_sector_at(uint64_t address);
#define BROWNOUT_SECTOR_MAP_SLOT_ 25
#define BROWNOUT_ERASE_SIZE_SLOT_ 2

// The whole device as read-only memory, kept up to date until the end of the boot.
const void *emubd_map(void);

// A device that has a base address can be read through any pointer. Such a read of flash that is unreadable fails the test,
// unless the code defines this. It stands for the chip's fault handler, and the read then gives the damaged bytes.
void emubd_on_ecc_error(uintptr_t address);

// A variable that is declared with this keeps its value across a reboot, but not across a cut.
#define EMUBD_RETAINED __attribute__((section(".noinit")))

// These bytes are zero at first, and outlive every cut.
#define EMUBD_LEDGER_SIZE 4096
void *emubd_ledger(void);

// Wear and faults. Blocks wear only if ERASE_CYCLES is set.
uint32_t emubd_wear(uint32_t block);
void emubd_set_wear(uint32_t block, uint32_t wear);
int emubd_is_bad(uint32_t block);
void emubd_mark_bad(uint32_t block);
void emubd_flip_bit(uint32_t block, uint32_t bit);
uint32_t emubd_block_crc(uint32_t block);
uint32_t emubd_crc(void);

// The bytes that this boot has read, programmed or erased, for EMUBD_OP_READ, EMUBD_OP_PROG or EMUBD_OP_ERASE.
int64_t emubd_bytes(int operation);
void emubd_set_bytes(int operation, int64_t bytes);

void brownout_bench_start(void);
void brownout_bench_stop(void);

// Sends `size` bytes to the fuzzer, and puts its answer in their place. Returns the size of the answer.
size_t brownout_exchange(void *buffer, size_t size, size_t capacity);

// Marsaglia's 32-bit xorshift.
static inline uint32_t brownout_prng(uint32_t *state) {
    *state ^= *state << 13;
    *state ^= *state >> 17;
    *state ^= *state << 5;
    return *state;
}

#include "brownout_board.h"
#include "brownout_internal.h"

#ifdef __cplusplus
}
#endif

#include "brownout_check.h"
#include "brownout_fuzz.h"

#endif
