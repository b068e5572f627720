#pragma once

#include "vfs/disk/disk.h"

/* As disk_create(), but on the disk and in that very folder, even if it is part of a mirror. */
bool create_on_disk(struct disk *disk, struct node *folder, const char *name, struct creation how,
                    struct view *made);
