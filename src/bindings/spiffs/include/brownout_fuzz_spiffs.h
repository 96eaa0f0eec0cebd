// The `fs` adapter for SPIFFS. Its one directory is the root, and a path is a file's name.
#ifndef BROWNOUT_FUZZ_SPIFFS_H
#define BROWNOUT_FUZZ_SPIFFS_H

#include <brownout_spiffs.h>

#ifdef __cplusplus
extern "C" {
#endif

// SPIFFS_check is what mends the damage of a cut.
#ifndef SPIFFS_CHECK_AT_MOUNT
#define SPIFFS_CHECK_AT_MOUNT 1
#endif

static struct {
    spiffs fs;
    spiffs_file files[BROWNOUT_FS_FILES];
    // SPIFFS cannot seek past the end of a file. This is how far past it each position is.
    int gaps[BROWNOUT_FS_FILES];
    int appends[BROWNOUT_FS_FILES];
    spiffs_DIR directories[BROWNOUT_FS_DIRECTORIES];
} fuzz_spiffs;

#define FUZZ_SPIFFS_ (&fuzz_spiffs.fs)
#define FUZZ_FILE_ FUZZ_SPIFFS_, fuzz_spiffs.files[file]

// Any other error is shown as it is.
static int fuzz_spiffs_result(s32_t result) {
    switch (result) {
    case SPIFFS_ERR_FULL: return BROWNOUT_ENOSPC;
    case SPIFFS_ERR_NOT_FOUND: return BROWNOUT_ENOENT;
    case SPIFFS_ERR_FILE_EXISTS:
    case SPIFFS_ERR_CONFLICTING_NAME: return BROWNOUT_EEXIST;
    default: return result;
    }
}

static int fuzz_spiffs_status(s32_t result) {
    return result < 0 ? fuzz_spiffs_result(result) : 0;
}

// SPIFFS would take the other paths for names.
static int fuzz_spiffs_is_in_root(const char *path) {
    return path[1] != 0 && !strchr(path + 1, '/');
}

int fuzz_spiffs_promises(void) { return 0; }
// The slash and the final NUL count too.
int fuzz_spiffs_name_max(void) { return SPIFFS_OBJ_NAME_LEN - 2; }

int fuzz_spiffs_unmount(void) {
    SPIFFS_unmount(FUZZ_SPIFFS_);
    return 0;
}

int fuzz_spiffs_format(void) {
    // SPIFFS learns its configuration from a mount, even from one that fails.
    if (brownout_spiffs_mount(FUZZ_SPIFFS_) == SPIFFS_OK) SPIFFS_unmount(FUZZ_SPIFFS_);
    return fuzz_spiffs_status(SPIFFS_format(FUZZ_SPIFFS_));
}

int fuzz_spiffs_mount(void) {
    s32_t error = brownout_spiffs_mount(FUZZ_SPIFFS_);
    return fuzz_spiffs_status(!error && SPIFFS_CHECK_AT_MOUNT ? SPIFFS_check(FUZZ_SPIFFS_) : error);
}

int fuzz_spiffs_open(int file, const char *path, int flags) {
    if (!fuzz_spiffs_is_in_root(path)) return BROWNOUT_ENOENT;
    spiffs_flags own = (flags & BROWNOUT_O_READ ? SPIFFS_O_RDONLY : 0) | (flags & BROWNOUT_O_WRITE ? SPIFFS_O_WRONLY : 0) |
            (flags & BROWNOUT_O_CREATE ? SPIFFS_O_CREAT : 0) | (flags & BROWNOUT_O_EXCLUSIVE ? SPIFFS_O_EXCL : 0) |
            (flags & BROWNOUT_O_TRUNCATE ? SPIFFS_O_TRUNC : 0) | (flags & BROWNOUT_O_APPEND ? SPIFFS_O_APPEND : 0);
    fuzz_spiffs.gaps[file] = 0;
    fuzz_spiffs.appends[file] = flags & BROWNOUT_O_APPEND;
    return fuzz_spiffs_status(fuzz_spiffs.files[file] = SPIFFS_open(FUZZ_SPIFFS_, path, own, 0));
}

int fuzz_spiffs_close(int file) { return fuzz_spiffs_status(SPIFFS_close(FUZZ_FILE_)); }
int fuzz_spiffs_sync(int file) { return fuzz_spiffs_status(SPIFFS_fflush(FUZZ_FILE_)); }

int fuzz_spiffs_read(int file, void *buffer, size_t size) {
    s32_t result = SPIFFS_read(FUZZ_FILE_, buffer, (s32_t)size);
    return result == SPIFFS_ERR_END_OF_OBJECT ? 0 : fuzz_spiffs_result(result);
}

int fuzz_spiffs_write(int file, const void *data, size_t size) {
    static uint8_t zeros[SPIFFS_PAGE_SIZE];
    if (size == 0) return 0;
    int *gap = &fuzz_spiffs.gaps[file];
    if (fuzz_spiffs.appends[file]) *gap = 0;
    for (s32_t written; *gap > 0; *gap -= written) {
        written = SPIFFS_write(FUZZ_FILE_, zeros, *gap < SPIFFS_PAGE_SIZE ? *gap : SPIFFS_PAGE_SIZE);
        if (written <= 0) return written ? fuzz_spiffs_result(written) : BROWNOUT_EIO;
    }
    return fuzz_spiffs_result(SPIFFS_write(FUZZ_FILE_, (void *)data, (s32_t)size));
}

int fuzz_spiffs_seek(int file, int offset, int whence) {
    spiffs_stat info;
    s32_t error = SPIFFS_fstat(FUZZ_FILE_, &info);
    s32_t position = error < 0 ? error : SPIFFS_tell(FUZZ_FILE_);
    if (position < 0) return fuzz_spiffs_result(position);
    int size = (int)info.size;
    int target = offset + (whence == 0 ? 0 : whence == 1 ? position + fuzz_spiffs.gaps[file] : size);
    fuzz_spiffs.gaps[file] = target > size ? target - size : 0;
    position = SPIFFS_lseek(FUZZ_FILE_, target - fuzz_spiffs.gaps[file], SPIFFS_SEEK_SET);
    return position < 0 ? fuzz_spiffs_result(position) : position + fuzz_spiffs.gaps[file];
}

int fuzz_spiffs_stat(const char *path) {
    if (strcmp(path, "/") == 0) return BROWNOUT_FS_DIRECTORY;
    spiffs_stat info;
    s32_t error = SPIFFS_stat(FUZZ_SPIFFS_, path, &info);
    if (error < 0) return fuzz_spiffs_result(error);
    // A torn size is nearly all ones. As an int it would pass for an error, even for "no such file".
    return info.size < BROWNOUT_FS_DIRECTORY ? (int)info.size : BROWNOUT_EFBIG;
}

int fuzz_spiffs_remove(const char *path) { return fuzz_spiffs_status(SPIFFS_remove(FUZZ_SPIFFS_, path)); }

int fuzz_spiffs_rename(const char *from, const char *to) {
    return fuzz_spiffs_is_in_root(to) ? fuzz_spiffs_status(SPIFFS_rename(FUZZ_SPIFFS_, from, to)) : BROWNOUT_ENOENT;
}

int fuzz_spiffs_opendir(int directory, const char *path) {
    if (strcmp(path, "/") != 0) return BROWNOUT_ENOTDIR;
    return SPIFFS_opendir(FUZZ_SPIFFS_, path, &fuzz_spiffs.directories[directory]) ? 0 : SPIFFS_errno(FUZZ_SPIFFS_);
}

int fuzz_spiffs_readdir(int directory, void *name, size_t capacity) {
    struct spiffs_dirent entry;
    if (!SPIFFS_readdir(&fuzz_spiffs.directories[directory], &entry)) return BROWNOUT_ENOENT;
    const char *own = (const char *)entry.name + (entry.name[0] == '/');
    const char *end = (const char *)memchr(own, 0, sizeof(entry.name) - 1);
    size_t length = end ? (size_t)(end - own) : sizeof(entry.name) - 1;
    memcpy(name, own, length < capacity ? length : capacity);
    return (int)length;
}

int fuzz_spiffs_closedir(int directory) { return fuzz_spiffs_status(SPIFFS_closedir(&fuzz_spiffs.directories[directory])); }

int fuzz_spiffs_gc(void) {
    s32_t result = SPIFFS_gc_quick(FUZZ_SPIFFS_, 0);
    return result == SPIFFS_ERR_NO_DELETED_BLOCKS ? 0 : fuzz_spiffs_status(result);
}

#ifdef __cplusplus
}
#endif

#endif
