// In scope in the code of every suite.
#include <assert.h>
#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define TEST_PRNG(state) brownout_prng(state)
#define BENCH_PRNG(state) brownout_prng(state)
#define BENCH_START() brownout_bench_start()
#define BENCH_STOP() brownout_bench_stop()
