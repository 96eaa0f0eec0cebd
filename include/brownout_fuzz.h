// What a C store gives `brownout fuzz`. Each function returns 0, a size, or a negative BROWNOUT_ error.
// Where no size is asked for, a positive result is an error too.
#ifndef BROWNOUT_FUZZ_H
#define BROWNOUT_FUZZ_H

#include "brownout.h"

#ifdef __cplusplus
extern "C" {
#endif

// brownout.h has BROWNOUT_ENOENT, BROWNOUT_ENOSPC, BROWNOUT_EIO and BROWNOUT_ECORRUPT.
#define BROWNOUT_EBADF (-9)
#define BROWNOUT_ENOMEM (-12)
#define BROWNOUT_EBUSY (-16)
#define BROWNOUT_EEXIST (-17)
#define BROWNOUT_ENOTDIR (-20)
#define BROWNOUT_EISDIR (-21)
#define BROWNOUT_EINVAL (-22)
#define BROWNOUT_EFBIG (-27)
#define BROWNOUT_ENAMETOOLONG (-36)
#define BROWNOUT_ENOTEMPTY (-39)

// model = "kv". Mount is called once in each boot, and formats a blank device.
int fuzz_kv_mount(void);
int fuzz_kv_put(const char *key, const void *value, size_t size); // 0, or BROWNOUT_ENOSPC
int fuzz_kv_get(const char *key, void *value, size_t capacity);   // the size, or BROWNOUT_ENOENT
int fuzz_kv_delete(const char *key);                              // 0, or BROWNOUT_ENOENT
// With options.commit.
int fuzz_kv_commit(void); // 0, or BROWNOUT_ENOSPC
// With options.list.
int fuzz_kv_rewind(void);
int fuzz_kv_next(void *key, size_t capacity); // the length of the next key, or BROWNOUT_ENOENT at the end
// With options.integer_keys, these take the place of put, get, delete and next.
int fuzz_kv_put_id(uint32_t key, const void *value, size_t size);
int fuzz_kv_get_id(uint32_t key, void *value, size_t capacity);
int fuzz_kv_delete_id(uint32_t key);
int fuzz_kv_next_id(void *key); // stores a uint32_t and returns 0, or returns BROWNOUT_ENOENT at the end

// model = "log", with records of 1 to RECORD_MAX bytes.
int fuzz_log_mount(void);
int fuzz_log_append(const void *record, size_t size); // 0, or BROWNOUT_ENOSPC
int fuzz_log_rewind(void);
int fuzz_log_next(void *record, size_t capacity); // the size, or BROWNOUT_ENOENT at the end
// These may be left out.
int fuzz_log_sync(void); // without it, an append or a pop is durable when it returns
int fuzz_log_kept(void); // a full log drops its oldest records, but keeps those of this many appends
int fuzz_log_pop(void);  // removes the oldest record: 0, or BROWNOUT_ENOENT
int fuzz_log_clear(void);
int fuzz_log_set_time(uint32_t time);           // the time of the next append
int fuzz_log_time(void);                        // the time of the record that fuzz_log_next gave last
int fuzz_log_query(uint32_t from, uint32_t to); // as rewind, for these times; both ends are included

// model = "block", with SECTORS sectors of SECTOR_SIZE bytes. One that was never written may hold anything.
int fuzz_block_mount(void);
int fuzz_block_read(uint32_t sector, void *bytes);
int fuzz_block_write(uint32_t sector, const void *bytes);
// These may be left out.
int fuzz_block_sync(void); // without it, a write or a trim is durable when it returns
int fuzz_block_trim(uint32_t sector);

// model = "update". Firmware is what runs. An image is firmware with its header and its checksum.
int fuzz_update_capacity(void); // the size of the largest firmware
// The build tool. It returns the size of the image.
int fuzz_update_pack(const void *firmware, size_t size, uint32_t version, void *image, size_t capacity);
int fuzz_update_install(const void *image, size_t size); // the factory
int fuzz_update_boot(void);                              // the bootloader: 0, or an error if it finds nothing to start
int fuzz_update_read(void *firmware, size_t capacity);   // the size of the firmware that it chose
int fuzz_update_stage(const void *image, size_t size);
// These may be left out.
int fuzz_update_request(int permanent);
int fuzz_update_confirm(void);

// model = "fs". What fuzz_fs_promises may return, joined with |.
#define BROWNOUT_FS_ATOMIC_FILES 1
#define BROWNOUT_FS_ATOMIC_RENAME 2
#define BROWNOUT_FS_RENAME_REPLACES 4
#define BROWNOUT_FS_SHARED_FILES 8
#define BROWNOUT_FS_REMOVE_OPEN 16
#define BROWNOUT_FS_LASTING_HANDLES 32
#define BROWNOUT_FS_EXACT_ERRORS 64
#define BROWNOUT_FS_DOT_PATHS 128
#define BROWNOUT_FS_STABLE_LISTING 256

#define BROWNOUT_O_READ 1
#define BROWNOUT_O_WRITE 2
#define BROWNOUT_O_CREATE 0x100
#define BROWNOUT_O_EXCLUSIVE 0x200
#define BROWNOUT_O_TRUNCATE 0x400
#define BROWNOUT_O_APPEND 0x800

// Handles are numbers below these, which the fuzzer chooses.
#define BROWNOUT_FS_FILES 8
#define BROWNOUT_FS_DIRECTORIES 4
// What fuzz_fs_stat returns for a directory.
#define BROWNOUT_FS_DIRECTORY 0x7fffffff

int fuzz_fs_promises(void);
int fuzz_fs_format(void);
int fuzz_fs_mount(void);
int fuzz_fs_unmount(void);
int fuzz_fs_open(int file, const char *path, int flags);
int fuzz_fs_close(int file);
int fuzz_fs_read(int file, void *buffer, size_t size);      // how many bytes were read
int fuzz_fs_write(int file, const void *data, size_t size); // all of it, or an error
int fuzz_fs_stat(const char *path);                         // the size, or BROWNOUT_FS_DIRECTORY
int fuzz_fs_remove(const char *path);
int fuzz_fs_opendir(int directory, const char *path);
// The length of the next name, which has a slash after it for a directory, or BROWNOUT_ENOENT at the end.
int fuzz_fs_readdir(int directory, void *name, size_t capacity);
int fuzz_fs_closedir(int directory);

// These may be left out.
int fuzz_fs_name_max(void);
int fuzz_fs_open_max(void);
int fuzz_fs_seek(int file, int offset, int whence); // the new position; whence is 0, 1 or 2
int fuzz_fs_tell(int file);
int fuzz_fs_size(int file);
int fuzz_fs_truncate(int file, int size);
int fuzz_fs_sync(int file);
int fuzz_fs_mkdir(const char *path);
int fuzz_fs_rename(const char *from, const char *to);
int fuzz_fs_rewinddir(int directory);
int fuzz_fs_telldir(int directory);
int fuzz_fs_seekdir(int directory, int position);
int fuzz_fs_setattr(const char *path, int type, const void *value, size_t size);
int fuzz_fs_getattr(const char *path, int type, void *value, size_t capacity); // the size, or BROWNOUT_ENOENT
int fuzz_fs_removeattr(const char *path, int type);
int fuzz_fs_gc(void);
int fuzz_fs_usage(void);

#ifdef __cplusplus
}
#endif

#endif
