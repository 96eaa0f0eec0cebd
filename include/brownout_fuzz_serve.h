// The loop of a fuzz case: it asks for a call, and sends back the result. src/model-cases/wire.ts describes the messages.
#ifndef BROWNOUT_FUZZ_SERVE_H
#define BROWNOUT_FUZZ_SERVE_H

#include <stdlib.h>
#include <string.h>

#include "brownout_fuzz.h"

#define BROWNOUT_FUZZ_FIRST_CAPACITY 2048
#define BROWNOUT_FUZZ_STOP (-1)
#define BROWNOUT_FUZZ_GROW (-2)
#define BROWNOUT_FUZZ_GUARD "\xa5\xa5\xa5\xa5\xa5\xa5\xa5\xa5"

struct brownout_fuzz_call {
    int32_t *words;
    size_t capacity;
    // Set before the first call only.
    size_t greeting_size;
    int index;
    int result;
    // Which parameter is a buffer, or -1.
    int buffer;
    // All of the buffer is the answer, whatever the result.
    int buffer_is_fixed;
};

// Through a volatile, since a compiler that has seen the function's body would warn that it always exists.
static inline unsigned char brownout_fuzz_exists(void (*volatile function)(void)) {
    return function != 0;
}

static inline int brownout_fuzz_int(struct brownout_fuzz_call *call, int parameter) {
    return call->words[2 + 2 * parameter];
}

static inline size_t brownout_fuzz_size(struct brownout_fuzz_call *call, int parameter) {
    return (size_t)call->words[3 + 2 * parameter];
}

static inline void *brownout_fuzz_data(struct brownout_fuzz_call *call, int parameter) {
    return (char *)call->words + brownout_fuzz_int(call, parameter);
}

static inline void *brownout_fuzz_buffer(struct brownout_fuzz_call *call, int parameter) {
    call->buffer = parameter;
    call->buffer_is_fixed = 0;
    return brownout_fuzz_data(call, parameter);
}

static inline void *brownout_fuzz_fixed_buffer(struct brownout_fuzz_call *call, int parameter) {
    call->buffer = parameter;
    call->buffer_is_fixed = 1;
    return brownout_fuzz_data(call, parameter);
}

static inline void brownout_fuzz_reserve(struct brownout_fuzz_call *call, size_t capacity) {
    free(call->words);
    call->words = (int32_t *)malloc(capacity);
    call->capacity = capacity;
    if (!call->words) brownout_fail(__FILE__, __LINE__, "there is memory for the next call of the adapter");
}

static inline void brownout_fuzz_begin(struct brownout_fuzz_call *call, const unsigned char *present, size_t count) {
    call->words = 0;
    brownout_fuzz_reserve(call, BROWNOUT_FUZZ_FIRST_CAPACITY);
    memcpy(call->words, present, count);
    call->greeting_size = count;
    call->buffer = -1;
}

// Puts the result of the last call in the place of its message, and returns the size of that.
static inline size_t brownout_fuzz_answer(struct brownout_fuzz_call *call) {
    size_t size = 0;
    if (call->buffer >= 0) {
        char *buffer = (char *)brownout_fuzz_data(call, call->buffer);
        size_t capacity = brownout_fuzz_size(call, call->buffer);
        if (memcmp(buffer + capacity, BROWNOUT_FUZZ_GUARD, sizeof(BROWNOUT_FUZZ_GUARD) - 1) != 0) {
            brownout_fail(__FILE__, __LINE__, "the adapter writes nothing past the end of its buffer");
        }
        if (call->buffer_is_fixed) size = capacity;
        else if (call->result > 0) size = (size_t)call->result < capacity ? (size_t)call->result : capacity;
        memmove(call->words + 1, buffer, size);
    }
    call->words[0] = call->result;
    return sizeof(int32_t) + size;
}

// Returns 0 when the boot has no more calls.
static inline int brownout_fuzz_next(struct brownout_fuzz_call *call) {
    size_t size = call->greeting_size ? call->greeting_size : brownout_fuzz_answer(call);
    brownout_exchange(call->words, size, call->capacity);
    if (call->words[0] == BROWNOUT_FUZZ_GROW) {
        brownout_fuzz_reserve(call, (size_t)call->words[1]);
        brownout_exchange(call->words, 0, call->capacity);
    }
    call->greeting_size = 0;
    call->buffer = -1;
    call->index = call->words[0];
    if (call->index == BROWNOUT_FUZZ_STOP) free(call->words);
    return call->index != BROWNOUT_FUZZ_STOP;
}

#endif
