// The part of the wasm engine that lives inside the module.
#include <stdio.h>
#include <string.h>

#include "device_calls.h"

// As in src/engines/wasm/address-space.ts.
#define RAM_START 0x24000000u
#define RAM_SPAN (1u << 26)
#define SCRATCH ((uint8_t *)RAM_START)
#define LEDGER_START (RAM_START + 0x3000)
#define GUARD_START (RAM_START + 0x4000)
#define STACK_START (RAM_START + 0x5000)
#define CACHE_START (RAM_START - 3 * 65536)

// Only such a function can reach the memory below RAM_START, and nothing checks its accesses (see confine.ts).
// So it must test every pointer that comes from the code under test.
#define TRUSTED(name) __attribute__((noinline, export_name("trusted:" #name)))
#define INLINE static inline __attribute__((always_inline))
#define UNLIKELY(condition) __builtin_expect(condition, 0)

void brownout_open_ledger(void);
int brownout_read(uint32_t block, uint32_t off, void *buf, size_t size);
int brownout_prog(uint32_t block, uint32_t off, const void *buf, size_t size);
// JavaScript takes a double much more quickly than an int64_t.
double brownout_request(int kind, double a, double b, double c, const void *data, size_t size, void *answer);
// The engine's memmove and memset, which know flash and report bad addresses. The first returns 0 after an ECC error.
int brownout_slow_copy(uintptr_t to, uintptr_t from, size_t size, int handles_ecc_errors);
void brownout_slow_fill(uintptr_t to, int byte, size_t size);
void __wasm_call_ctors(void);

WEAK void emubd_on_ecc_error(uintptr_t address);
void *brownout_copy(void *to, const void *from, size_t size);
void *brownout_fill(void *to, int byte, size_t size);

// The C library's memmove and memset leave the module for every call, which costs more than a short loop does.
#define UNALIGNED __attribute__((aligned(1), may_alias))
typedef uint16_t UNALIGNED two;
typedef uint32_t UNALIGNED four;
typedef uint64_t UNALIGNED eight;
typedef uint8_t __attribute__((vector_size(16))) UNALIGNED sixteen;

// Copies from both ends, so that the two pieces cover any size up to twice the type's.
#define COPY_ENDS(type) do { \
    type first = *(const type *)from, last = *(const type *)(from + size - sizeof(type)); \
    *(type *)to = first; \
    *(type *)(to + size - sizeof(type)) = last; \
} while (0)

// Each piece is read before a write can reach it, so the ranges may overlap.
INLINE void move(uint8_t *to, const uint8_t *from, size_t size) {
    if (size == 1) *to = *from;
    else if (size < 4) {
        if (size != 0) COPY_ENDS(two);
    } else if (size < 8) COPY_ENDS(four);
    else if (size <= 16) COPY_ENDS(eight);
    else if ((uintptr_t)to - (uintptr_t)from >= size) {
        sixteen last = *(const sixteen *)(from + size - 16);
        for (size_t at = 0; at < size - 16; at += 16) *(sixteen *)(to + at) = *(const sixteen *)(from + at);
        *(sixteen *)(to + size - 16) = last;
    } else {
        sixteen first = *(const sixteen *)from;
        for (size_t at = size; at > 16; at -= 16) *(sixteen *)(to + at - 16) = *(const sixteen *)(from + at - 16);
        *(sixteen *)to = first;
    }
}

INLINE void fill(uint8_t *to, int byte, size_t size) {
    for (; size >= 16; size -= 16, to += 16) *(sixteen *)to = (sixteen){0} + (uint8_t)byte;
    while (size-- > 0) *to++ = (uint8_t)byte;
}

// Copies of parts of the main device, so that most operations need not leave the module. disk-cache.ts fills this in.
#define LINE_SLOTS 256
#define LINE_SHIFT 12
#define SECTOR_RUNS 8
static struct cache {
    uint32_t operations_left, bytes_read, ram_bytes, unaligned;
    struct write_buffer { uint32_t block, off, size, left, origin; } write_buffer;
    uint32_t is_mapped, base_address, is_ledger_open, unused[4];
    struct sectors { uint32_t offset, bytes, first_block, size; } sectors[SECTOR_RUNS];
    struct line { uint32_t block, start, size, origin; } lines[LINE_SLOTS];
    uint8_t data[128 * 1024];
} *const cache = (struct cache *)CACHE_START;

