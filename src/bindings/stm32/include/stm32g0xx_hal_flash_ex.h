#include <stm32g0xx_hal.h>
