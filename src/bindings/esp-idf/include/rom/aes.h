#include <brownout_esp_no_aes.h>
