/* Reading an image again after another program has changed it. A file or folder that is still at
 * its path keeps its node, so that whoever holds it can go on. */
#pragma once

#include "image/image.h"

struct observer {
    void *context;
    /* Called while the node still has its place and its old entry. `now` is NULL if it has gone. */
    void (*node_changes)(void *context, struct node *node, const struct node *now);
};

/* Loads the image again, and tells `observer`, which may be NULL, of each node that has changed or
 * gone. Not within a transaction. On failure the nodes live on, but must not be used to read. */
bool image_refresh(struct image *image, const struct observer *observer);
