/* Numbers for the nodes of a read-only tree that stay the same when its image is closed and opened
 * again, even with other files in it. A key is 0 for the root, and otherwise a hash of the path. */
#pragma once

#include "volume/tree.h"

/* A zeroed one is empty. */
struct keys {
    struct buffer by_id; /* keys, by the nodes' ids */
    struct buffer slots; /* nodes, by their keys */
};

/* Gives each node a key of its own. Returns false if memory runs out. */
bool keys_give(struct keys *keys, const struct tree *tree);
void keys_free(struct keys *keys);

uint32_t key_of(const struct keys *keys, const struct node *node);

/* NULL if no node has it. */
struct node *keys_find(const struct keys *keys, uint32_t key);
