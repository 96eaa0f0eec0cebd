#include <esp_flash.h>
