// The functions of brownout.h that are the same in both runtimes. src/engines/c/device-calls.ts answers them.

enum request {
    HELLO = 1, DONE, FAIL, DEFINE, READ, PROG, ERASE, SYNC, READ_AT, PROG_AT, ERASE_AT, LEDGER, SAVE_LEDGER, MAP,
    WEAR, SET_WEAR, IS_BAD, MARK_BAD, FLIP_BIT, BLOCK_CRC, CRC, BYTES, SET_BYTES, BENCH, EXCHANGE, NOTE, STACK,
    REREAD
};

// Each runtime supplies this. It sends `size` bytes of `data`, and puts the bytes that come back, if any, in `answer`.
static int64_t request(enum request kind, int64_t a, int64_t b, int64_t c, const void *data, size_t size, void *answer);

#define ASK(kind, a, b) request(kind, a, b, 0, NULL, 0, NULL)
// The code under test may define a function of the same name.
#define WEAK __attribute__((weak))

WEAK int emubd_erase_range(uint64_t address, size_t size) { return (int)ASK(ERASE_AT, (int64_t)address, (int64_t)size); }
WEAK uint32_t emubd_wear(uint32_t block) { return (uint32_t)ASK(WEAR, (int32_t)block, 0); }
WEAK void emubd_set_wear(uint32_t block, uint32_t wear) { ASK(SET_WEAR, (int32_t)block, wear); }
WEAK int emubd_is_bad(uint32_t block) { return (int)ASK(IS_BAD, (int32_t)block, 0); }
WEAK void emubd_mark_bad(uint32_t block) { ASK(MARK_BAD, (int32_t)block, 0); }
WEAK void emubd_flip_bit(uint32_t block, uint32_t bit) { ASK(FLIP_BIT, (int32_t)block, (int32_t)bit); }
WEAK uint32_t emubd_block_crc(uint32_t block) { return (uint32_t)ASK(BLOCK_CRC, (int32_t)block, 0); }
WEAK uint32_t emubd_crc(void) { return (uint32_t)ASK(CRC, 0, 0); }
WEAK int64_t emubd_bytes(int operation) { return ASK(BYTES, operation, 0); }
WEAK void emubd_set_bytes(int operation, int64_t bytes) { ASK(SET_BYTES, operation, bytes); }
WEAK void brownout_bench_start(void) { ASK(BENCH, 1, 0); }
WEAK void brownout_bench_stop(void) { ASK(BENCH, 0, 0); }

WEAK size_t brownout_exchange(void *buffer, size_t size, size_t capacity) {
    return (size_t)request(EXCHANGE, capacity < INT32_MAX ? (int64_t)capacity : INT32_MAX, 0, 0, buffer, size, buffer);
}
