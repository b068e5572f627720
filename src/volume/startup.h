/* For file systems: the steps of making one volume start up as another does. */
#pragma once

#include "volume/volume.h"

/* Copies the first two blocks, which hold the loader. */
bool startup_copy_boot_blocks(struct volume *volume, struct volume *source);

/* Copies a file, or a folder with all that it holds. Returns the copy, or NULL with an error that
 * names the file at fault. */
struct node *startup_copy(struct node *from, struct node *folder);

/* Copies those of the names that `source` has in its root, in order. They end in NULL. Only the
 * first is essential: a disk may start something other than BASIC or the Finder. */
bool startup_copy_files(struct volume *volume, struct volume *source, const char *const *names);