#ifdef BROWNOUT_CHECK_MEMORY
#include "wasm_memory_checks.c"
#else
#define is_forbidden(address, size) 0
#define brownout_start_checks()
#endif

// Such a range may still pass the end of memory, where it traps.
INLINE int is_ram(const void *pointer, size_t size) {
    return (((uintptr_t)pointer - RAM_START) | size) < RAM_SPAN && !is_forbidden((uintptr_t)pointer, size);
}

__attribute__((export_name("boot"))) void brownout_boot(int index) {
    brownout_start_checks();
    // What is still in a buffer when the power fails would be lost.
    setvbuf(stdout, NULL, _IONBF, 0);
    __wasm_call_ctors();
    brownout_run_case(index);
}

__attribute__((export_name("evaluate"))) int64_t brownout_evaluate_export(int index) {
    brownout_start_checks();
    return brownout_evaluate(index);
}

static int64_t request(enum request kind, int64_t a, int64_t b, int64_t c, const void *data, size_t size, void *answer) {
    return (int64_t)brownout_request(kind, (double)a, (double)b, (double)c, data, size, answer);
}

TRUSTED(emubd_ledger) void *emubd_ledger(void) {
    if (!cache->is_ledger_open) brownout_open_ledger();
    cache->is_ledger_open = 1;
    return (void *)LEDGER_START;
}

_Noreturn void __assert_fail(const char *condition, const char *file, int line, const char *function) {
    brownout_fail(file, line, condition);
}

// The engine deals with a buffer that is not in RAM, and with an operation past the boot's budget. `size` is at most a line.
INLINE int may_use_cache(const void *buf, size_t size) {
    return cache->operations_left != 0 && (uintptr_t)buf - RAM_START <= cache->ram_bytes - size
            && !is_forbidden((uintptr_t)buf, size);
}

INLINE int read_cached(uint32_t block, uint32_t off, void *buf, size_t size) {
    const struct line *line = &cache->lines[(block + 37 * (off >> LINE_SHIFT)) % LINE_SLOTS];
    uint32_t into = off - line->start;
    if (line->block != block || into >= line->size || size - 1 >= line->size - into || !may_use_cache(buf, size)) return 0;
    cache->operations_left--;
    cache->bytes_read += size;
    move(buf, (const uint8_t *)(uintptr_t)(line->origin + off), size);
    return 1;
}

INLINE int read_block(uint32_t block, uint32_t off, void *buf, size_t size) {
    if (((off | size) & cache->unaligned) == 0 && read_cached(block, off, buf, size)) return 0;
    return brownout_read(block, off, buf, size);
}

INLINE int prog_block(uint32_t block, uint32_t off, const void *buf, size_t size) {
    struct write_buffer *buffer = &cache->write_buffer;
    if (buffer->left == 0 || buffer->block != block || buffer->off != off || buffer->size != size
            || !may_use_cache(buf, size)) {
        return brownout_prog(block, off, buf, size);
    }
    cache->operations_left--;
    buffer->left--;
    buffer->off += size;
    move((uint8_t *)(uintptr_t)(buffer->origin + off), buf, size);
    return 0;
}

// Finds the block and the offset of a range that lies in one block. The engine splits the others.
INLINE int locate(uint64_t address, size_t size, uint32_t *block, uint32_t *off) {
    for (const struct sectors *run = cache->sectors; address >> 32 == 0 && run < cache->sectors + SECTOR_RUNS; run++) {
        uint32_t into = (uint32_t)address - run->offset;
        if (into >= run->bytes) continue;
        *block = run->first_block + into / run->size;
        *off = into % run->size;
        return size - 1 < run->size - *off;
    }
    return 0;
}

