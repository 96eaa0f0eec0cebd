#include <zephyr/toolchain.h>

#define SYS_REBOOT_WARM 0
#define SYS_REBOOT_COLD 1
#define sys_reboot(type) emubd_reboot()
