/* Items for files that lie in a volume, and the limits that keep a walk through them finite. */
#pragma once

#include "vfs/cache.h"

enum { DEEPEST_NESTING = 8 };

/* The item for a file in `parent`'s volume, with its kind known. NULL if memory runs out. */
struct item *nested_item(struct vfs *vfs, struct item *parent, const struct node *node);

/* The same if there is one already, or else NULL. */
struct item *nested_known_item(const struct vfs *vfs, const struct item *parent,
                               const struct node *node);

/* As shelf_bring_up_to_date(). The parent must be up to date. */
bool nested_bring_up_to_date(struct vfs *vfs, struct item *item);

/* For cache_open(): opens the parent, and finds the item's bytes in it. */
bool nested_open(struct vfs *vfs, struct opened *opened);

/* Whether there is a disk around the item, and not only zips. It must be open. */
bool nested_lies_on_disk(const struct item *item);

/* Call before an open item is first read, and the second once it has been entered. They count what
 * that costs against the budget of the host's file that it is in. The first fails if the item lies
 * too deep, or the budget is spent. */
bool nested_admit(struct vfs *vfs, struct item *item);
void nested_note_entered(struct item *item);
