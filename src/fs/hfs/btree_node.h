/* What the parts of the B*-tree share: single nodes, the header, and the map of those in use. */
#pragma once

#include "fs/hfs/btree.h"

enum {
    NODE_NEXT = 0x00,
    NODE_PREVIOUS = 0x04,
    NODE_KIND = 0x08,
    NODE_HEIGHT = 0x09,
    NODE_COUNT = 0x0A,
    NODE_RECORDS = 0x0E, /* their offsets run backwards from the node's end */

    OFFSET_SIZE = 2,

    /* The header node, whose third record is the start of the map. */
    TREE_DEPTH = 0x0E,
    TREE_ROOT = 0x10,
    TREE_RECORDS = 0x14,
    TREE_FIRST_LEAF = 0x18,
    TREE_LAST_LEAF = 0x1C,
    TREE_NODE_SIZE = 0x20,
    TREE_KEY_SIZE = 0x22,
    TREE_NODES = 0x24,
    TREE_FREE_NODES = 0x28,
    TREE_RESERVED = 0x2C,
    TREE_USER_RECORD = 0x78,
    TREE_MAP = 0xF8,
    TREE_MAP_SIZE = 256,
};

/* Where a node has the offset of a record. The one after the last record's marks its end. */
static inline size_t offset_field(size_t index)
{
    return NODE_SIZE - OFFSET_SIZE * (index + 1);
}

/* The number of the node that a record of an index node leads to. */
static inline uint32_t child_at(const struct btree_node *node, size_t index)
{
    return get_be32(record_data(node->records[index]), 0);
}

/* These move a node's bytes as they are, and check nothing. */
static inline bool tree_read(struct btree *tree, uint32_t number, struct span node)
{
    return tree->kind->transfer(tree, number, node, false);
}

static inline bool tree_write(struct btree *tree, uint32_t number, struct span node)
{
    return tree->kind->transfer(tree, number, node, true);
}

/* A field of four bytes in the header. */
static inline uint32_t tree_field(const struct btree *tree, size_t field)
{
    return get_be32(SPAN(tree->header), field);
}

static inline void set_tree_field(struct btree *tree, size_t field, uint32_t value)
{
    put_be32(SPAN(tree->header), field, value);
    tree->header_changed = true;
}

static inline unsigned tree_depth(const struct btree *tree)
{
    return get_be16(SPAN(tree->header), TREE_DEPTH);
}

/* ---- btree_node.c ---- */

/* Reads an index node or, at height 1, a leaf. Fails with EIO if it is anything else. */
bool node_read_at_height(struct btree *tree, uint32_t number, unsigned height,
                         struct btree_node *node);

/* The bytes that it would take, which may be more than a node has. */
size_t node_packed_size(const struct btree_node *node);

/* Fails with EIO if its records do not fit. */
bool node_pack_and_write(struct btree *tree, const struct btree_node *node);

/* Sets the error to say that a node is damaged, and returns false. */
bool node_fail(struct btree *tree, uint32_t number);

/* ---- btree_map.c ---- */

/* Appends the whole map: a bit for each node. `holders` gets the number of each map node. */
bool map_load(struct btree *tree, struct buffer *bits, struct buffer *holders);

/* Marks the first free node as used, for the caller to write. Extends the file if none is free. */
bool map_allocate(struct btree *tree, uint32_t *number);

/* Fills a node with zeros, and marks it free. */
bool map_release(struct btree *tree, uint32_t number);
