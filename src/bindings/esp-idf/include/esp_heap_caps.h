// There is one heap, and it has every capability.
#include <esp_err.h>

#define MALLOC_CAP_32BIT BIT(1)
#define MALLOC_CAP_8BIT BIT(2)
#define MALLOC_CAP_DMA BIT(3)
#define MALLOC_CAP_SPIRAM BIT(10)
#define MALLOC_CAP_INTERNAL BIT(11)
#define MALLOC_CAP_DEFAULT BIT(12)

#define heap_caps_malloc(size, capabilities) malloc(size)
#define heap_caps_malloc_prefer(size, ...) malloc(size)
#define heap_caps_calloc(count, size, capabilities) calloc(count, size)
#define heap_caps_realloc(pointer, size, capabilities) realloc(pointer, size)
#define heap_caps_free free
