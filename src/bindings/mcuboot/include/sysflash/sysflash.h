// The numbers of the flash areas. There is one image.
#ifndef BROWNOUT_MCUBOOT_SYSFLASH_H
#define BROWNOUT_MCUBOOT_SYSFLASH_H

#include <mcuboot_config/mcuboot_config.h>

#if MCUBOOT_IMAGE_NUMBER > 1
#error "Brownout's flash map has the slots of one image"
#endif

#define FLASH_AREA_IMAGE_PRIMARY(image) ((void)(image), 1)
#define FLASH_AREA_IMAGE_SECONDARY(image) ((void)(image), 2)
#define FLASH_AREA_IMAGE_SCRATCH 3

#endif
