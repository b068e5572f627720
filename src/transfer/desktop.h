/* What the Finder keeps about one disk, and which means nothing on another. */
#pragma once

#include "volume/volume.h"

/* Whether a node is a file in which the Finder keeps its disk's icons, comments and MFS folders. */
bool desktop_is_database(const struct node *node);

/* Whether the MFS folders that the files in `from` are in will exist once all of those have been
 * copied to `to`. They do if the Desktop file comes along, to a disk of its kind that has none. */
bool desktop_carries_folders(const struct node *from, const struct node *to);

/* For a file that arrives without its folder on a disk of `filesystem`. Where that matters, puts
 * it in the disk's own window, at a place for the Finder to choose. */
void desktop_leave_folder(const struct filesystem *filesystem, struct metadata *metadata);
