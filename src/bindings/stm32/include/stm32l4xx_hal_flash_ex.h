#include <stm32l4xx_hal.h>
