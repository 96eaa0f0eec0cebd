// The part of wasm_runtime.c that only --check-memory needs: it keeps the shadow memory, and has a malloc that leaves gaps.
// A shadow byte from 0 to 7 says how many bytes at the end of its 8 are forbidden. These marks forbid them all.
// src/engines/wasm/memory-checks.ts words what is found.
#include <errno.h>

enum { ALLOCA_GAP = 0xca, GLOBAL_GAP = 0xf9, HEAP_GAP = 0xfa, FREED = 0xfd, GUARD = 0xfe };
#define SHADOW_OF(address) ((uint8_t *)(CACHE_START - RAM_SPAN / 8 + ((uintptr_t)(address) - RAM_START) / 8))

extern char __stack_high[], __heap_base[];
void brownout_note_globals(const void *table, size_t count);
void brownout_note_heap(const void *first_block);
__attribute__((noreturn)) void brownout_bad_free(const void *pointer);

// The range must be within RAM_SPAN.
INLINE int is_forbidden(uintptr_t address, size_t size) {
    if (size == 0) return 0;
    const uint8_t *shadow = SHADOW_OF(address), *last = SHADOW_OF(address + size - 1);
    for (; shadow + 8 <= last; shadow += 8) if (*(const eight *)shadow != 0) return 1;
    for (; shadow < last; shadow++) if (*shadow != 0) return 1;
    return *last + (address + size - 1) % 8 >= 8;
}

// Allows `size` bytes from an address that is a multiple of 8, and gives the rest of `total` bytes the mark.
TRUSTED(brownout_mark) void brownout_mark(uintptr_t address, size_t size, size_t total, int mark) {
    uint8_t *shadow = SHADOW_OF(address);
    fill(shadow, 0, size / 8);
    fill(shadow + size / 8, mark, total / 8 - size / 8);
    if (size % 8 != 0) shadow[size / 8] = 8 - size % 8;
}

