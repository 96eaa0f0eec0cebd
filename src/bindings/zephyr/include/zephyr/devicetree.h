// The nodes are the board's devices and partitions, and a node is its label. devicetree.ts gives each one a macro
// BROWNOUT_NODE_label, with the fields that are named below.
#ifndef BROWNOUT_ZEPHYR_DEVICETREE_H
#define BROWNOUT_ZEPHYR_DEVICETREE_H

#include <zephyr/sys/util.h>

#define BROWNOUT_DT_exists(_, exists, ...) exists
#define BROWNOUT_DT_is_partition(_, exists, is_partition, ...) is_partition
#define BROWNOUT_DT_id(_, e, p, id, ...) id
#define BROWNOUT_DT_device(_, e, p, i, device, ...) device
#define BROWNOUT_DT_address(_, e, p, i, d, address, ...) address
#define BROWNOUT_DT_size(_, e, p, i, d, a, size, ...) size
#define BROWNOUT_DT_write_block_size(_, e, p, i, d, a, s, write_block_size, ...) write_block_size
#define BROWNOUT_DT_erase_block_size(_, e, p, i, d, a, s, w, erase_block_size, ...) erase_block_size
#define BROWNOUT_DT_label(_, e, p, i, d, a, s, w, r, label, ...) label

// For a node that does not exist, the compiler's error shows a name that says so.
#define BROWNOUT_DT_APPLY_(field, ...) field(__VA_ARGS__)
#define BROWNOUT_DT_OR_(field, node, none) BROWNOUT_DT_APPLY_(field, node, 0, 0, none, none, none, none, none, none, none, ~)
#define BROWNOUT_DT_FIELD_(field, node) BROWNOUT_DT_OR_(field, BROWNOUT_NODE_##node, the_board_has_no_##node)
#define BROWNOUT_DT_(field, node) BROWNOUT_DT_FIELD_(BROWNOUT_DT_##field, node)

#define DT_NODELABEL(label) label
#define DT_CHOSEN(name) name
#define DT_ALIAS(name) name
#define DT_NODE_BY_FIXED_PARTITION_LABEL(label) label
#define DT_MTD_FROM_FIXED_PARTITION(node) BROWNOUT_DT_FLASH_OF_(node)
#define BROWNOUT_DT_FLASH_OF_(node) _CONCAT(brownout_flash_, BROWNOUT_DT_(device, node))

#define DT_NODE_EXISTS(node) BROWNOUT_DT_(exists, node)
#define DT_HAS_CHOSEN DT_NODE_EXISTS
#define DT_NODE_HAS_STATUS_OKAY DT_NODE_EXISTS
#define DT_NODE_HAS_STATUS(node, status) COND_CODE_1(BROWNOUT_DT_IS_##status, (DT_NODE_EXISTS(node)), (0))
#define BROWNOUT_DT_IS_okay 1
#define DT_FIXED_PARTITION_EXISTS(node) BROWNOUT_DT_(is_partition, node)
#define DT_FIXED_PARTITION_ID(node) BROWNOUT_DT_(id, node)
#define DT_FIXED_PARTITION_ADDR(node) (DT_REG_ADDR(DT_MTD_FROM_FIXED_PARTITION(node)) + DT_REG_ADDR(node))
#define DT_REG_ADDR(node) BROWNOUT_DT_(address, node)
#define DT_REG_SIZE(node) BROWNOUT_DT_(size, node)
#define DT_PROP(node, property) BROWNOUT_DT_(property, node)
#define DT_LABEL(node) BROWNOUT_DT_(label, node)
#define DT_CHOSEN_ZEPHYR_FLASH_CONTROLLER_LABEL DT_LABEL(zephyr_flash_controller)

#endif
