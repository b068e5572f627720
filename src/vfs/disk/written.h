/* Which files a mount has had a hand in. */
#pragma once

#include "volume/tree.h"

/* Whether a file has been made, written or dated through this disk, or is open for that. */
bool disk_has_written(struct node *node);
