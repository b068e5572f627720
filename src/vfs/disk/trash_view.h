/* Showing an image's trash among its deleted files. */
#pragma once

#include "image/image.h"
#include "vfs/disk/trash.h"

/* Gives each volume the files that have left it, the newest first. What cannot be read is left
 * out. `trash` is looked at whenever the image is loaded, and only then. */
struct kept_source trash_as_source(const struct trash *trash);
