/* The inodes of a shelf. The kernel may hold a million of them, in images that have long been
 * closed. So an inode takes no memory: it is an item's number, a hash of the path in its image, and
 * the kind of view, and can be found again whenever it is asked for. */
#pragma once

#include "fuse/driver.h"

/* What an inode stands for. Valid until the end of the request. */
struct spot {
    struct item *item;
    struct disk *disk; /* NULL unless the item is an image */
    struct view view;
};

/* These compare the item with the host, and open its image. */
bool spot_of(struct driver *driver, fuse_ino_t inode, struct spot *spot);
bool spot_of_item(struct driver *driver, struct item *item, struct spot *spot);

fuse_ino_t spot_inode(const struct driver *driver, struct spot spot);

/* The number that programs see. */
ino_t spot_serial(struct spot spot);

bool spot_status(struct driver *driver, struct spot spot, struct stat *status);

/* The views of a folder in an image, which are kept for the next call. NULL on failure. */
const struct buffer *spot_listing(struct spot folder);
