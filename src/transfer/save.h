/* Copying a volume, block for block, to an image file of its own. */
#pragma once

#include "volume/image.h"

/* Makes the kind of file that `path` names. `*drops_tags` says whether that kind has no room for
 * tags that the volume has. */
bool volume_save(struct volume *volume, const char *path, bool replace, bool *drops_tags);
