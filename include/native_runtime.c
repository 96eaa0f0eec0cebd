// The part of the native engine that lives inside the program: brownout.h as a client of the pipe protocol.
// docs/protocol.md describes the messages. The device itself is at the other end.
#define _GNU_SOURCE
#include "brownout.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <sys/uio.h>
#include <sys/un.h>
#include <sys/wait.h>
#include <time.h>
#include <ucontext.h>
#include <unistd.h>
#include <unwind.h>

#include "device_calls.h"

// As in src/engines/native/protocol.ts.
enum reply { OK = 1, END, VIEW, WHERE, STOP, CACHE };
enum ending { FINISHED, CUT, FAILED };
enum { BOOTS_AGAIN = 1, KNOWS_STACK = 2, CACHES_READS = 4, READS_BOOT_FLAGS = 8 };
enum { WANTS_STACKS = 1, HAS_MAPPED_FLASH = 2, FOLLOWS_REBOOT = 4 };
enum { PLAIN, CHECK, OWN_LIMIT };
enum { VERSION = 1, CHANNEL = 3, REQUEST_BYTES = 32, REPLY_BYTES = 16, DATA_BYTES_MAX = 1 << 24 };

enum { READ_SIZE_SLOT = 0 };
enum { LINE_BYTES = 4096, LINES = 61, BATCH_BYTES = 1 << 15, FRAMES_MAX = 64, STACK_BYTES_MAX = 8 << 20, NULL_BYTES = 4096 };
// No code that calls exit is likely to choose this status.
enum { FINISHED_STATUS = 113 };

// Data passes through here, so that a bad pointer faults in a copy, where a checker sees it, and not in the kernel.
static uint8_t message[BATCH_BYTES + REQUEST_BYTES + DATA_BYTES_MAX];
static size_t unsent_size, answer_size;

// The read cache. A read from it need not wait for an answer, though the device still sees it.
static struct line { uint32_t block, size; uint64_t address; } lines[LINES];
static uint8_t line_bytes[LINES][LINE_BYTES];

static int case_index, debugged, sends_stacks;
static _Alignas(16) uint8_t ledger[EMUBD_LEDGER_SIZE], ledger_sent[EMUBD_LEDGER_SIZE];
static int ledger_open;
static uint8_t *view;
static size_t view_size;
static uintptr_t frames[FRAMES_MAX], stack_top;
static int frame_count;

static void put(uint8_t *bytes, uint64_t value, int size) {
    for (int i = 0; i < size; i++) bytes[i] = (uint8_t)(value >> 8 * i);
}

static uint64_t get(const uint8_t *bytes, int size) {
    uint64_t value = 0;
    while (size-- > 0) value = value << 8 | bytes[size];
    return value;
}

// Firmware often has a read and a write of its own, which would take the place of the C library's.
static void transfer(ssize_t (*move)(int, const struct iovec *, int), uint8_t *bytes, size_t size) {
    while (size > 0) {
        ssize_t moved = move(CHANNEL, &(struct iovec){bytes, size}, 1);
        if (moved < 0 && errno == EINTR) continue;
        if (moved <= 0) _exit(EXIT_FAILURE);
        bytes += moved;
        size -= (size_t)moved;
    }
}

static void flush(void) {
    transfer(writev, message, unsent_size);
    unsent_size = 0;
}

// Requests that have no answer travel with the next one that has.
static void tell(enum request kind, int64_t a, int64_t b, int64_t c, const void *data, size_t size) {
    if (unsent_size > BATCH_BYTES) flush();
    uint8_t *header = message + unsent_size;
    if (size > 0) memcpy(header + REQUEST_BYTES, data, size);
    put(header, kind, 4);
    put(header + 4, size, 4);
    put(header + 8, (uint64_t)a, 8);
    put(header + 16, (uint64_t)b, 8);
    put(header + 24, (uint64_t)c, 8);
    unsent_size += REQUEST_BYTES + size;
}

static size_t block_size(void) {
    return (size_t)brownout_define(BROWNOUT_ERASE_SIZE_SLOT_);
}

static size_t line_index(uint64_t address) {
    return (size_t)((address / block_size() + address / LINE_BYTES) % LINES);
}

static _Unwind_Reason_Code note_frame(struct _Unwind_Context *context, void *unused) {
    int exact = 0;
    uintptr_t address = _Unwind_GetIPInfo(context, &exact);
    // A return address may belong to the line after the call.
    if (address != 0) frames[frame_count++] = address - !exact;
    return frame_count < FRAMES_MAX ? _URC_NO_REASON : _URC_END_OF_STACK;
}

