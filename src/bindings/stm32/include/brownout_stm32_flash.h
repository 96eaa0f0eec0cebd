// The HAL's flash calls. The header of a family gives its constants first, and these:
//   BROWNOUT_STM32_BANKS      how many banks its chips have, unless -DSTM32_BANKS says otherwise
//   BROWNOUT_STM32_UNIT       the bytes that it programs at once
//   BROWNOUT_STM32_GEOMETRY   the shipped geometry of one of its chips
#ifdef STM32_BANKS
#undef BROWNOUT_STM32_BANKS
#define BROWNOUT_STM32_BANKS STM32_BANKS
#endif

#define FLASH_BASE 0x08000000u
#define FLASH_SIZE ((uint32_t)brownout_stm32_device()->size)
#define FLASH_END (FLASH_BASE + FLASH_SIZE - 1)
#define FLASH_BANK_SIZE (FLASH_SIZE / (uint32_t)BROWNOUT_STM32_BANKS)
#define FLASH_BANK1_BASE FLASH_BASE
#define FLASH_BANK2_BASE (FLASH_BASE + FLASH_BANK_SIZE)
#define FLASH_BANK_BOTH (FLASH_BANK_1 | FLASH_BANK_2)
#define IS_FLASH_PROGRAM_ADDRESS(address) ((uint32_t)(address) - FLASH_BASE < FLASH_SIZE)
#define FLASH_TIMEOUT_VALUE 50000u
#define HAL_FLASH_ERROR_NONE 0u
#define BROWNOUT_STM32_NO_ERROR 0xffffffffu

// The HAL moves the flags of a failed call to its error code, and every call has ended when it returns.
#define __HAL_FLASH_GET_FLAG(flag) ((brownout_stm32.flags & (flag)) != 0)
#define __HAL_FLASH_CLEAR_FLAG(flag) ((void)(brownout_stm32.flags &= ~(uint32_t)(flag)))
#define FLASH_WaitForLastOperation(...) ((void)0, HAL_OK)

