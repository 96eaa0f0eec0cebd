// The numbers are the same in every boot, so that a test ID replays.
#include <esp_attr.h>

BROWNOUT_ESP_API uint32_t esp_random(void);
BROWNOUT_ESP_API void esp_fill_random(void *bytes, size_t size);
