/* Paths that lead through folders and archives, and walks of a whole shelf. */
#pragma once

#include "vfs/shelf/shelf.h"

/* Opens the shelf that a path starts on, which is as much of it as the host has. `*rest` is what
 * follows that. */
struct shelf *shelf_open_start(const char *path, const char **rest,
                               const struct image_options *options, struct error *error);

/* Follows a path from the root until it ends or enters an image, and leaves the rest in `*path`. */
struct item *shelf_find(struct shelf *shelf, const char **path);

/* The image in a zip that has one and no more, whatever else it holds. Or NULL. */
struct item *shelf_only_image(struct shelf *shelf, struct item *zip);

/* Returns the item, unless it is or holds images and none of them has the partition or file system
 * that the shelf's options ask for. It may walk the item, and free any other. */
struct item *shelf_chosen(struct shelf *shelf, struct item *item);

enum step { GO_ON, PASS_OVER, STOP };

/* `item` is NULL for a name that cannot be looked at, or a folder that cannot be listed; the
 * shelf's error then says why. `path` is from the top of the walk. */
typedef enum step item_visitor(void *context, struct item *item, const char *path);

/* Visits all that is in a folder, in the order of the names, and goes into each folder and zip that
 * is not passed over. An item is valid only during its visit. Returns false if it was stopped. */
bool shelf_walk(struct shelf *shelf, struct item *folder, item_visitor *visit, void *context);
