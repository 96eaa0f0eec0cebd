// What generated code and an engine's runtime say to each other. Suites have no need of it.

#define BROWNOUT_DEFINES_MAX 1024

// The engine supplies these.
int64_t brownout_load_define(int slot);
// Notes an operand for the failure that follows. `kind` is 's'igned, 'u'nsigned or 'p'ointer.
void brownout_note_integer(int kind, int64_t value);
void brownout_note_real(double value);
// `kind` is 'b'ytes or 't'ext.
void brownout_note_bytes(int kind, const void *bytes, size_t size);
__attribute__((noreturn)) void brownout_fail(const char *file, int line, const char *condition);

// Generated code supplies these.
void brownout_run_case(int index);
int64_t brownout_evaluate(int index);

// The engine is asked for a define only once in a boot, and only if the boot uses it.
#ifdef __wasm__
// Below the stack, where no overrun of a buffer reaches them. See src/engines/wasm/address-space.ts.
#define brownout_define_values ((int64_t *)0x24000100)
#define brownout_define_known ((uint8_t *)(brownout_define_values + BROWNOUT_DEFINES_MAX))
#else
__attribute__((weak)) int64_t brownout_define_values[BROWNOUT_DEFINES_MAX];
__attribute__((weak)) uint8_t brownout_define_known[BROWNOUT_DEFINES_MAX];
#endif
int64_t brownout_fetch_define(int slot);

static inline intmax_t brownout_define(int slot) {
    return __builtin_expect(brownout_define_known[slot], 1) ? brownout_define_values[slot] : brownout_fetch_define(slot);
}
