/* Copying a volume, block for block, to an image file of its own. */
#pragma once

#include "image/image.h"

enum replacing {
    REPLACE_NOTHING,
    REPLACE_FILE,
    REPLACE_SOURCE, /* the file is the volume's own image, so this fails if any of it would go */
};

/* Makes the kind of file that `path` names. `*drops_tags` says whether that kind has no room for
 * tags that the volume has. */
bool volume_save(struct volume *volume, const char *path, enum replacing replacing,
                 bool *drops_tags);
