// The `fs` adapter for littlefs 2.x. littlefs's error numbers and open flags are the fuzzer's too.
#ifndef BROWNOUT_FUZZ_LITTLEFS_H
#define BROWNOUT_FUZZ_LITTLEFS_H

#include <stdlib.h>
#include <string.h>

#include "brownout_fuzz.h"
#include "lfs.h"

#ifdef __cplusplus
extern "C" {
#endif

static struct {
    struct lfs_config *config;
    lfs_t lfs;
    lfs_file_t files[BROWNOUT_FS_FILES];
    struct lfs_file_config file_configs[BROWNOUT_FS_FILES];
    lfs_dir_t directories[BROWNOUT_FS_DIRECTORIES];
} fuzz_littlefs;

#define FUZZ_LFS_ (&fuzz_littlefs.lfs)
#define FUZZ_FILE_ FUZZ_LFS_, &fuzz_littlefs.files[file]
#define FUZZ_DIRECTORY_ FUZZ_LFS_, &fuzz_littlefs.directories[directory]

void fuzz_littlefs_configure(struct lfs_config *config) {
    fuzz_littlefs.config = config;
#ifdef LFS_NO_MALLOC
    config->read_buffer = malloc(config->cache_size);
    config->prog_buffer = malloc(config->cache_size);
    config->lookahead_buffer = malloc(config->lookahead_size);
    for (int file = 0; file < BROWNOUT_FS_FILES; file++) {
        fuzz_littlefs.file_configs[file].buffer = malloc(config->cache_size);
    }
#endif
}

// A file that is renamed while it is open leaves its handle behind, so handles do not last.
int fuzz_littlefs_promises(void) {
    return BROWNOUT_FS_ATOMIC_FILES | BROWNOUT_FS_ATOMIC_RENAME | BROWNOUT_FS_RENAME_REPLACES | BROWNOUT_FS_SHARED_FILES |
            BROWNOUT_FS_REMOVE_OPEN | BROWNOUT_FS_EXACT_ERRORS | BROWNOUT_FS_DOT_PATHS | BROWNOUT_FS_STABLE_LISTING;
}

int fuzz_littlefs_name_max(void) { return LFS_NAME_MAX; }
int fuzz_littlefs_format(void) { return lfs_format(FUZZ_LFS_, fuzz_littlefs.config); }
int fuzz_littlefs_mount(void) { return lfs_mount(FUZZ_LFS_, fuzz_littlefs.config); }
int fuzz_littlefs_unmount(void) { return lfs_unmount(FUZZ_LFS_); }

int fuzz_littlefs_open(int file, const char *path, int flags) {
    int error = lfs_file_opencfg(FUZZ_FILE_, path, flags, &fuzz_littlefs.file_configs[file]);
    // littlefs calls a name too long whenever there is no room for it, also on a full disk.
    int fits = strlen(strrchr(path, '/') + 1) <= LFS_NAME_MAX;
    return error == LFS_ERR_NAMETOOLONG && fits ? LFS_ERR_NOSPC : error;
}

int fuzz_littlefs_close(int file) { return lfs_file_close(FUZZ_FILE_); }
int fuzz_littlefs_read(int file, void *buffer, size_t size) { return lfs_file_read(FUZZ_FILE_, buffer, size); }
int fuzz_littlefs_write(int file, const void *data, size_t size) { return lfs_file_write(FUZZ_FILE_, data, size); }
int fuzz_littlefs_seek(int file, int offset, int whence) { return lfs_file_seek(FUZZ_FILE_, offset, whence); }
int fuzz_littlefs_tell(int file) { return lfs_file_tell(FUZZ_FILE_); }
int fuzz_littlefs_size(int file) { return lfs_file_size(FUZZ_FILE_); }
int fuzz_littlefs_truncate(int file, int size) { return lfs_file_truncate(FUZZ_FILE_, size); }
int fuzz_littlefs_sync(int file) { return lfs_file_sync(FUZZ_FILE_); }

int fuzz_littlefs_stat(const char *path) {
    struct lfs_info info;
    int error = lfs_stat(FUZZ_LFS_, path, &info);
    return error ? error : info.type == LFS_TYPE_DIR ? BROWNOUT_FS_DIRECTORY : (int)info.size;
}

int fuzz_littlefs_mkdir(const char *path) { return lfs_mkdir(FUZZ_LFS_, path); }
int fuzz_littlefs_remove(const char *path) { return lfs_remove(FUZZ_LFS_, path); }
int fuzz_littlefs_rename(const char *from, const char *to) { return lfs_rename(FUZZ_LFS_, from, to); }

int fuzz_littlefs_opendir(int directory, const char *path) { return lfs_dir_open(FUZZ_DIRECTORY_, path); }

int fuzz_littlefs_readdir(int directory, void *name, size_t capacity) {
    struct lfs_info info;
    do {
        int found = lfs_dir_read(FUZZ_DIRECTORY_, &info);
        if (found <= 0) return found == 0 ? BROWNOUT_ENOENT : found == LFS_ERR_NOENT ? BROWNOUT_ECORRUPT : found;
    } while (strcmp(info.name, ".") == 0 || strcmp(info.name, "..") == 0);
    size_t length = strlen(info.name);
    if (length >= capacity) return BROWNOUT_ENAMETOOLONG;
    memcpy(name, info.name, length);
    if (info.type == LFS_TYPE_DIR) ((char *)name)[length++] = '/';
    return (int)length;
}

int fuzz_littlefs_closedir(int directory) { return lfs_dir_close(FUZZ_DIRECTORY_); }
int fuzz_littlefs_rewinddir(int directory) { return lfs_dir_rewind(FUZZ_DIRECTORY_); }
int fuzz_littlefs_telldir(int directory) { return lfs_dir_tell(FUZZ_DIRECTORY_); }
int fuzz_littlefs_seekdir(int directory, int position) { return lfs_dir_seek(FUZZ_DIRECTORY_, position); }

int fuzz_littlefs_setattr(const char *path, int type, const void *value, size_t size) {
    return lfs_setattr(FUZZ_LFS_, path, type, value, size);
}

int fuzz_littlefs_getattr(const char *path, int type, void *value, size_t capacity) {
    int size = lfs_getattr(FUZZ_LFS_, path, type, value, capacity);
    return size == LFS_ERR_NOATTR ? BROWNOUT_ENOENT : size;
}

int fuzz_littlefs_removeattr(const char *path, int type) { return lfs_removeattr(FUZZ_LFS_, path, type); }
int fuzz_littlefs_usage(void) { return lfs_fs_size(FUZZ_LFS_); }

#if LFS_VERSION >= 0x00020006
int fuzz_littlefs_gc(void) {
    int error = lfs_fs_mkconsistent(FUZZ_LFS_);
#if LFS_VERSION >= 0x00020008
    if (!error) error = lfs_fs_gc(FUZZ_LFS_);
#endif
    return error;
}
#endif

#ifdef __cplusplus
}
#endif

#endif
