/* Changing files, the same on every file system. A change joins the open transaction. After
 * one fails, that must be undone. */
#pragma once

#include "volume/read.h"

/* Makes an empty file, of the type that its name suggests, or a folder. Names are spelled in
 * composed UTF-8. */
struct node *node_create(struct node *folder, const char *name, bool is_folder);

/* These leave the dates alone. A gap before a write, or after the old end, reads as zeros. The last
 * two replace all of the fork. */
bool node_write(struct node *node, enum fork fork, uint64_t offset, struct span bytes);
bool node_resize(struct node *node, enum fork fork, uint64_t size);
bool node_set_fork(struct node *node, enum fork fork, struct span content);
bool node_fill(struct node *node, enum fork fork, struct reader content);

/* Tells the tree's fork watcher that the bytes of a fork from `offset` on are about to go. Every
 * change here does that itself. Call it sooner if other steps will alter the file first. */
void node_announce_loss(struct node *node, enum fork fork, uint64_t offset);

/* Gives a range of a fork blocks of its own, so that a write there cannot run out of room. */
bool node_reserve(struct node *node, enum fork fork, uint64_t offset, uint64_t size);

/* Applies what `change` knows, as far as the file system can hold it. */
bool node_update(struct node *node, const struct metadata *change);

/* Sets the date of modification to now. */
bool node_touch(struct node *node);

/* Renames a node, and removes any other that has the name, as rename() does. */
bool node_move(struct node *node, struct node *folder, const char *name);

/* Makes it the first entry of its folder. */
bool node_move_to_top(struct node *node);

/* Makes it the folder that the machine starts from. */
bool node_bless(struct node *folder);

/* A folder must be empty. */
bool node_remove(struct node *node);

/* Fails, with the reason, unless `node` could be changed. */
bool node_is_writable(const struct node *node);

/* Whether it is in no folder, and lives on only because the tree's keeper holds it. */
static inline bool node_is_removed(const struct node *node)
{
    return !node->parent && node != node->volume->root;
}

/* Renames the volume, if `name` obeys its file system's rule. */
bool volume_set_name(struct volume *volume, const char *name);

/* Ends the transaction: commits it if `ok`, and otherwise, or if that fails, undoes it. `top` is
 * the highest of the devices on the set's store. */
bool volumes_finish(struct volume_set *set, struct device *top, bool ok);

/* Whether an image that is shorter than its volume is extended when it is first changed. */
bool volume_may_grow(const struct volume *volume);

/* For file systems: joins the transaction, before any change to the disk or to volume->state. */
bool volume_begin_change(struct volume *volume);

/* For file systems: describes again a node that a change to another one has moved. */
bool node_refresh(struct node *node);
