// FlashDB's configuration. The project's own takes its place, if there is one.
#ifndef BROWNOUT_FDB_CFG_H
#define BROWNOUT_FDB_CFG_H

#if __has_include_next(<fdb_cfg.h>) && defined(FDB_WRITE_GRAN)
#pragma push_macro("FDB_WRITE_GRAN")
#undef FDB_WRITE_GRAN
#include_next <fdb_cfg.h>
#pragma pop_macro("FDB_WRITE_GRAN")
#elif __has_include_next(<fdb_cfg.h>)
#include_next <fdb_cfg.h>
#else
#define FDB_USING_KVDB
#define FDB_USING_TSDB
#define FDB_USING_FAL_MODE
#endif

// In bits. Flash that takes single bytes is taken for NOR, which takes single bits.
// Some versions come with a configuration that leaves the macro empty.
#if FDB_WRITE_GRAN + 0 == 0
#undef FDB_WRITE_GRAN
#if PROG_SIZE == 1
#define FDB_WRITE_GRAN 1
#else
#define FDB_WRITE_GRAN (8 * PROG_SIZE)
#endif
#endif

// FlashDB's own assert loops for ever.
#ifndef FDB_ASSERT
#include <assert.h>
#define FDB_ASSERT(condition) assert(condition);
#endif

#endif
