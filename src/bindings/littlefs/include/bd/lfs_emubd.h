// The littlefs binding: the names that littlefs's suites use, on Brownout's device. It works with any littlefs 2.x.
// The guard is that of littlefs's own header, which a suite may go on including.
#ifndef LFS_EMUBD_H
#define LFS_EMUBD_H

#include "lfs.h"
#include "lfs_util.h"

typedef uint32_t lfs_emubd_wear_t;
typedef int32_t lfs_emubd_swear_t;
typedef uint64_t lfs_emubd_io_t;
typedef int64_t lfs_emubd_sio_t;

#define BROWNOUT_LFS_CALL_(type, name, ...) \
    static inline type lfs_emubd_##name(__attribute__((unused)) const struct lfs_config *cfg, ##__VA_ARGS__)

BROWNOUT_LFS_CALL_(int, read, lfs_block_t block, lfs_off_t off, void *buffer, lfs_size_t size) {
    return emubd_read(block, off, buffer, size);
}
BROWNOUT_LFS_CALL_(int, prog, lfs_block_t block, lfs_off_t off, const void *buffer, lfs_size_t size) {
    return emubd_prog(block, off, buffer, size);
}
BROWNOUT_LFS_CALL_(int, erase, lfs_block_t block) { return emubd_erase(block); }
BROWNOUT_LFS_CALL_(int, sync) { return emubd_sync(); }
BROWNOUT_LFS_CALL_(int, nothing) { return 0; }

BROWNOUT_LFS_CALL_(int, crc, lfs_block_t block, uint32_t *crc) { return *crc = emubd_block_crc(block), 0; }
BROWNOUT_LFS_CALL_(int, bdcrc, uint32_t *crc) { return *crc = emubd_crc(), 0; }
BROWNOUT_LFS_CALL_(lfs_emubd_swear_t, wear, lfs_block_t block) { return (lfs_emubd_swear_t)emubd_wear(block); }
BROWNOUT_LFS_CALL_(int, setwear, lfs_block_t block, lfs_emubd_wear_t wear) { return emubd_set_wear(block, wear), 0; }

BROWNOUT_LFS_CALL_(lfs_emubd_sio_t, readed) { return emubd_bytes(EMUBD_OP_READ); }
BROWNOUT_LFS_CALL_(lfs_emubd_sio_t, proged) { return emubd_bytes(EMUBD_OP_PROG); }
BROWNOUT_LFS_CALL_(lfs_emubd_sio_t, erased) { return emubd_bytes(EMUBD_OP_ERASE); }
BROWNOUT_LFS_CALL_(int, setreaded, lfs_emubd_io_t bytes) { return emubd_set_bytes(EMUBD_OP_READ, bytes), 0; }
BROWNOUT_LFS_CALL_(int, setproged, lfs_emubd_io_t bytes) { return emubd_set_bytes(EMUBD_OP_PROG, bytes), 0; }
BROWNOUT_LFS_CALL_(int, seterased, lfs_emubd_io_t bytes) { return emubd_set_bytes(EMUBD_OP_ERASE, bytes), 0; }

#endif
