/* The ways in which one drive is divided among several volumes, each in a file of its own. */
#pragma once

#include "block/device.h"

enum { MOST_PARTITIONS = 64 };

struct partition {
    uint64_t start, size;   /* as the map has them, so they may pass the device's end */
    const char *filesystem; /* the id of the one that its type promises, or NULL */
    bool is_foreign;        /* it holds no volume, and its type promises none */
    bool is_missing;        /* the device ends before it starts, which is also its flaw */
    const char *flaw;       /* why it must not be opened, if there is a reason */
};

struct partition_map {
    const char *scheme;  /* NULL if the device is not partitioned */
    uint64_t reserved;   /* bytes at the start that hold the map itself */
    uint64_t drive_size; /* what the map says of the whole drive, or 0 */
    size_t count;
    struct partition partitions[MOST_PARTITIONS];
};

/* Whether a range holds a volume of any kind. A scheme that has no map can only be found so. */
typedef bool volume_test(struct device *device, uint64_t offset, uint64_t size);

/* Lists the data partitions, and marks those that overlap or are missing. It may stack a device on
 * `*top`: one on which the partitions are each in one piece, or a read-only one, if their blocks
 * also belong to a file system that we do not keep up to date. */
void partition_map_read(struct device **top, volume_test *is_volume, struct partition_map *map);

/* ---- For the schemes ---- */

/* Returns the new partition. Those after the first MOST_PARTITIONS are dropped, and give NULL. */
struct partition *partition_add(struct partition_map *map, uint64_t start_block, uint64_t blocks);

/* Whether any of the partitions holds a volume. */
bool partition_map_has_volume(const struct partition_map *map, struct device *device,
                              volume_test *is_volume);

/* Returns whether the device is divided in this scheme's way, and if so has added its partitions.
 * Otherwise the caller discards any that were added. */
typedef bool partition_scheme(struct device *device, struct span first_block,
                              volume_test *is_volume, struct partition_map *map);
partition_scheme apm_read, mac_plus_read, microdrive_read, focusdrive_read, cffa_read;

/* The same for two DOS volumes on an 800K disk. On success it may have stacked devices on `*top`.
 */
bool halves_read(struct device **top, volume_test *is_volume, struct partition_map *map);
