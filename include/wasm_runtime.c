// The part of the wasm engine that lives inside the module.
#include <stdio.h>
#include <string.h>

#include "device_calls.h"

// Address 0 is valid memory in wasm. The engine keeps this much of it unused, and checks that it stays so.
#define NULL_GUARD_BYTES 1024

__attribute__((noreturn)) void brownout_null_access(void);
void brownout_open_ledger(void *ledger);
int brownout_read(uint32_t block, uint32_t off, void *buf, size_t size);
int brownout_prog(uint32_t block, uint32_t off, const void *buf, size_t size);
// JavaScript takes a double much more quickly than an int64_t.
double brownout_request(int kind, double a, double b, double c, const void *data, size_t size, void *answer);
void __wasm_call_ctors(void);

static _Alignas(16) uint8_t ledger[EMUBD_LEDGER_SIZE];
static int ledger_open;

__attribute__((export_name("boot"))) void brownout_boot(int index) {
    // What is still in a buffer when the power fails would be lost.
    setvbuf(stdout, NULL, _IONBF, 0);
    __wasm_call_ctors();
    brownout_run_case(index);
}

__attribute__((export_name("evaluate"))) int64_t brownout_evaluate_export(int index) {
    return brownout_evaluate(index);
}

static int64_t request(enum request kind, int64_t a, int64_t b, int64_t c, const void *data, size_t size, void *answer) {
    return (int64_t)brownout_request(kind, (double)a, (double)b, (double)c, data, size, answer);
}

void *emubd_ledger(void) {
    if (!ledger_open) brownout_open_ledger(ledger);
    ledger_open = 1;
    return ledger;
}

_Noreturn void __assert_fail(const char *condition, const char *file, int line, const char *function) {
    brownout_fail(file, line, condition);
}

_Noreturn void __ubsan_handle_type_mismatch_minimal_abort(void) {
    brownout_null_access();
}

// The C library's versions of the rest do not notice a null pointer, and leave the module for every short copy.
// These call nothing, which spares them V8's stack check. The engine reports a trap in one as a null access.
#define UNALIGNED __attribute__((aligned(1), may_alias))
typedef uint16_t UNALIGNED two;
typedef uint32_t UNALIGNED four;
typedef uint64_t UNALIGNED eight;
typedef uint8_t __attribute__((vector_size(16))) UNALIGNED sixteen;
#define INLINE static inline __attribute__((always_inline))

INLINE void check(const void *pointer, size_t size) {
    if (__builtin_expect((uintptr_t)pointer < NULL_GUARD_BYTES, 0) && size != 0) __builtin_trap();
}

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

void *memmove(void *to, const void *from, size_t size) {
    check(to, size);
    check(from, size);
    move(to, from, size);
    return to;
}

void *memcpy(void *to, const void *from, size_t size) {
    check(to, size);
    check(from, size);
    move(to, from, size);
    return to;
}

void *brownout_copy(void *, const void *, size_t) __attribute__((alias("memcpy")));

// Copies of parts of the disk, so that most operations need not leave the module. disk-cache.ts fills this in.
#define LINE_SLOTS 256
#define LINE_SHIFT 12
static struct {
    // A short overrun of the variable before this must not reach the cache.
    uint8_t margin[1024];
    struct cache {
        uint32_t operations_left, bytes_read, memory_end, unaligned;
        struct write_buffer { uint32_t block, off, size, left, origin; } write_buffer;
        uint32_t erase_size, unused[6];
        struct line { uint32_t block, start, size, origin; } lines[LINE_SLOTS];
        uint8_t data[128 * 1024];
    } cache;
} __attribute__((aligned(64))) guarded;

__attribute__((export_name("cache"))) struct cache *brownout_cache(void) {
    return &guarded.cache;
}

// The engine reports a buffer that is null or outside memory, and an operation past the boot's budget.
INLINE int is_allowed(const void *buf, size_t size) {
    return guarded.cache.operations_left != 0 && (uintptr_t)buf - NULL_GUARD_BYTES <= guarded.cache.memory_end - NULL_GUARD_BYTES - size;
}

INLINE int read_block(uint32_t block, uint32_t off, void *buf, size_t size) {
    const struct line *line = &guarded.cache.lines[(block + 37 * (off >> LINE_SHIFT)) % LINE_SLOTS];
    uint32_t into = off - line->start;
    if (line->block != block || into >= line->size || size - 1 >= line->size - into
            || ((off | size) & guarded.cache.unaligned) || !is_allowed(buf, size)) {
        return brownout_read(block, off, buf, size);
    }
    guarded.cache.operations_left--;
    guarded.cache.bytes_read += size;
    move(buf, (const uint8_t *)(uintptr_t)(line->origin + off), size);
    return 0;
}

INLINE int prog_block(uint32_t block, uint32_t off, const void *buf, size_t size) {
    struct write_buffer *buffer = &guarded.cache.write_buffer;
    if (buffer->left == 0 || buffer->block != block || buffer->off != off || buffer->size != size || !is_allowed(buf, size)) {
        return brownout_prog(block, off, buf, size);
    }
    guarded.cache.operations_left--;
    buffer->left--;
    buffer->off += size;
    move((uint8_t *)(uintptr_t)(buffer->origin + off), buf, size);
    return 0;
}

WEAK int emubd_read(uint32_t block, uint32_t off, void *buf, size_t size) {
    return read_block(block, off, buf, size);
}

WEAK int emubd_prog(uint32_t block, uint32_t off, const void *buf, size_t size) {
    return prog_block(block, off, buf, size);
}

// An access by address that stays in one block is one operation. The engine splits the others.
INLINE int is_in_one_block(uint64_t address, size_t size) {
    uint32_t erase_size = guarded.cache.erase_size;
    return address < 1u << 31 && erase_size != 0 && size - 1 < erase_size - (uint32_t)address % erase_size;
}

WEAK int emubd_read_at(uint64_t address, void *buf, size_t size) {
    if (!is_in_one_block(address, size)) return (int)request(READ_AT, (int64_t)address, size, 0, NULL, 0, buf);
    return read_block((uint32_t)address / guarded.cache.erase_size, (uint32_t)address % guarded.cache.erase_size, buf, size);
}

WEAK int emubd_prog_at(uint64_t address, const void *buf, size_t size) {
    if (!is_in_one_block(address, size)) return (int)request(PROG_AT, (int64_t)address, 0, 0, buf, size, NULL);
    return prog_block((uint32_t)address / guarded.cache.erase_size, (uint32_t)address % guarded.cache.erase_size, buf, size);
}

void *memset(void *to, int byte, size_t size) {
    check(to, size);
    uint8_t *target = to;
    for (; size >= 16; size -= 16, target += 16) *(sixteen *)target = (sixteen){0} + (uint8_t)byte;
    while (size-- > 0) *target++ = (uint8_t)byte;
    return to;
}

int memcmp(const void *a, const void *b, size_t size) {
    check(a, size);
    check(b, size);
    const uint8_t *left = a, *right = b;
    for (; size >= 8 && *(const eight *)left == *(const eight *)right; size -= 8) left += 8, right += 8;
    for (; size > 0; size--, left++, right++) {
        if (*left != *right) return *left - *right;
    }
    return 0;
}

size_t strlen(const char *text) {
    check(text, 1);
    size_t length = 0;
    while (text[length] != 0) length++;
    return length;
}

int strcmp(const char *a, const char *b) {
    check(a, 1);
    check(b, 1);
    while (*a != 0 && *a == *b) a++, b++;
    return (uint8_t)*a - (uint8_t)*b;
}