#ifdef __cplusplus
extern "C" {
#endif

#ifdef FLASH_PAGE_SIZE
typedef struct { uint32_t TypeErase, Banks, Page, NbPages; } FLASH_EraseInitTypeDef;
#else
typedef struct { uint32_t TypeErase, Banks, Sector, NbSectors, VoltageRange; } FLASH_EraseInitTypeDef;
#endif

#ifdef STM32H7
typedef uint32_t brownout_stm32_data;
#else
typedef uint64_t brownout_stm32_data;
#endif

void HAL_FLASH_EndOfOperationCallback(uint32_t value) __WEAK;
void HAL_FLASH_OperationErrorCallback(uint32_t value) __WEAK;

static inline uint32_t HAL_FLASH_GetError(void) { return brownout_stm32.error; }

static inline HAL_StatusTypeDef brownout_stm32_set_lock(uint32_t bank_bits, int is_locked) {
    const struct emubd_device_info *device = brownout_stm32_device();
    int suits = device->base_address == FLASH_BASE && device->prog_size == BROWNOUT_STM32_UNIT;
#ifdef FLASH_PAGE_SIZE
    suits = suits && device->erase_size == FLASH_PAGE_SIZE;
#endif
    BROWNOUT_STM32_REQUIRE(suits, "the geometry suits this family; name one with -G, such as " BROWNOUT_STM32_GEOMETRY);
    brownout_stm32.unlocked = is_locked ? brownout_stm32.unlocked & ~bank_bits : brownout_stm32.unlocked | bank_bits;
    return HAL_OK;
}

static inline HAL_StatusTypeDef HAL_FLASH_Unlock(void) { return brownout_stm32_set_lock(3, 0); }
static inline HAL_StatusTypeDef HAL_FLASH_Lock(void) { return brownout_stm32_set_lock(3, 1); }

static inline HAL_StatusTypeDef brownout_stm32_status(uint32_t error, uint32_t bank) {
#ifdef STM32H7
    if (error && bank == 1) error |= BROWNOUT_STM32_BANK2;
#endif
    brownout_stm32.error = error;
    return error ? HAL_ERROR : HAL_OK;
}

// Returns the error that the controller gives for one prog, or 0.
static inline uint32_t brownout_stm32_prog(uint32_t offset, const void *bytes, uint32_t size) {
#if defined(STM32F4)
    // The bus splits an access that is not aligned, and the pieces have the wrong width or cross a row.
    if (offset % size != 0) return offset % 16 + size > 16 ? HAL_FLASH_ERROR_PGA : HAL_FLASH_ERROR_PGP;
#elif defined(STM32H7)
    if (offset % size != 0) return HAL_FLASH_ERROR_INC;
#else
    if (offset % size != 0) return HAL_FLASH_ERROR_PGA;
    uint64_t value, old = 0;
    __builtin_memcpy(&value, bytes, sizeof(value));
    if (value != 0 && (emubd_read_at(offset, &old, sizeof(old)) != 0 || old != UINT64_MAX)) return HAL_FLASH_ERROR_PROG;
#endif
    return emubd_prog_at(offset, bytes, size) == 0 ? 0 : BROWNOUT_STM32_FAILED;
}

static inline HAL_StatusTypeDef HAL_FLASH_Program(uint32_t type, uint32_t address, brownout_stm32_data data) {
    // `data` is the bytes themselves, unless they are more than a double word. Then it is their address.
#if defined(STM32F4)
    assert_param(type <= FLASH_TYPEPROGRAM_DOUBLEWORD);
    const uint32_t size = 1u << type, step = size;
#elif defined(STM32H7)
    assert_param(type == FLASH_TYPEPROGRAM_FLASHWORD);
    if (!IS_FLASH_PROGRAM_ADDRESS(address)) return HAL_ERROR;
    const uint32_t size = BROWNOUT_STM32_UNIT, step = size;
#else
    assert_param(type == FLASH_TYPEPROGRAM_DOUBLEWORD || type == FLASH_TYPEPROGRAM_FAST || type == BROWNOUT_STM32_FAST_AND_LAST);
    const uint32_t size = type == FLASH_TYPEPROGRAM_DOUBLEWORD ? 8 : 8 * FLASH_NB_DOUBLE_WORDS_IN_ROW, step = 8;
#endif
    const uint8_t *bytes = size > 8 ? (const uint8_t *)(uintptr_t)data : (const uint8_t *)&data;
    const uint32_t offset = brownout_stm32_offset(address, size), bank = offset / FLASH_BANK_SIZE;
    uint32_t error = brownout_stm32.unlocked & 1u << bank ? 0 : HAL_FLASH_ERROR_PGS;
#ifdef FLASH_PAGE_SIZE
    if (!error && offset % size != 0) error = HAL_FLASH_ERROR_PGA;
#endif
    for (uint32_t done = 0; done < size && !error; done += step) error = brownout_stm32_prog(offset + done, bytes + done, step);
    return brownout_stm32_status(error, bank);
}

// `erased` is told the number of each sector or page. `failed` gets that of the one which could not be erased.
static inline HAL_StatusTypeDef brownout_stm32_erase_all(
        const FLASH_EraseInitTypeDef *request, uint32_t *failed, void (*erased)(uint32_t)) {
    const uint32_t bank_count = (uint32_t)BROWNOUT_STM32_BANKS;
    uint32_t per_bank = brownout_stm32_device()->sector_count / bank_count;
    uint32_t banks = bank_count == 1 ? 1 : (request->Banks & FLASH_BANK_1 ? 1 : 0) | (request->Banks & FLASH_BANK_2 ? 2 : 0);
#ifdef FLASH_PAGE_SIZE
    const uint32_t by_number = FLASH_TYPEERASE_PAGES;
    uint32_t first = request->Page, count = request->NbPages;
#else
    const uint32_t by_number = FLASH_TYPEERASE_SECTORS;
    uint32_t first = request->Sector, count = request->NbSectors;
#endif
    if (request->TypeErase != by_number) {
        assert_param(request->TypeErase == FLASH_TYPEERASE_MASSERASE);
        first = 0, count = per_bank, erased = NULL;
    } else {
        *failed = BROWNOUT_STM32_NO_ERROR;
#if defined(STM32F4)
        // An F4 numbers its sectors through both banks.
        per_bank *= bank_count, banks = 1;
#elif defined(FLASH_PAGE_SIZE)
        // Pages are erased in one bank, which is the second unless the first is named.
        banks = banks & 1 ? 1 : 2;
#endif
    }
    BROWNOUT_STM32_REQUIRE(banks != 0, "an erase names a bank");
    BROWNOUT_STM32_REQUIRE(first <= per_bank && count <= per_bank - first, "an erase names only sectors or pages of its bank");
    for (uint32_t number = first; number < first + count; number++) {
        for (uint32_t bank = 0; bank < bank_count; bank++) {
            if (!(banks >> bank & 1) || brownout_stm32_erase(bank * per_bank + number, 1u << bank) == 0) continue;
            if (request->TypeErase == by_number) *failed = number;
            return brownout_stm32_status(BROWNOUT_STM32_FAILED, bank);
        }
#ifdef STM32G0
        if (erased) erased(number);
#else
        if (erased) erased(number + 1 < first + count ? number : BROWNOUT_STM32_NO_ERROR);
#endif
    }
    return brownout_stm32_status(0, 0);
}

static inline HAL_StatusTypeDef HAL_FLASHEx_Erase(const FLASH_EraseInitTypeDef *request, uint32_t *failed) {
    return brownout_stm32_erase_all(request, failed, NULL);
}

// The callbacks run before these two return, as they do when the code runs from the bank that is being written.
static inline HAL_StatusTypeDef HAL_FLASH_Program_IT(uint32_t type, uint32_t address, brownout_stm32_data data) {
    const int is_ok = HAL_FLASH_Program(type, address, data) == HAL_OK;
    void (*const callback)(uint32_t) = is_ok ? HAL_FLASH_EndOfOperationCallback : HAL_FLASH_OperationErrorCallback;
    if (callback) callback(address);
    return HAL_OK;
}

static inline HAL_StatusTypeDef HAL_FLASHEx_Erase_IT(const FLASH_EraseInitTypeDef *request) {
    uint32_t failed = request->Banks;
    if (brownout_stm32_erase_all(request, &failed, HAL_FLASH_EndOfOperationCallback) != HAL_OK) {
        if (HAL_FLASH_OperationErrorCallback) HAL_FLASH_OperationErrorCallback(failed);
    } else if (request->TypeErase == FLASH_TYPEERASE_MASSERASE && HAL_FLASH_EndOfOperationCallback) {
        HAL_FLASH_EndOfOperationCallback(request->Banks);
    }
    return HAL_OK;
}

#ifdef FLASH_PAGE_SIZE
#define FLASH_PAGE_NB (FLASH_BANK_SIZE / FLASH_PAGE_SIZE)
// Of the registers there is only the flag in ECCR, so that code which drives the others does not compile.
#define FLASH (&brownout_stm32.registers)
#else
#define FLASH_SECTOR_TOTAL (brownout_stm32_device()->sector_count / BROWNOUT_STM32_SECTOR_BANKS)
#endif

#ifdef STM32F4
static inline void FLASH_Erase_Sector(uint32_t sector, uint8_t voltage_range) {
    const FLASH_EraseInitTypeDef request = {FLASH_TYPEERASE_SECTORS, 0, sector, 1, voltage_range};
    HAL_FLASHEx_Erase(&request, &sector);
}
#endif

#ifdef STM32H7
static inline void FLASH_Erase_Sector(uint32_t sector, uint32_t banks, uint32_t voltage_range) {
    const FLASH_EraseInitTypeDef request = {FLASH_TYPEERASE_SECTORS, banks, sector, 1, voltage_range};
    HAL_FLASHEx_Erase(&request, &sector);
}

static inline HAL_StatusTypeDef HAL_FLASHEx_Unlock_Bank1(void) { return brownout_stm32_set_lock(1, 0); }
static inline HAL_StatusTypeDef HAL_FLASHEx_Lock_Bank1(void) { return brownout_stm32_set_lock(1, 1); }
static inline HAL_StatusTypeDef HAL_FLASHEx_Unlock_Bank2(void) { return brownout_stm32_set_lock(2, 0); }
static inline HAL_StatusTypeDef HAL_FLASHEx_Lock_Bank2(void) { return brownout_stm32_set_lock(2, 1); }
#endif

#ifdef __cplusplus
}
#endif