static void tell_stack(void) {
    // Walking a smashed stack can crash. The handler then comes back here, and sends the frames that were sound.
    static volatile int walking;
    uint8_t addresses[8 * FRAMES_MAX];
    if (!walking) {
        walking = 1;
        frame_count = 0;
        _Unwind_Backtrace(note_frame, NULL);
    }
    walking = 0;
    for (int i = 0; i < frame_count; i++) put(addresses + 8 * i, frames[i], 8);
    tell(STACK, 0, 0, 0, addresses, 8 * (size_t)frame_count);
}

// The debugger has a breakpoint in brownout_stop, from which it goes up to the frame that these two describe.
volatile uintptr_t brownout_stop_address;
volatile int brownout_stop_depth;

__attribute__((noinline)) void brownout_stop(void) {
    __asm__ volatile("");
}

__attribute__((weak)) void __lsan_do_leak_check(void);

static _Noreturn void end_boot(enum ending ending) {
    if (debugged) {
        // A debugger follows an exec and keeps its breakpoints, so `continue` goes on into the next boot.
        // Brownout sends one more reply if there is such a boot, and otherwise hangs up.
        struct iovec reply = {message, REPLY_BYTES};
        if (readv(CHANNEL, &reply, 1) > 0) execl("/proc/self/exe", program_invocation_name, (char *)NULL);
        _exit(ending == FAILED);
    }
    if (ending == FINISHED) {
        if (__lsan_do_leak_check) __lsan_do_leak_check();
        _exit(FINISHED_STATUS);
    }
    // The parent kills a boot that stops. At any kind of exit, Valgrind would report what the cut left allocated.
    for (;;) raise(SIGSTOP);
}

// The data of the answer is left at the start of `message`.
static int64_t await(void) {
    for (;;) {
        uint8_t header[REPLY_BYTES];
        flush();
        transfer(readv, header, sizeof header);
        int64_t value = (int64_t)get(header + 8, 8);
        answer_size = (size_t)get(header + 4, 4);
        transfer(readv, message, answer_size);
        switch ((enum reply)header[0]) {
        case OK:
            return value;
        case END:
            end_boot((enum ending)value);
        case VIEW:
            mprotect(view, view_size, PROT_READ | PROT_WRITE);
            memcpy(view + value, message, answer_size);
            mprotect(view, view_size, PROT_READ);
            break;
        case CACHE: {
            size_t index = line_index((uint64_t)value);
            lines[index] = (struct line){(uint32_t)((uint64_t)value / block_size()), answer_size, (uint64_t)value};
            memcpy(line_bytes[index], message, answer_size);
            break;
        }
        case WHERE:
            tell_stack();
            break;
        case STOP:
            brownout_stop_address = frames[value];
            brownout_stop_depth = (int)value;
            brownout_stop();
            break;
        }
    }
}

static _Noreturn void fail(int style, const char *file, int line, const char *text) {
    static char data[1 << 17];
    int size = snprintf(data, sizeof data, "%.4096s%c%.65536s", file, 0, text);
    tell(FAIL, line, style, 0, data, (size_t)size);
    for (;;) await();
}

#define FAIL_AS(style, ...) do { \
    char text_[160]; \
    snprintf(text_, sizeof text_, __VA_ARGS__); \
    fail(style, "", 0, text_); \
} while (0)
#define FAIL_WITH(...) FAIL_AS(PLAIN, __VA_ARGS__)
// For what this engine cannot do, which is no fault of the code under test.
#define GIVE_UP(...) FAIL_AS(OWN_LIMIT, __VA_ARGS__)

static size_t sendable(size_t size) {
    if (size > DATA_BYTES_MAX) FAIL_WITH("a buffer of %zu bytes is larger than any block", size);
    return size;
}

// It is hidden from sanitizers, and from the wrapper of memcpy.
__attribute__((no_sanitize("address"))) static void raw_copy(void *to, const void *from, size_t size) {
    for (size_t i = 0; i < size; i++) ((volatile uint8_t *)to)[i] = ((const uint8_t *)from)[i];
}

#include "native_mapped_flash.c"
#include "native_retained_ram.c"

// Reading flash is a request itself, so it cannot be done in the middle of another. The copy lasts until the next call.
static const void *in_ram(const void *data, size_t size) {
    static void *copy;
    if (size == 0 || !flash_at(data)) return data;
    copy = realloc(copy, sendable(size));
    return memcpy(copy, data, size);
}

