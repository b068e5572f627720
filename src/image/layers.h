/* Finding out what a file is, by taking off its containers and archives from the outside in. */
#pragma once

#include "image/image.h"

/* Stacks a device on `image->device` for each layer, also on failure. `*archive` becomes the file
 * system to load if the innermost is an archive that shows its members, and otherwise NULL. A
 * wrapper around anything but a disk or an archive counts as such an archive. */
bool layers_open(struct image *image, const struct filesystem **archive);
