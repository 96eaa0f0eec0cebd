#include <freertos/FreeRTOS.h>

#define esp_timer_get_time() ((int64_t)brownout_esp_ticks * 1000000 / configTICK_RATE_HZ)
