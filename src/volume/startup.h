/* The steps of making a volume start up, most often as another does. */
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

/* ---- On a Macintosh ---- */

/* The System file that is in `folder`, or NULL. */
struct node *startup_find_system(const struct node *folder);

/* Whether the first blocks can be read, and have the mark that the ROM looks for. */
bool startup_has_boot_blocks(struct volume *volume);

/* Gives a volume with no boot blocks those that the System file in `folder` carries. It is no
 * failure if there is no such file, or if it has none. Call it within a change. */
bool startup_supply_boot_blocks(struct node *folder);
