// The devices are those of Brownout's board.
#ifndef BROWNOUT_ZEPHYR_DEVICE_H
#define BROWNOUT_ZEPHYR_DEVICE_H

#include <zephyr/devicetree.h>
#include <zephyr/init.h>
#include <zephyr/kernel.h>

struct device {
    const char *name;
    // Brownout's number for it.
    int number;
};

BROWNOUT_ZEPHYR_API const struct device brownout_zephyr_devices[];
BROWNOUT_ZEPHYR_API const struct device *device_get_binding(const char *name);

#define DEVICE_DT_GET(node) (&brownout_zephyr_devices[BROWNOUT_DT_(device, node)])
#define DEVICE_DT_GET_OR_NULL(node) COND_CODE_1(DT_NODE_EXISTS(node), (DEVICE_DT_GET(node)), (NULL))
#define DEVICE_DT_NAME DT_LABEL

static inline bool device_is_ready(const struct device *device) {
    return device != NULL;
}

#endif