static int64_t request(enum request kind, int64_t a, int64_t b, int64_t c, const void *data, size_t size, void *answer) {
    if (kind != LOAD) close_flash();
    data = kind == REBOOT ? retained : in_ram(data, size);
    if (kind == REBOOT) size = copy_retained(1);
    int may_be_cut = kind != READ && kind != READ_AT && kind != DEFINE && kind != FIND_SECTOR && kind != DEVICE_READ
            && kind != LOAD;
    if (ledger_open && may_be_cut && memcmp(ledger, ledger_sent, sizeof ledger) != 0) {
        memcpy(ledger_sent, ledger, sizeof ledger);
        tell(SAVE_LEDGER, 0, 0, 0, ledger, sizeof ledger);
    }
    for (int i = 0; i < LINES && may_be_cut && kind != SYNC; i++) {
        if ((kind != PROG && kind != ERASE) || lines[i].block == a) lines[i].size = 0;
    }
    if (sends_stacks) tell_stack();
    tell(kind, a, b, c, data, sendable(size));
    int64_t value = await();
    if (answer_size > 0 && kind != HELLO) memcpy(answer, message, answer_size);
    return value;
}

static int read_block(uint32_t block, uint32_t off, void *buffer, size_t size) {
    size_t unit = (size_t)brownout_define(READ_SIZE_SLOT), within = off % LINE_BYTES;
    uint64_t address = (uint64_t)block * block_size() + off - within;
    struct line *line = &lines[line_index(address)];
    int cached = line->block == block && line->address == address && within + size <= line->size && size > 0;
    // Asking whenever a batch is full lets Brownout end a boot that reads for ever.
    if (!cached || off % unit != 0 || size % unit != 0 || unsent_size > BATCH_BYTES) {
        return (int)request(READ, (int32_t)block, (int32_t)off, (int64_t)size, NULL, 0, buffer);
    }
    memcpy(buffer, line_bytes[line - lines] + within, size);
    tell(REREAD, block, off, (int64_t)size, NULL, 0);
    return 0;
}

// Past the end of the device it gives a block that is out of bounds, for the device to report.
static struct emubd_sector sector_at(uint64_t address) {
    struct emubd_sector sector;
    if (brownout_define(BROWNOUT_SECTOR_MAP_SLOT_) == 0) {
        return (struct emubd_sector){address - address % block_size(), (uint32_t)block_size(), (uint32_t)(address / block_size())};
    }
    return emubd_find_sector(EMUBD_MAIN, address, &sector) == 0 ? sector : (struct emubd_sector){address, 1, INT32_MAX};
}

// A range that is too long for one message goes block by block, which is how the device takes it anyway.
static int access_range(enum request kind, uint64_t address, uint8_t *bytes, size_t size) {
    struct emubd_sector sector = sector_at(address);
    uint32_t off = (uint32_t)(address - sector.offset);
    if (kind == READ_AT && size > 0 && off < sector.size && size <= sector.size - off && address / block_size() <= INT32_MAX) {
        return read_block(sector.block, off, bytes, size);
    }
    int status = 0;
    while (size > 0 && status == 0) {
        if (size > DATA_BYTES_MAX) sector = sector_at(address);
        size_t part = size <= DATA_BYTES_MAX ? size : (size_t)(sector.offset + sector.size - address);
        status = (int)(kind == READ_AT ? request(kind, (int64_t)address, (int64_t)part, 0, NULL, 0, bytes)
                                       : request(kind, (int64_t)address, 0, 0, bytes, part, NULL));
        address += part, bytes += part, size -= part;
    }
    return status;
}

int emubd_read(uint32_t block, uint32_t off, void *buf, size_t size) { return read_block(block, off, buf, sendable(size)); }
int emubd_prog(uint32_t block, uint32_t off, const void *buf, size_t size) {
    return (int)request(PROG, (int32_t)block, (int32_t)off, 0, buf, size, NULL);
}
int emubd_erase(uint32_t block) { return (int)ASK(ERASE, (int32_t)block, 0); }
int emubd_sync(void) { return (int)ASK(SYNC, 0, 0); }
int emubd_read_at(uint64_t address, void *buf, size_t size) { return access_range(READ_AT, address, buf, size); }
int emubd_prog_at(uint64_t address, const void *buf, size_t size) {
    return access_range(PROG_AT, address, (uint8_t *)buf, size);
}
int64_t brownout_load_define(int slot) { return ASK(DEFINE, slot, 0); }

void *emubd_ledger(void) {
    if (!ledger_open) {
        request(LEDGER, 0, 0, 0, NULL, 0, ledger);
        memcpy(ledger_sent, ledger, sizeof ledger);
        ledger_open = 1;
    }
    return ledger;
}