// What the compiler's instrumentation calls. Its values from 1 to 7 count the bytes that are allowed.
#define SET_SHADOW(mark) \
    TRUSTED(set_shadow_##mark) void __asan_set_shadow_##mark(uint8_t *shadow, size_t size) { \
        fill(shadow, 0x##mark < 8 ? -0x##mark & 7 : 0x##mark, size); \
    }
SET_SHADOW(00) SET_SHADOW(01) SET_SHADOW(02) SET_SHADOW(03) SET_SHADOW(04) SET_SHADOW(05) SET_SHADOW(06) SET_SHADOW(07)
SET_SHADOW(f1) SET_SHADOW(f2) SET_SHADOW(f3) SET_SHADOW(f5) SET_SHADOW(f8)

struct global { uintptr_t address; size_t size, size_with_gap; const char *name; uint32_t unused[4]; };

TRUSTED(register_globals) void __asan_register_globals(const struct global *table, size_t count) {
    for (const struct global *global = table; global < table + count; global++) {
        size_t whole = global->size & -8;
        brownout_mark(global->address + whole, global->size - whole, global->size_with_gap - whole, GLOBAL_GAP);
    }
    brownout_note_globals(table, count);
}

void __asan_alloca_poison(uintptr_t address, size_t size) {
    brownout_mark(address - 32, 0, 32, ALLOCA_GAP);
    brownout_mark(address, size, (size + 63) & -32, ALLOCA_GAP);
}

void __asan_allocas_unpoison(uintptr_t from, uintptr_t to) {
    if (from != 0 && from < to) brownout_mark(from, 0, to - from, 0);
}

// A longjmp leaves frames that never clear their marks.
void __asan_handle_no_return(void) {
    __asan_allocas_unpoison((uintptr_t)__builtin_frame_address(0) & -8, (uintptr_t)__stack_high);
}

void *__asan_memcpy(void *to, const void *from, size_t size) { return brownout_copy(to, from, size); }
void *__asan_memmove(void *to, const void *from, size_t size) { return brownout_copy(to, from, size); }
void *__asan_memset(void *to, int byte, size_t size) { return brownout_fill(to, byte, size); }
size_t __asan_load_cxx_array_cookie(const size_t *cookie) { return *cookie; }
void __asan_poison_cxx_array_cookie(void *cookie) {}
void __asan_init(void) {}
void __asan_version_mismatch_check_v8(void) {}
void __asan_unregister_globals(const struct global *table, size_t count) {}
void __asan_before_dynamic_init(const char *unit) {}
void __asan_after_dynamic_init(void) {}
void __sanitizer_annotate_contiguous_container(void *start, void *end, void *old_end, void *new_end) {}
void __sanitizer_annotate_double_ended_contiguous_container(void *a, void *b, void *c, void *d, void *e, void *f) {}

// Each block has a power of two of bytes, after a header that is also the gap between it and the block before.
// The blocks follow each other up to a header of zeros.
enum state { UNUSED, ALLOCATED = 0x4c495645, RELEASED = 0x46524545 };
struct block { size_t stride, size; enum state state; struct block *next; uint32_t unused[4]; };

// A freed block is not used again until this many bytes of blocks of its size have been freed after it.
#define QUARANTINE_BYTES (32 * 1024)
#define SIZE_CLASSES 27
static struct heap {
    struct block *top;
    uintptr_t end;
    struct queue { struct block *first, *last; size_t bytes; } freed[SIZE_CLASSES];
} *const heap = (struct heap *)(CACHE_START + sizeof(struct cache));

INLINE uintptr_t memory_end(void) {
    return __builtin_wasm_memory_size(0) * 65536;
}

TRUSTED(brownout_start_checks) void brownout_start_checks(void) {
    fill((uint8_t *)heap, 0, sizeof *heap);
    heap->top = (struct block *)(((uintptr_t)__heap_base + 31) & -32);
    heap->end = memory_end();
    brownout_mark((uintptr_t)heap->top, 0, heap->end - (uintptr_t)heap->top, HEAP_GAP);
    brownout_mark(GUARD_START, 0, STACK_START - GUARD_START, GUARD);
    brownout_note_heap(heap->top);
}

INLINE struct block *take(size_t stride) {
    struct block *block = heap->top;
    block->stride = stride;
    heap->top = (struct block *)((uintptr_t)block + stride);
    return block;
}

INLINE struct block *new_block(size_t capacity, size_t alignment) {
    size_t needed = capacity + alignment + 2 * sizeof(struct block);
    if (heap->end - (uintptr_t)heap->top < needed) {
        uintptr_t start = memory_end();
        size_t pages = needed / 65536 + 1;
        if (start + pages * 65536 > RAM_START + RAM_SPAN || __builtin_wasm_memory_grow(0, pages) == (size_t)-1) return NULL;
        // emubd_map also grows the memory.
        if (start != heap->end) take(start - (uintptr_t)heap->top);
        heap->end = start + pages * 65536;
        brownout_mark(start, 0, pages * 65536, HEAP_GAP);
    }
    size_t padding = -(uintptr_t)(heap->top + 1) & (alignment - 1);
    if (padding != 0) take(padding);
    return take(sizeof(struct block) + capacity);
}

TRUSTED(brownout_allocate) void *brownout_allocate(size_t alignment, size_t size) {
    if (size > RAM_SPAN || alignment > RAM_SPAN) return NULL;
    int class = size <= 32 ? 5 : 32 - __builtin_clz(size - 1);
    size_t capacity = (size_t)1 << class;
    struct queue *queue = &heap->freed[class];
    struct block *block = queue->first;
    if (queue->bytes >= QUARANTINE_BYTES + capacity && alignment <= sizeof(struct block)) {
        queue->first = block->next;
        queue->bytes -= capacity;
    } else if ((block = new_block(capacity, alignment)) == NULL) return NULL;
    block->size = size;
    block->state = ALLOCATED;
    brownout_mark((uintptr_t)(block + 1), size, capacity, HEAP_GAP);
    return block + 1;
}

TRUSTED(brownout_block_size) size_t brownout_block_size(void *pointer) {
    struct block *block = (struct block *)pointer - 1;
    int is_in_heap = (char *)block >= __heap_base && block < heap->top && (uintptr_t)block % sizeof *block == 0;
    if (!is_in_heap || block->state != ALLOCATED) brownout_bad_free(pointer);
    return block->size;
}

TRUSTED(brownout_release) void brownout_release(void *pointer) {
    if (pointer == NULL) return;
    brownout_block_size(pointer);
    struct block *block = (struct block *)pointer - 1;
    size_t capacity = block->stride - sizeof *block;
    struct queue *queue = &heap->freed[__builtin_ctz(capacity)];
    block->state = RELEASED;
    *(queue->bytes == 0 ? &queue->first : &queue->last->next) = block;
    queue->last = block;
    queue->bytes += capacity;
    brownout_mark((uintptr_t)pointer, 0, capacity, FREED);
}

WEAK void *malloc(size_t size) { return brownout_allocate(1, size); }
WEAK void *aligned_alloc(size_t alignment, size_t size) { return brownout_allocate(alignment ? alignment : 1, size); }
WEAK void free(void *pointer) { brownout_release(pointer); }
WEAK size_t malloc_usable_size(void *pointer) { return pointer ? brownout_block_size(pointer) : 0; }
WEAK int posix_memalign(void **result, size_t alignment, size_t size) {
    return (*result = aligned_alloc(alignment, size)) ? 0 : ENOMEM;
}

WEAK void *calloc(size_t count, size_t size) {
    void *pointer = __builtin_mul_overflow(count, size, &size) ? NULL : malloc(size);
    return pointer ? brownout_fill(pointer, 0, size) : NULL;
}

WEAK void *realloc(void *old, size_t size) {
    size_t old_size = malloc_usable_size(old);
    void *pointer = malloc(size);
    if (pointer == NULL) return NULL;
    brownout_copy(pointer, old, size < old_size ? size : old_size);
    free(old);
    return pointer;
}

// The C library uses these names inside itself. Without them, its own malloc would be linked in the place of this one.
void *__libc_malloc(size_t size) { return malloc(size); }
void *__libc_calloc(size_t count, size_t size) { return calloc(count, size); }
void __libc_free(void *pointer) { free(pointer); }
