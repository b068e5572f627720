/* What the commands that list files say of a folder that may lack some. */
#pragma once

#include "volume/volume.h"

/* Says on stderr that `folder` is damaged, if it is. `image` is the image's path. */
void warn_if_damaged(const char *image, const struct node *folder);
