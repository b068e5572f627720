/* Records that lie in the catalog's file, but are no part of its tree. */
#pragma once

#include "fs/hfs/hfs.h"

/* The record of a file or a folder, or a folder's thread. */
struct leftover {
    uint32_t id, parent;
    struct disk_name name;
    uint8_t data[FILE_SIZE];
    bool is_lost;    /* it was never deleted: damage has cut its leaf off */
    uint32_t serial; /* in the order of finding */

    bool is_visited; /* these two are for remains.c */
    size_t remnant;
};

static inline enum record_type leftover_type(const struct leftover *leftover)
{
    return leftover->data[0];
}

/* Fills an empty buffer with the best copy of each ID that is not in `index`, by falling ID.
 * A folder that is known only as a parent gets a thread in the root.
 * `survey` is of the catalog. Reads each of its nodes once, and fails only if memory runs out. */
bool hfs_find_leftovers(struct volume *volume, const struct btree_survey *survey,
                        const struct buffer *index, struct buffer *leftovers);

/* The one with that ID, or NULL. */
struct leftover *hfs_leftover_of(const struct buffer *leftovers, uint32_t id);

/* Fills an empty buffer with the volume's nodes, for hfs_node_of(). Fails if memory runs out. */
bool hfs_index_nodes(struct volume *volume, struct buffer *index);

/* The one with that ID, or NULL. */
struct node *hfs_node_of(const struct buffer *index, uint32_t id);
