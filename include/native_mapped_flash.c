// The part of native_runtime.c that puts flash at its base address.
//
// The addresses of a device are reserved, with no access allowed. When an instruction faults there, the handler fetches
// the bytes that it reads, opens the page, and lets that one instruction run. Then it closes the page, and sends what the
// instruction stored. This needs the size of the access and a single step, and both are written only for x86-64.
#include <malloc.h>

enum { MAPPED_MAX = 16, PAGE_BYTES = 4096, LOWEST_MAPPABLE = 65536, OPEN_PAGES_MAX = 4 };
enum { HANDLES_ERRORS = 1, PEEKS = 2 };

WEAK void emubd_on_ecc_error(uintptr_t address);

static struct mapped { uint64_t start, reserved, end; } mapped[MAPPED_MAX];
static int mapped_count;

static const struct mapped *flash_at(const volatile void *pointer) {
    for (int i = 0; i < mapped_count; i++) {
        if ((uintptr_t)pointer >= mapped[i].start && (uintptr_t)pointer < mapped[i].end) return &mapped[i];
    }
    return NULL;
}

// Returns whether the bytes were readable.
static int fetch(void *to, uintptr_t address, size_t size) {
    return (int)request(LOAD, (int64_t)address, (int64_t)size, emubd_on_ecc_error ? HANDLES_ERRORS : 0, NULL, 0, to);
}

// The usual heap starts at a random low address, which flash may need. Until that is reserved, malloc uses high ones.
#ifdef M_MMAP_THRESHOLD
#define USE_LOW_HEAP(allowed) mallopt(M_MMAP_THRESHOLD, (allowed) ? 128 * 1024 : 0)
static void avoid_low_heap(void) { USE_LOW_HEAP(0); }
__attribute__((used, section(".preinit_array"))) static void (*const before_libraries)(void) = avoid_low_heap;
#else
#define USE_LOW_HEAP(allowed)
#endif

// Linux keeps the lowest pages from most processes, so the reserved part may start later than the flash.
static int reserve(struct mapped *range) {
    int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | MAP_FIXED_NOREPLACE;
    for (range->reserved = range->start & -PAGE_BYTES; range->reserved < range->end; range->reserved += PAGE_BYTES) {
        void *wanted = (void *)(uintptr_t)range->reserved;
        if (mmap(wanted, range->end - range->reserved, PROT_NONE, flags, -1, 0) == wanted) break;
        if (range->reserved >= LOWEST_MAPPABLE) return 0;
    }
    return 1;
}

static void reserve_flash(void) {
    // That is no failure, since the code may not use pointers at all.
    static const char taken[] = "the native process has other memory at the base address, so pointers do not reach the flash";
    struct emubd_device_info info;
    for (int device = 0; emubd_get_device(device, &info) == 0; device++) {
        if (info.base_address < 0) continue;
        struct mapped range = {.start = (uint64_t)info.base_address, .end = (uint64_t)info.base_address + info.size};
        if (mapped_count < MAPPED_MAX && reserve(&range)) mapped[mapped_count++] = range;
        else request(WARN, 0, 0, 0, taken, sizeof taken - 1, NULL);
    }
}

#ifdef __x86_64__
enum { TRAP_FLAG = 0x100, WRITE_FAULT = 2 };

struct access { size_t size; int only_stores; };

static struct access decode_two_byte(uint8_t opcode, size_t operand_size, uint8_t prefix) {
    if (opcode == 0xb6 || opcode == 0xbe || (opcode & 0xf0) == 0x90) return (struct access){1, 1};
    if (opcode == 0xb7 || opcode == 0xbf) return (struct access){2, 1};
    if ((opcode & 0xf0) == 0x40 || (opcode >= 0xa3 && opcode <= 0xc3)) return (struct access){operand_size, 0};
    // The rest are SSE.
    if (opcode == 0x6e || opcode == 0x2a || (opcode == 0x7e && prefix != 0xf3)) return (struct access){operand_size == 8 ? 8 : 4, 1};
    if (opcode == 0x7e || opcode == 0xd6 || (opcode & 0xfa) == 0x12 || prefix == 0xf2) return (struct access){8, 1};
    if (opcode == 0x2e || opcode == 0x2f) return (struct access){prefix == 0x66 ? 8 : 4, 1};
    return (struct access){prefix == 0xf3 && opcode != 0x6f && opcode != 0x7f ? 4 : 16, 1};
}

