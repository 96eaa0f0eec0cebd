#include <stm32h7xx_hal.h>
