/* Formatting one partition of a drive. */
#pragma once

#include "transfer/blank.h"

/* Opens a drive whatever its partitions hold, even nothing. `partition` is one to fall back on if
 * the map is false. Fails if the image has no partitions. */
struct image *reformat_open(const char *path, enum access access, unsigned partition,
                            struct error *error);

/* Replaces all of that partition, and nothing else, in one transaction. The blank's size defaults
 * to the partition's, and its file system to the one that is there. */
bool reformat_partition(const struct blank *blank, enum encoding encoding, const char *path,
                        unsigned partition, struct error *error);
