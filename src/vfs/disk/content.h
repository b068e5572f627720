/* Open views. */
#pragma once

#include "vfs/disk/names.h"

/* Counts one more handle, and checks no permission. The view's draft, if it gets one, is stored
 * under its present name. NULL if memory runs out. */
struct open_view *content_open(struct disk *disk, struct view view, bool for_writing);

/* Sends a view's draft to another name or, with no folder, nowhere. The view need not be open. */
void content_redirect(struct disk *disk, struct view view, struct node *folder, const char *name);
