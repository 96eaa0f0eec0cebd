// The partition table. It holds the partitions of Brownout's board. If the main flash has none, it gets those of the
// project's partitions.csv, which binding.ts gives as BROWNOUT_ESP_TABLE, or else a default table.
#ifndef BROWNOUT_ESP_TABLE_H
#define BROWNOUT_ESP_TABLE_H

#include <esp_partition.h>
#include <string.h>

#ifdef __cplusplus
extern "C" {
#endif

// The size of `nvs` in the default table.
#ifndef PARTITION_SECTORS
#define PARTITION_SECTORS 6
#endif

#define BROWNOUT_ESP_WEAK_ __attribute__((weak))
#define BROWNOUT_ESP_CHIPS 8
#define BROWNOUT_ESP_PARTITIONS 96

struct brownout_esp_table {
    size_t count;
    esp_partition_t rows[BROWNOUT_ESP_PARTITIONS];
};

struct brownout_esp_search {
    esp_partition_type_t type;
    esp_partition_subtype_t subtype;
    const char *label;
    const esp_partition_t *found;
};

BROWNOUT_ESP_WEAK_ struct brownout_esp_table brownout_esp_partitions;

BROWNOUT_ESP_WEAK_ esp_flash_t *brownout_esp_chip(int device) {
    static esp_flash_t chips[BROWNOUT_ESP_CHIPS];
    if (device >= BROWNOUT_ESP_CHIPS) brownout_fail(__FILE__, __LINE__, "the board has at most 8 devices");
    struct emubd_device_info info;
    if (chips[device].size == 0 && emubd_get_device(device, &info) == 0) {
        chips[device] = (esp_flash_t){(uint32_t)info.size, device, info.read_size, info.page_size, info.erase_size};
    }
    return &chips[device];
}

// Returns where the partition ends.
static inline uint32_t brownout_esp_add(int device, const char *label, int type, int subtype, uint32_t address, uint32_t size,
                                        bool is_read_only) {
    struct brownout_esp_table *table = &brownout_esp_partitions;
    if (table->count == BROWNOUT_ESP_PARTITIONS) brownout_fail(__FILE__, __LINE__, "there are at most 96 partitions");
    esp_partition_t *row = &table->rows[table->count++];
    esp_flash_t *chip = brownout_esp_chip(device);
    *row = (esp_partition_t){chip, type, subtype, address, size, chip->erase_size, "", false, is_read_only};
    strncpy(row->label, label, sizeof row->label - 1);
    return address + size;
}

// ESP-IDF's table for one application, and a partition for the user's own data.
static inline void brownout_esp_add_defaults(void) {
    const int data = ESP_PARTITION_TYPE_DATA, chip = EMUBD_MAIN;
    const uint32_t sector = SPI_FLASH_SEC_SIZE, app_unit = 0x10000;
    uint32_t end = brownout_esp_add(chip, "nvs", data, ESP_PARTITION_SUBTYPE_DATA_NVS, 0x9000, PARTITION_SECTORS * sector, false);
    end = brownout_esp_add(chip, "phy_init", data, ESP_PARTITION_SUBTYPE_DATA_PHY, end, sector, false);
    end = (end + app_unit - 1) / app_unit * app_unit;
    end = brownout_esp_add(chip, "factory", ESP_PARTITION_TYPE_APP, ESP_PARTITION_SUBTYPE_APP_FACTORY, end, 0x100000, false);
    brownout_esp_add(chip, "storage", data, ESP_PARTITION_SUBTYPE_DATA_UNDEFINED, end, 0x10000, false);
}

static inline void brownout_esp_load_table(void) {
    bool is_main_described = false;
    struct emubd_partition own;
    // The board's partitions have no type, so they are data, and their name says whether they are for NVS.
    for (int index = 0; emubd_get_partition(index, &own) == 0; index++) {
        int subtype = strstr(own.name, "nvs") ? ESP_PARTITION_SUBTYPE_DATA_NVS : ESP_PARTITION_SUBTYPE_DATA_UNDEFINED;
        brownout_esp_add(own.device, own.name, ESP_PARTITION_TYPE_DATA, subtype, own.offset, own.size, own.read_only);
        is_main_described |= own.device == EMUBD_MAIN;
    }
    if (is_main_described) return;
#ifdef BROWNOUT_ESP_TABLE
#define BROWNOUT_ESP_ROW_(...) brownout_esp_add(EMUBD_MAIN, __VA_ARGS__);
    BROWNOUT_ESP_TABLE(BROWNOUT_ESP_ROW_)
#else
    brownout_esp_add_defaults();
#endif
}

// Goes on to the next partition that suits a search. It gives NULL at the end.
static inline const esp_partition_t *brownout_esp_advance(struct brownout_esp_search *search) {
    const struct brownout_esp_table *table = &brownout_esp_partitions;
    if (table->count == 0) brownout_esp_load_table();
    if (search->type == ESP_PARTITION_TYPE_ANY && search->subtype != ESP_PARTITION_SUBTYPE_ANY) return NULL;
    for (const esp_partition_t *row = search->found ? search->found + 1 : table->rows; row < table->rows + table->count; row++) {
        if (search->type != ESP_PARTITION_TYPE_ANY && search->type != row->type) continue;
        if (search->subtype != ESP_PARTITION_SUBTYPE_ANY && search->subtype != row->subtype) continue;
        if (search->label != NULL && strcmp(search->label, row->label) != 0) continue;
        if (row->address + row->size > row->flash_chip->size) {
            printf("partition %s ends at 0x%" PRIx32 "\n", row->label, row->address + row->size);
            brownout_fail(__FILE__, __LINE__, "the partition fits in the flash; for a larger chip, set ERASE_COUNT");
        }
        return search->found = row;
    }
    return NULL;
}

BROWNOUT_ESP_WEAK_ const esp_partition_t *esp_partition_find_first(esp_partition_type_t type, esp_partition_subtype_t subtype,
                                                                   const char *label) {
    struct brownout_esp_search search = {type, subtype, label, NULL};
    return brownout_esp_advance(&search);
}

BROWNOUT_ESP_WEAK_ void esp_partition_iterator_release(esp_partition_iterator_t search) {
    free(search);
}

BROWNOUT_ESP_WEAK_ esp_partition_iterator_t esp_partition_next(esp_partition_iterator_t search) {
    if (brownout_esp_advance(search) != NULL) return search;
    esp_partition_iterator_release(search);
    return NULL;
}

BROWNOUT_ESP_WEAK_ esp_partition_iterator_t esp_partition_find(esp_partition_type_t type, esp_partition_subtype_t subtype,
                                                               const char *label) {
    esp_partition_iterator_t search = (esp_partition_iterator_t)malloc(sizeof *search);
    if (search == NULL) return NULL;
    *search = (struct brownout_esp_search){type, subtype, label, NULL};
    return esp_partition_next(search);
}

BROWNOUT_ESP_WEAK_ const esp_partition_t *esp_partition_get(esp_partition_iterator_t search) {
    return search->found;
}

BROWNOUT_ESP_WEAK_ const esp_partition_t *esp_partition_verify(const esp_partition_t *given) {
    struct brownout_esp_search search = {given->type, given->subtype, given->label[0] ? given->label : NULL, NULL};
    for (const esp_partition_t *row; (row = brownout_esp_advance(&search)) != NULL;) {
        if (row->flash_chip == given->flash_chip && row->address == given->address && row->size == given->size) return row;
    }
    return NULL;
}

#ifdef __cplusplus
}
#endif

#endif
