/* Archives, as volumes that can only be read. */
#pragma once

#include "volume/volume.h"

/* The files of an archive, which is no disk: it has no `format`, and nothing that changes it. */
extern const struct filesystem shrinkit_filesystem;
