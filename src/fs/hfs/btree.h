/* The B*-tree that holds both the catalog and the overflow extents. It knows keys only by how they
 * compare, and its file only by how to read, write and extend it.
 *
 * A function that finds no such key fails with ENOENT, and one that meets damage with EIO. */
#pragma once

#include "base/buffer.h"

enum {
    NODE_SIZE = 512,
    MOST_RECORDS = 64, /* in a node */
    MOST_LEVELS = 8,   /* that Mac OS can follow */
    LONGEST_KEY = 37,
};

struct btree;

struct btree_kind {
    const char *name;
    uint8_t key_size; /* the longest, to which the index pads them all */
    int (*compare)(struct span a, struct span b);
    /* Whether a leaf's record is whole, and of a type that the tree holds. */
    bool (*is_valid)(struct span key, struct span data);
    /* Reads or writes the NODE_SIZE bytes of a node. */
    bool (*transfer)(struct btree *tree, uint32_t number, struct span node, bool writing);
    /* Raises `capacity`. The new nodes hold zeros. */
    bool (*grow)(struct btree *tree);
};

/* It holds no allocations, so a copy of it can stand for an earlier state. */
struct btree {
    const struct btree_kind *kind;
    void *owner;
    struct error *error;
    uint32_t capacity;         /* the nodes that its file has room for */
    uint8_t header[NODE_SIZE]; /* node 0, which btree_flush() writes */
    bool header_changed;
};

enum node_kind { INDEX_NODE = 0x00, HEADER_NODE = 0x01, MAP_NODE = 0x02, LEAF_NODE = 0xFF };

/* A node, taken apart. It cannot be copied, as the records start out in its own bytes. */
struct btree_node {
    uint32_t number, next, previous;
    enum node_kind kind;
    unsigned height; /* 1 for a leaf */
    size_t count;
    struct span records[MOST_RECORDS + 1]; /* one more may come in before a split */
    uint8_t bytes[NODE_SIZE];
};

/* A record in a leaf. */
struct btree_cursor {
    struct btree_node leaf;
    size_t index;
    struct span key, data;
};

/* -1, 0 or 1, as a comparison for sorting returns. */
static inline int order_of(uint64_t a, uint64_t b)
{
    if (a == b)
        return 0;
    return a < b ? -1 : 1;
}

/* Without the byte that gives its length. */
static inline struct span record_key(struct span record)
{
    return get_counted(record, 0, UINT8_MAX);
}

/* It starts at an even offset. */
static inline struct span record_data(struct span record)
{
    return span_from(record, (get_u8(record, 0) + 2U) & ~1U);
}

/* ---- btree.c ---- */

/* Reads the header. If that fails, or finds junk, the leaves can still be surveyed. */
void btree_open(struct btree *tree);

/* Writes the header, if it has changed. Every other node is written as it changes. */
bool btree_flush(struct btree *tree);

/* Finds the record whose key compares equal to `key`. */
bool btree_find(struct btree *tree, struct span key, struct btree_cursor *found);

/* Finds the last record whose key is not above `key`. */
bool btree_floor(struct btree *tree, struct span key, struct btree_cursor *found);

/* Reads a leaf by its number, for btree_select(). */
bool btree_load_leaf(struct btree *tree, uint32_t number, struct btree_cursor *cursor);

/* Moves to a record of the cursor's leaf. Returns false if it has no such record. */
bool btree_select(struct btree_cursor *cursor, size_t index);

/* Stores what was changed in a cursor's data. */
bool btree_put_back(struct btree *tree, const struct btree_cursor *cursor);

/* These may move any record to another leaf. A key that is there already gives EEXIST. */
bool btree_insert(struct btree *tree, struct span key, struct span data);
bool btree_remove(struct btree *tree, struct span key);

/* ---- btree_map.c ---- */

/* Makes it a tree with no records, in a file that holds zeros. */
bool btree_format(struct btree *tree);

/* ---- btree_survey.c ---- */

struct btree_survey {
    struct buffer leaves; /* their numbers. After a fault: all that could be found, in any order */
    const char *fault;    /* the first thing that makes the tree unsafe to use, or NULL */
    uint32_t fault_node;
    const char *flaw; /* the first that is wrong but harmless, or NULL */
};

#define LOCAL_SURVEY(name) \
    __attribute__((cleanup(btree_survey_free))) struct btree_survey name = {0}

static inline size_t surveyed_leaf_count(const struct btree_survey *survey)
{
    return BUFFER_COUNT(&survey->leaves, uint32_t);
}

static inline uint32_t surveyed_leaf(const struct btree_survey *survey, size_t index)
{
    return BUFFER_ITEMS(&survey->leaves, uint32_t)[index];
}

/* Is handed a valid record, and fails to stop the walk. */
typedef bool record_visitor(void *context, const struct btree_cursor *record);

/* Checks the whole tree, and fills in a zeroed survey. Fails only if memory runs out. */
bool btree_survey(struct btree *tree, struct btree_survey *survey);
void btree_survey_free(struct btree_survey *survey);

/* The same, and visits the records on the way, which also fails if `visit` does. They are all of
 * the tree's only if it has no fault. */
bool btree_survey_visiting(struct btree *tree, struct btree_survey *survey, record_visitor *visit,
                           void *context);

/* Fills in a zeroed survey of a tree that is known to be sound, from its index alone. */
bool btree_list_leaves(struct btree *tree, struct btree_survey *survey);

/* Visits each record of the surveyed leaves. */
bool btree_each(struct btree *tree, const struct btree_survey *survey, record_visitor *visit,
                void *context);

/* ---- btree_rebuild.c ---- */

/* Builds the tree afresh from the valid records of the surveyed leaves. One whose key is taken goes
 * to `resolve`, or is dropped if that is NULL. */
typedef bool conflict_resolver(struct btree *tree, struct span key, struct span data);
bool btree_rebuild(struct btree *tree, const struct btree_survey *survey,
                   conflict_resolver *resolve);
