/* The ways in which one drive is divided among several volumes, each in a file of its own. */
#pragma once

#include "block/device.h"

enum { MOST_PARTITIONS = 64 };

struct partition {
    uint64_t start, size;
    const char *flaw; /* why it must not be opened, if there is a reason */
};

struct partition_map {
    const char *scheme; /* NULL if the device is not partitioned */
    uint64_t reserved;  /* bytes at the start that hold the map itself */
    size_t count;
    struct partition partitions[MOST_PARTITIONS];
};

/* Whether a range holds a volume of any kind. A scheme that has no map can only be found so. */
typedef bool volume_test(struct device *device, uint64_t offset, uint64_t size);

/* Lists the data partitions, and marks those that overlap or leave the device. A scheme
 * whose partitions are not in one piece stacks a device on `*top`, on which they are. */
void partition_map_read(struct device **top, volume_test *is_volume, struct partition_map *map);

/* ---- For the schemes ---- */

/* Partitions after the first MOST_PARTITIONS are dropped. */
void partition_add(struct partition_map *map, uint64_t start_block, uint64_t blocks);

/* Returns whether the device is divided in this scheme's way, and if so has added its partitions.
 * Otherwise the caller discards any that were added. */
typedef bool partition_scheme(struct device *device, struct span first_block,
                              volume_test *is_volume, struct partition_map *map);
partition_scheme apm_read, microdrive_read, focusdrive_read, cffa_read;

/* The same for two DOS volumes on an 800K disk. On success it may have stacked devices on `*top`.
 */
bool halves_read(struct device **top, volume_test *is_volume, struct partition_map *map);
