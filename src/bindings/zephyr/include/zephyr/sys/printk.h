#include <stdio.h>
#include <zephyr/toolchain.h>

#define printk printf
#define vprintk vprintf
#define snprintk snprintf
#define vsnprintk vsnprintf