const void *emubd_map(void) {
    if (view) return view;
    struct emubd_device_info info;
    emubd_get_device(EMUBD_MAIN, &info);
    uint64_t size = info.size;
    int blank = info.erase_value;
    // Brownout refuses a view of a larger device, and ends the boot.
    if (size <= 1 << 30) {
        view_size = (size_t)size;
        view = mmap(NULL, view_size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        if (view == MAP_FAILED) FAIL_WITH("there is no memory for a mapped view of %zu bytes", view_size);
        if (blank > 0) memset(view, blank, view_size);
        mprotect(view, view_size, PROT_READ);
    }
    ASK(MAP, 0, 0);
    return view;
}

void brownout_note_integer(int kind, int64_t value) { tell(NOTE, kind, value, 8 * sizeof(void *), NULL, 0); }

void brownout_note_real(double value) {
    int64_t bits;
    memcpy(&bits, &value, sizeof bits);
    tell(NOTE, 'f', bits, 0, NULL, 0);
}

void brownout_note_bytes(int kind, const void *bytes, size_t size) {
    if (size > DATA_BYTES_MAX) size = DATA_BYTES_MAX;
    tell(NOTE, kind, 0, 0, in_ram(bytes, size), size);
}

void brownout_fail(const char *file, int line, const char *condition) { fail(CHECK, file, line, condition); }

_Noreturn void __assert_fail(const char *condition, const char *file, unsigned line, const char *function) {
    fail(CHECK, file, (int)line, condition);
}

// As in WebAssembly the clock stands still, and rand gives the same numbers, so that an ID replays in both engines.
static uint64_t random_state;

WEAK void srand(unsigned seed) { random_state = seed - 1; }
WEAK int rand(void) { return (int)((random_state = random_state * 6364136223846793005u + 1) >> 33); }
WEAK time_t time(time_t *now) { return now ? *now = 0 : 0; }
WEAK clock_t clock(void) { return 0; }
WEAK int clock_gettime(clockid_t which, struct timespec *now) { return *now = (struct timespec){0}, 0; }
WEAK int gettimeofday(struct timeval *now, void *zone) { return *now = (struct timeval){0}, 0; }

#include "native_crashes.c"

// Returns once in each boot, in a new process. Starting the program anew costs far more, above all under Valgrind.
static void fork_boots(void) {
    for (;;) {
        int status;
        pid_t boot = fork();
        if (boot == 0) return;
        if (boot < 0 || waitpid(boot, &status, WUNTRACED) < 0) {
            perror("brownout: a boot cannot start");
            _exit(EXIT_FAILURE);
        }
        if (WIFSTOPPED(status)) {
            kill(boot, SIGKILL);
            waitpid(boot, NULL, 0);
        } else if (WIFSIGNALED(status)) _exit(128 + WTERMSIG(status));
        else if (WEXITSTATUS(status) != FINISHED_STATUS) _exit(WEXITSTATUS(status));
    }
}

// A debugger may start the program any number of times, and passes no descriptor on.
static void dial(const char *path) {
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    int descriptor = socket(AF_UNIX, SOCK_STREAM, 0);
    strncpy(address.sun_path, path, sizeof address.sun_path - 1);
    if (connect(descriptor, (struct sockaddr *)&address, sizeof address) != 0 || dup2(descriptor, CHANNEL) < 0) {
        perror("brownout debug is not running");
        _exit(EXIT_FAILURE);
    }
    // The boots after a cut inherit this connection.
    setenv("BROWNOUT_SOCKET", "", 1);
}

// It runs before the constructors of the code under test, which belong to a boot and may use the device.
__attribute__((constructor(101))) static void start_boot(void) {
    const char *path = getenv("BROWNOUT_SOCKET");
    debugged = path != NULL;
    // What is still in a buffer when the power fails would be lost.
    setvbuf(stdout, NULL, _IONBF, 0);
    if (!debugged) fork_boots();
    else if (*path != 0) dial(path);
    catch_crashes();
    atexit(on_exit_call);
    int64_t value = ASK(HELLO, VERSION, BOOTS_AGAIN | KNOWS_STACK | CACHES_READS | READS_BOOT_FLAGS);
    case_index = (int)(uint32_t)value;
    sends_stacks = (int)(value >> 32 & WANTS_STACKS);
    if (value >> 32 & HAS_MAPPED_FLASH) reserve_flash();
    USE_LOW_HEAP(1);
    if (value >> 32 & FOLLOWS_REBOOT && request(RETAINED, 0, 0, 0, NULL, 0, retained) > 0) copy_retained(0);
}

int main(void) {
    brownout_run_case(case_index);
    for (;;) ASK(DONE, 0, 0);
}
