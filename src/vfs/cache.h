/* The descriptors, bytes and images of the items that are in use, within a budget. */
#pragma once

#include "base/spool.h"
#include "vfs/item.h"
#include "vfs/keys.h"

/* What an item holds while it is in use. */
struct opened {
    struct vfs *vfs;
    struct item *item;
    struct loan loan; /* its bytes, and those of a journal beside it */

    /* Of one of the host's. */
    int files[2];      /* itself and that journal, or -1 */
    struct spool copy; /* of a file that is held */

    /* Of a nested one, whose parent then stays open. */
    struct node *node;

    /* Once it has been entered. */
    struct disk *disk;
    struct keys keys;
    const struct node *listed; /* the folder whose views `listing` holds, or NULL */
    struct buffer listing;

    size_t weight; /* its bytes of memory */
    bool is_hot;   /* it was wanted again soon after it had been closed to make room */
    int64_t used_at;
    TAILQ_ENTRY(opened) by_use;
};

/* Opens an item unless it is open, and notes its use. The result is valid until the item is
 * closed, changes or goes. */
struct opened *cache_open(struct vfs *vfs, struct item *item);

/* The same, and opens the file as a volume. */
struct disk *cache_enter(struct vfs *vfs, struct item *item);

/* Makes an image the top item's, and the tree's direct one. It is taken over even on failure. */
bool cache_adopt(struct vfs *vfs, struct item *item, struct image *image);

/* Closes an item, if it is open, and all that is nested in it. Fails if a sync or a rescue does. */
bool cache_close(struct vfs *vfs, struct item *item);
