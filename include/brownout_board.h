// The board: its devices, their sectors and partitions, and reboots. brownout.h includes this.
// A device is a number. The main one, which the geometry describes, is 0. Addresses count from each device's start.
#define EMUBD_MAIN 0

struct emubd_device_info {
    char name[32];
    uint64_t size;
    // Where C reads the device through a pointer, or -1.
    int64_t base_address;
    uint32_t read_size, prog_size;
    // The size of the largest sector, and how many sectors there are. Each sector is a block.
    uint32_t erase_size, sector_count;
    // A prog may not cross a multiple of the page size, unless that is 0. Each page has `spare_size` spare bytes.
    uint32_t page_size, spare_size;
    // What an erased byte holds, or -1 if an erase changes nothing.
    int32_t erase_value;
    // Whether a prog replaces bytes with no erase before it, as on EEPROM, FRAM and RRAM.
    uint32_t overwrites;
};

struct emubd_sector {
    uint64_t offset;
    uint32_t size, block;
};

struct emubd_partition {
    char name[32];
    uint64_t offset, size;
    int32_t device;
    uint32_t read_only;
    uint32_t first_block, sector_count;
};

// These return 0, or BROWNOUT_ENOENT if there is no such thing. They are no operations of a device.
int emubd_get_device(int device, struct emubd_device_info *info);
int emubd_get_sector(int device, uint32_t block, struct emubd_sector *sector);
int emubd_find_sector(int device, uint64_t address, struct emubd_sector *sector);
// The partitions of all devices are numbered from 0, in the order of the devices and then of their offsets.
int emubd_get_partition(int index, struct emubd_partition *partition);
int emubd_find_partition(const char *name, struct emubd_partition *partition);
// The number of the device of [devices.NAME], or BROWNOUT_ENOENT.
int emubd_find_device(const char *name);

// As emubd_read_at, emubd_prog_at, emubd_erase_range and emubd_sync, on any device.
int emubd_device_read(int device, uint64_t address, void *buf, size_t size);
int emubd_device_prog(int device, uint64_t address, const void *buf, size_t size);
int emubd_device_erase(int device, uint64_t address, size_t size);
int emubd_device_sync(int device);

// NAND. Pages are numbered from the device's start. Each call begins at the start of the page and of its spare bytes.
int emubd_read_spare(int device, uint32_t page, void *spare, size_t spare_size);
// One operation programs both parts. Either size may be 0.
int emubd_prog_page(int device, uint32_t page, const void *buf, size_t size, const void *spare, size_t spare_size);
// The most bits that the chip's ECC corrected in one prog unit during the device's last read.
int emubd_corrected_bits(int device);

// Ends this boot with no damage, and starts the case again with fresh RAM. The power stays on.
__attribute__((noreturn)) void emubd_reboot(void);
