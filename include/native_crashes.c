// The part of native_runtime.c that turns a signal or an exit into a failure, with its cause and its stack.

// After a call through a null pointer there is no frame to start from, so this makes the caller's the first.
static void return_to_caller(ucontext_t *context) {
#if defined(__x86_64__)
    greg_t *registers = context->uc_mcontext.gregs;
    if ((uintptr_t)registers[REG_RIP] >= NULL_BYTES) return;
    registers[REG_RIP] = *(greg_t *)registers[REG_RSP] - 1;
    registers[REG_RSP] += sizeof(greg_t);
#elif defined(__aarch64__)
    if (context->uc_mcontext.pc < NULL_BYTES) context->uc_mcontext.pc = context->uc_mcontext.regs[30] - 4;
#endif
}

static void on_crash(int number, siginfo_t *info, void *context) {
    static uintptr_t address;
    static int first;
    if (first == 0 && serve_flash(number, info, context)) return;
    if (first == 0) {
        first = number;
        address = info->si_code == SI_KERNEL ? UINTPTR_MAX : (uintptr_t)info->si_addr;
        return_to_caller(context);
    }
    if (first == SIGFPE) FAIL_WITH("division by zero, or one that overflows");
    if (first == SIGBUS) FAIL_WITH("bus error, as from a misaligned access");
    if (first != SIGSEGV) FAIL_WITH("the code aborted, or reached what it had called unreachable");
    if (address < NULL_BYTES) FAIL_WITH("null pointer access");
    size_t offset = address - (uintptr_t)view;
    if (offset < view_size) {
        struct emubd_sector sector = sector_at(offset);
        FAIL_WITH("the mapped view is read-only, but block %zu, offset %zu was written through it",
                (size_t)sector.block, offset - (size_t)sector.offset);
    }
    if (stack_top - address < 2 * STACK_BYTES_MAX) FAIL_WITH("stack overflow");
    // Brownout ends the boot, with a message that suggests a base address.
    if (address <= UINT32_MAX && !flash_at((void *)address)) fetch(NULL, address, 1);
    FAIL_WITH("memory access out of bounds");
}

static void on_exit_call(void) {
    tell_stack();
    flush();
}

static void catch_crashes(void) {
    static char stack[1 << 18];
    static const int numbers[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT, SIGTRAP};
    struct sigaction action = {.sa_sigaction = on_crash, .sa_flags = SA_SIGINFO | SA_ONSTACK | SA_NODEFER};
    struct rlimit limit;
    stack_top = (uintptr_t)__builtin_frame_address(0);
    // Endless recursion must not take all of the machine's memory.
    if (getrlimit(RLIMIT_STACK, &limit) == 0 && limit.rlim_cur > STACK_BYTES_MAX) {
        limit.rlim_cur = STACK_BYTES_MAX;
        setrlimit(RLIMIT_STACK, &limit);
    }
    sigaltstack(&(stack_t){.ss_sp = stack, .ss_size = sizeof stack}, NULL);
    for (size_t i = 0; i < sizeof numbers / sizeof *numbers; i++) sigaction(numbers[i], &action, NULL);
}
