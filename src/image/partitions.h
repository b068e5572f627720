/* A partitioned drive, as a volume whose root holds a folder for each partition. */
#pragma once

#include "volume/volume.h"

/* It is loaded once its image's partition map has been read. */
extern const struct filesystem drive_filesystem;
