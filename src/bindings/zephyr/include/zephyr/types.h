#include <zephyr/toolchain.h>