// The size of an instruction's access, and whether it writes without reading first.
static struct access decode(const uint8_t *code) {
    size_t operand_size = 4;
    uint8_t prefix = 0;
    for (;; code++) {
        if (*code == 0x66 || *code == 0xf2 || *code == 0xf3) prefix = *code;
        else if ((*code & 0xe7) != 0x26 && (*code & 0xfc) != 0x64 && *code != 0xf0) break;
        if (*code == 0x66) operand_size = 2;
    }
    if ((*code & 0xf0) == 0x40 && (*code++ & 8)) operand_size = 8;
    if (*code == 0x0f) return decode_two_byte(code[1], operand_size, prefix);
    // AVX and AVX-512 are taken to use their whole vector.
    if (*code == 0xc4 || *code == 0xc5) return (struct access){code[*code == 0xc4 ? 2 : 1] & 4 ? 32 : 16, 1};
    if (*code == 0x62) return (struct access){16u << (code[3] >> 5 & 3), 1};
    if ((*code & 0xf8) == 0xd8) return (struct access){*code == 0xdb ? 10 : *code & 4 ? 8 : 4, 1};
    int is_move = (*code & 0xfe) == 0x88 || (*code & 0xfe) == 0xc6 || (*code & 0xf0) == 0xa0;
    return (struct access){*code == 0x63 ? 4 : *code & 1 ? operand_size : 1, is_move};
}

// The instruction that is running with pages of flash open.
static struct step {
    uintptr_t pages[OPEN_PAGES_MAX], store_address;
    int page_count;
    size_t store_size;
    greg_t instruction;
} step;

static void protect(uintptr_t page, int rights) {
    mprotect((void *)page, PAGE_BYTES, rights);
}

static void finish_step(void) {
    struct step done = step;
    uint8_t stored[64];
    step = (struct step){0};
    raw_copy(stored, (const void *)done.store_address, done.store_size);
    for (int i = 0; i < done.page_count; i++) protect(done.pages[i], PROT_NONE);
    if (done.store_size > 0) request(STORE, (int64_t)done.store_address, 0, 0, stored, done.store_size, NULL);
}

// Under a debugger a page may stay open, so all of it must be right. Returns whether reads of it can only be copies.
static int fill_page(const struct mapped *flash, uintptr_t page) {
    uint8_t bytes[PAGE_BYTES];
    uintptr_t from = page < flash->start ? flash->start : page;
    size_t size = (page + PAGE_BYTES < flash->end ? page + PAGE_BYTES : flash->end) - from;
    int is_plain = (int)request(LOAD, (int64_t)from, (int64_t)size, PEEKS, NULL, 0, bytes);
    raw_copy((void *)from, bytes, size);
    return is_plain;
}

static void start_step(const struct mapped *flash, uintptr_t address, greg_t *registers) {
    if (address < flash->reserved) {
        GIVE_UP("Linux lets no process use the flash at 0x%08zx through a pointer; run without --native", (size_t)address);
    }
    const char *preload = getenv("LD_PRELOAD");
    if (preload && strstr(preload, "vgpreload")) GIVE_UP("under Valgrind, flash cannot be used through a pointer");
    // One instruction faults twice if it copies from flash to flash. Any other open page was left for a debugger.
    if (step.instruction != registers[REG_RIP] || step.page_count > OPEN_PAGES_MAX - 2) finish_step();
    struct access access = decode((const uint8_t *)registers[REG_RIP]);
    int stores = registers[REG_ERR] & WRITE_FAULT, loads = !stores || !access.only_stores;
    size_t size = access.size < flash->end - address ? access.size : flash->end - address;
    uint8_t loaded[64];
    if (loads && !fetch(loaded, address, size)) emubd_on_ecc_error(address);
    int first = step.page_count, needs_trap = stores || !debugged;
    for (uintptr_t page = address & -PAGE_BYTES; page < address + size; page += PAGE_BYTES) {
        protect(step.pages[step.page_count++] = page, PROT_READ | PROT_WRITE);
        if (debugged && !fill_page(flash, page)) needs_trap = 1;
    }
    if (loads) raw_copy((void *)address, loaded, size);
    if (stores) step.store_address = address, step.store_size = size;
    for (int i = first; i < step.page_count && !stores; i++) protect(step.pages[i], PROT_READ);
    step.instruction = registers[REG_RIP];
    // The trap would end a debugger's `next`, so there a plain page stays readable until the next request.
    if (needs_trap) registers[REG_EFL] |= TRAP_FLAG;
}

