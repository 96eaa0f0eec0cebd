#include <esp_attr.h>
