/* A Mac's zip keeps the sidecar of D/NAME at __MACOSX/D/._NAME. That tree is a *mirror* of the
 * folder that holds it. Its folders are kept only in memory and are never listed, and a sidecar
 * that is written in one goes to the folder that it mirrors. */
#pragma once

#include "vfs/disk/file.h"

/* Whether a folder of that name would be part of a mirror. */
bool mirror_takes_folder(const struct node *folder, const char *name);

/* Makes such a folder, in a transaction of its own. */
bool mirror_make_folder(struct disk *disk, struct node *folder, const char *name,
                        struct view *made);

/* The folder on the disk in which to make a file of that name: outside a mirror, `folder` itself.
 * Folders that are missing are made, each in a transaction of its own. NULL on failure. */
struct node *mirror_destination(struct disk *disk, struct node *folder, const char *name);

/* Finds a folder or a sidecar that was made in a mirror. False, with no error, for any other. */
bool mirror_find(struct disk *disk, struct node *folder, const char *name, struct view *found);

/* Forgets every mirror, as the disk stops. */
void mirrors_stop(struct disk *disk);
