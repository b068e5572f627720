/* The host's folders in the tree. Nothing is read until it is asked for, and nothing is written. */
#pragma once

#include "vfs/item.h"

/* Makes a folder the tree's top item. `path` is full, and has no link in it. */
bool shelf_start(struct vfs *vfs, const char *path);

/* Compares an item with the host, unless that was done a moment ago, and finds out its kind. It is
 * removed if it has gone, and so is all that was in it if it has changed. */
bool shelf_bring_up_to_date(struct vfs *vfs, struct item *item);

/* The item of that name, brought up to date. */
struct item *shelf_lookup(struct vfs *vfs, struct item *folder, const char *name);

/* Brings a folder's `children` up to date. */
bool shelf_list(struct vfs *vfs, struct item *folder);

/* Opens the item that follows this one in its folder, if that is quickly done. */
void shelf_look_ahead(struct vfs *vfs, const struct item *item);