// Returns whether the signal was about flash, and the code can go on.
static int serve_flash(int number, siginfo_t *info, ucontext_t *context) {
    greg_t *registers = context->uc_mcontext.gregs;
    if (number == SIGTRAP && (registers[REG_EFL] & TRAP_FLAG)) {
        registers[REG_EFL] &= ~TRAP_FLAG;
        // A failure or a cut in the store belongs to the line of the instruction that has just run.
        greg_t next = registers[REG_RIP];
        if (step.page_count > 0) registers[REG_RIP] = step.instruction;
        finish_step();
        registers[REG_RIP] = next;
        return 1;
    }
    const struct mapped *flash = number == SIGSEGV && info->si_code != SI_KERNEL ? flash_at(info->si_addr) : NULL;
    if (flash == NULL || (uintptr_t)info->si_addr == (uintptr_t)registers[REG_RIP]) return 0;
    start_step(flash, (uintptr_t)info->si_addr, registers);
    return 1;
}

static void close_flash(void) {
    if (step.page_count > 0) finish_step();
}
#else
static int serve_flash(int number, siginfo_t *info, ucontext_t *context) {
    if (number == SIGSEGV && flash_at(info->si_addr)) GIVE_UP("native code can use flash through a pointer only on x86-64");
    return 0;
}

static void close_flash(void) {}
#endif

// The C library's versions of these read whole vectors, past the bytes that they were asked for, and store some bytes
// twice. So the linker sends the program's calls here (see MAPPED_FLASH_FLAGS), and those about flash are done exactly.
#define WRAP(type, name, parameters) type __real_##name parameters; type __wrap_##name parameters

WRAP(void *, memmove, (void *to, const void *from, size_t size)) {
    if (size == 0 || (!flash_at(to) && !flash_at(from))) return __real_memmove(to, from, size);
    void *bytes = flash_at(to) ? malloc(sendable(size)) : to;
    if (!flash_at(from)) __real_memmove(bytes, from, size);
    else if (!fetch(bytes, (uintptr_t)from, size)) emubd_on_ecc_error((uintptr_t)from);
    if (bytes == to) return to;
    request(STORE, (int64_t)(uintptr_t)to, 0, 0, bytes, size, NULL);
    free(bytes);
    return to;
}

WRAP(void *, memcpy, (void *to, const void *from, size_t size)) {
    return flash_at(to) || flash_at(from) ? __wrap_memmove(to, from, size) : __real_memcpy(to, from, size);
}

WRAP(void *, memset, (void *to, int byte, size_t size)) {
    if (size == 0 || !flash_at(to)) return __real_memset(to, byte, size);
    void *bytes = malloc(sendable(size));
    __wrap_memmove(to, __real_memset(bytes, byte, size), size);
    free(bytes);
    return to;
}

static uint8_t byte_at(const void *pointer, size_t index) {
    uint8_t byte;
    __wrap_memmove(&byte, (const uint8_t *)pointer + index, 1);
    return byte;
}

static int compare(const void *a, const void *b, size_t size, int ends_at_zero) {
    for (size_t i = 0; i < size; i++) {
        int left = byte_at(a, i), right = byte_at(b, i);
        if (left != right || (ends_at_zero && left == 0)) return left - right;
    }
    return 0;
}

static size_t span_before(const void *bytes, int wanted, size_t size) {
    size_t count = 0;
    while (count < size && byte_at(bytes, count) != (uint8_t)wanted) count++;
    return count;
}

#define EITHER(a, b) (flash_at(a) || flash_at(b))
WRAP(int, memcmp, (const void *a, const void *b, size_t n)) { return EITHER(a, b) ? compare(a, b, n, 0) : __real_memcmp(a, b, n); }
WRAP(int, strcmp, (const char *a, const char *b)) { return EITHER(a, b) ? compare(a, b, SIZE_MAX, 1) : __real_strcmp(a, b); }
WRAP(int, strncmp, (const char *a, const char *b, size_t n)) { return EITHER(a, b) ? compare(a, b, n, 1) : __real_strncmp(a, b, n); }
WRAP(size_t, strlen, (const char *text)) { return flash_at(text) ? span_before(text, 0, SIZE_MAX) : __real_strlen(text); }
WRAP(size_t, strnlen, (const char *text, size_t n)) { return flash_at(text) ? span_before(text, 0, n) : __real_strnlen(text, n); }

WRAP(void *, memchr, (const void *bytes, int wanted, size_t size)) {
    if (!flash_at(bytes)) return __real_memchr(bytes, wanted, size);
    size_t count = span_before(bytes, wanted, size);
    return count < size ? (uint8_t *)bytes + count : NULL;
}

WRAP(char *, strcpy, (char *to, const char *from)) {
    return EITHER(to, from) ? __wrap_memmove(to, from, __wrap_strlen(from) + 1) : __real_strcpy(to, from);
}

WRAP(char *, strncpy, (char *to, const char *from, size_t size)) {
    if (!flash_at(from)) return __real_strncpy(to, from, size);
    size_t length = span_before(from, 0, size);
    __wrap_memmove(to, from, length);
    __wrap_memset(to + length, 0, size - length);
    return to;
}
