// SPIFFS's configuration. The project's own takes its place, if there is one.
#ifndef BROWNOUT_SPIFFS_CONFIG_H
#define BROWNOUT_SPIFFS_CONFIG_H

#if __has_include_next(<spiffs_config.h>)
#include_next <spiffs_config.h>
#else

#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef int8_t s8_t;
typedef uint8_t u8_t;
typedef int16_t s16_t;
typedef uint16_t u16_t, spiffs_block_ix, spiffs_page_ix, spiffs_obj_id, spiffs_span_ix;
typedef int32_t s32_t;
typedef uint32_t u32_t;

#define SPIFFS_DBG(...)
#define SPIFFS_API_DBG(...)
#define SPIFFS_CACHE_DBG(...)
#define SPIFFS_CHECK_DBG(...)
#define SPIFFS_GC_DBG(...)

#define SPIFFS_CACHE_STATS 0
#define SPIFFS_GC_STATS 0
#define SPIFFS_GC_HEUR_W_DELET 5
#define SPIFFS_GC_HEUR_W_USED (-1)
#define SPIFFS_GC_HEUR_W_ERASE_AGE 50
#define SPIFFS_COPY_BUFFER_STACK 64
#define SPIFFS_TEMPORAL_CACHE_HIT_SCORE 4
#define SPIFFS_IX_MAP 1
#define SPIFFS_ALIGNED_OBJECT_INDEX_TABLES 1
#define SPIFFS_BUFFER_HELP 0
#define SPIFFS_SINGLETON 0
#define SPIFFS_FILEHDL_OFFSET 0
#define SPIFFS_READ_ONLY 0
#define SPIFFS_TEST_VISUALISATION 0

// -D may set these.
#ifndef SPIFFS_CACHE
#define SPIFFS_CACHE 1
#endif
#ifndef SPIFFS_CACHE_WR
#define SPIFFS_CACHE_WR SPIFFS_CACHE
#endif
#ifndef SPIFFS_PAGE_CHECK
#define SPIFFS_PAGE_CHECK 1
#endif
#ifndef SPIFFS_GC_MAX_RUNS
#define SPIFFS_GC_MAX_RUNS 5
#endif
#ifndef SPIFFS_OBJ_NAME_LEN
#define SPIFFS_OBJ_NAME_LEN 32
#endif
#ifndef SPIFFS_OBJ_META_LEN
#define SPIFFS_OBJ_META_LEN 0
#endif
#ifndef SPIFFS_USE_MAGIC
#define SPIFFS_USE_MAGIC 0
#endif
#ifndef SPIFFS_USE_MAGIC_LENGTH
#define SPIFFS_USE_MAGIC_LENGTH 0
#endif
#ifndef SPIFFS_TEMPORAL_FD_CACHE
#define SPIFFS_TEMPORAL_FD_CACHE 1
#endif
#ifndef SPIFFS_NO_BLIND_WRITES
#define SPIFFS_NO_BLIND_WRITES 0
#endif
#ifndef SPIFFS_SECURE_ERASE
#define SPIFFS_SECURE_ERASE 0
#endif
#ifndef SPIFFS_HAL_CALLBACK_EXTRA
#define SPIFFS_HAL_CALLBACK_EXTRA 0
#endif

#endif
#endif
