/* Formatting one partition of a drive. */
#pragma once

#include "transfer/blank.h"

/* Opens a drive whatever its partitions hold, even nothing. `partition` is one to fall back on if
 * the map is false. Fails if the image has no partitions. */
struct image *reformat_open(const char *path, enum access access, unsigned partition,
                            struct error *error);

/* Replaces all of that partition, and nothing else, in the image's open transaction. The blank's
 * size defaults to the partition's, and its file system to the one that is there. The image's tree
 * is out of date afterwards. */
bool reformat_partition_of(const struct blank *blank, enum encoding encoding, struct image *image,
                           unsigned number);

/* Opens the drive, does that, and commits. */
bool reformat_partition(const struct blank *blank, enum encoding encoding, const char *path,
                        unsigned partition, struct error *error);
