#include <esp_err.h>

#define esp_restart() emubd_reboot()
#define esp_system_abort(reason) (puts(reason), brownout_fail(__FILE__, __LINE__, "the code does not call esp_system_abort"))