TRUSTED(emubd_read) WEAK int emubd_read(uint32_t block, uint32_t off, void *buf, size_t size) {
    return read_block(block, off, buf, size);
}

TRUSTED(emubd_prog) WEAK int emubd_prog(uint32_t block, uint32_t off, const void *buf, size_t size) {
    return prog_block(block, off, buf, size);
}

TRUSTED(emubd_read_at) WEAK int emubd_read_at(uint64_t address, void *buf, size_t size) {
    uint32_t block, off;
    if (locate(address, size, &block, &off)) return read_block(block, off, buf, size);
    return (int)brownout_request(READ_AT, (double)(int64_t)address, size, 0, NULL, 0, buf);
}

TRUSTED(emubd_prog_at) WEAK int emubd_prog_at(uint64_t address, const void *buf, size_t size) {
    uint32_t block, off;
    if (locate(address, size, &block, &off)) return prog_block(block, off, buf, size);
    return (int)brownout_request(PROG_AT, (double)(int64_t)address, 0, 0, buf, size, NULL);
}

// A copy that is not simply from RAM to RAM.
INLINE void copy_unusual(void *to, uintptr_t from, size_t size) {
    uint32_t block, off;
    if (cache->is_mapped && locate(from - cache->base_address, size, &block, &off) && read_cached(block, off, to, size)) return;
    if (brownout_slow_copy((uintptr_t)to, from, size, emubd_on_ecc_error != NULL)) return;
    // The handler may use flash too.
    sixteen kept = *(sixteen *)SCRATCH;
    emubd_on_ecc_error(from);
    *(sixteen *)SCRATCH = kept;
}

TRUSTED(brownout_copy) void *brownout_copy(void *to, const void *from, size_t size) {
    if (UNLIKELY(!is_ram(to, size) || !is_ram(from, size))) copy_unusual(to, (uintptr_t)from, size);
    else move(to, from, size);
    return to;
}

TRUSTED(brownout_fill) void *brownout_fill(void *to, int byte, size_t size) {
    if (UNLIKELY(!is_ram(to, size))) brownout_slow_fill((uintptr_t)to, byte, size);
    else fill(to, byte, size);
    return to;
}

// confine.ts makes a load or a store call these if it is outside RAM, or forbidden. The value passes through SCRATCH.
// `pointer` counts from RAM_START. A pointer below RAM is bad even if `offset` brings it back, as it is without these calls.
INLINE uintptr_t address_of(uint32_t pointer, uint32_t offset) {
    return RAM_START + pointer + (pointer + offset < pointer && pointer + offset < RAM_SPAN ? 0 : offset);
}

TRUSTED(brownout_load) void brownout_load(uint32_t pointer, uint32_t offset, uint32_t size) {
    copy_unusual(SCRATCH, address_of(pointer, offset), size);
}

TRUSTED(brownout_store) void brownout_store(uint32_t pointer, uint32_t offset, uint32_t size) {
    brownout_slow_copy(address_of(pointer, offset), (uintptr_t)SCRATCH, size, 0);
}

WEAK void *memcpy(void *, const void *, size_t) __attribute__((alias("brownout_copy")));
WEAK void *memmove(void *, const void *, size_t) __attribute__((alias("brownout_copy")));
WEAK void *memset(void *, int, size_t) __attribute__((alias("brownout_fill")));

// These read no byte of flash past the one that decides their result, since it may be unreadable.
WEAK int memcmp(const void *a, const void *b, size_t size) {
    const uint8_t *left = a, *right = b;
    if ((((uintptr_t)a - RAM_START) | ((uintptr_t)b - RAM_START)) < RAM_SPAN) {
        for (; size >= 8 && *(const eight *)left == *(const eight *)right; size -= 8) left += 8, right += 8;
    }
    for (; size > 0; size--, left++, right++) {
        if (*left != *right) return *left - *right;
    }
    return 0;
}

WEAK size_t strlen(const char *text) {
    size_t length = 0;
    while (text[length] != 0) length++;
    return length;
}
