/* Open views. */
#pragma once

#include "vfs/disk/names.h"

/* Counts one more handle. Its draft, if it gets one, is stored under the view's present name. */
struct open_view *content_open(struct disk *disk, struct view view, bool for_writing);

/* Sends an open view's draft to another name or, with no folder, nowhere. */
void content_redirect(struct disk *disk, struct view view, struct node *folder, const char *name);
