/* Every file and folder of an image, in memory, with an index of their names. A node keeps its
 * identity through renames, and the tree can go back to how it was when a transaction began. */
#pragma once

#include "base/name.h"
#include "volume/metadata/metadata.h"
#include "volume/pool.h"

enum fork { DATA_FORK, RESOURCE_FORK, FORKS };

enum { DEEPEST_FOLDER = 256 };

/* A file system's bookmarks. Nothing else reads them, but for sorting by `position`. */
struct place {
    uint32_t location; /* of the directory entry */
    uint32_t position; /* in the disk's own order */
    union {
        struct { /* ProDOS */
            uint32_t directory_blocks;
            uint32_t free_block, free_position; /* no free entry comes before this one */
            uint16_t spaces; /* a bit for each dot of the stored name that was given as a space */
        };
        struct { /* HFS */
            uint32_t id, parent;
            bool is_lost;
        };
        uint32_t length; /* DOS: as it was last written, which few types can store */
    };
};

/* What the disk says of a node. */
struct entry {
    struct metadata metadata;
    uint32_t size[FORKS];
    uint32_t blocks;       /* that it takes on the disk */
    uint16_t surplus;      /* whole sectors that are stored past its end */
    uint8_t storage_type;  /* 0 where there is no such thing */
    bool is_link;          /* a file that holds the target of a symbolic link */
    bool is_remnant;       /* the directory no longer lists it */
    bool is_overwritten;   /* a remnant that cannot be had back */
    uint8_t name_encoding; /* that its label is spelled from */
    struct place place;
};

/* A name of a node, as the tree's index holds it. */
struct label {
    struct label *next_in_bucket;
    struct node *node;
    uint32_t hash;
    char text[];
};

struct node {
    struct volume *volume;
    struct node *parent;    /* NULL for the root, and once removed */
    struct buffer children; /* pointers, in no order */
    struct label *label;    /* its name, spelled for the host and unique in its folder */
    struct label *alias;    /* another name that it answers to, or NULL */
    struct entry entry;
    uint64_t id;       /* never given to another node while the tree lives */
    uint32_t index;    /* among its parent's children */
    uint32_t snapshot; /* 1 + its index among the tree's, or 0 if this transaction has none */
    bool is_folder;
    bool fixed;    /* a folder with no entry that could be renamed, changed or removed */
    bool sealed;   /* a folder that takes no new entries */
    bool broken;   /* damage hides some or all of its content */
    bool misnamed; /* its stored name is illegal */
    bool twin;     /* its stored name is also an earlier node's */
    bool is_gone;  /* another program has removed it */
    void *state;   /* belongs to the tree's keeper */
};

/* Whoever keeps a tree open over many transactions, and remembers things of its nodes. A tree with
 * a keeper frees a node only in tree_sweep(), so no change leaves its caller with a stale pointer.
 */
struct keeper_ops {
    /* Whether a node is to live on although it has been removed. */
    bool (*holds)(void *keeper, const struct node *node);
    /* Frees node->state, which is not NULL. */
    void (*release)(struct node *node);
    /* Is told before a change takes any bytes out of a resource fork. */
    void (*fork_is_going)(void *keeper, struct node *node);
    /* Whether a write is to leave the access byte as it was given, as a copy is under way. */
    bool (*is_arriving)(const struct node *node);
};

struct tree {
    struct node *root;
    struct pool pool; /* of its nodes and labels */
    struct label **buckets;
    size_t bucket_count, label_count;
    uint64_t last_id;
    bool recording; /* whether changes can be undone; false while loading */
    struct buffer snapshots;
    struct buffer removed;               /* nodes that have no folder */
    struct buffer unswept;               /* more such, which the keeper may no longer hold */
    const struct keeper_ops *keeper_ops; /* NULL if there is no keeper */
    void *keeper;
};

/* A node in no folder. While recording, the tree frees it if it is left so. */
struct node *tree_new_node(struct tree *tree, struct volume *volume);

/* Saves time if it is known that many nodes are about to be attached. */
void tree_expect(struct tree *tree, size_t nodes);

/* Call before changing a node's entry. */
bool tree_save(struct tree *tree, struct node *node);

/* Puts a node in a folder, out of any that it was in, and drops its alias. The name is in the
 * encoding that the node's metadata or its volume gives. One that is taken, empty or too long for
 * the host gets "~2" or the like. */
bool tree_attach(struct tree *tree, struct node *node, struct node *folder, struct span name);

/* As tree_attach(), with a name that is spelled already. */
bool tree_attach_as(struct tree *tree, struct node *node, struct node *folder, const char *name);

/* Takes a node out of its folder. A commit frees it, if the tree has no keeper. */
bool tree_detach(struct tree *tree, struct node *node);

/* Gives a node that is in a folder a second name, which replaces any alias that it had. */
bool tree_set_alias(struct tree *tree, struct node *node, const char *alias);

/* Finds a child by label or alias, in composed UTF-8, by its file system's rule for case. */
struct node *tree_find(const struct tree *tree, const struct node *folder, const char *name);

/* Whether two names in `folder` would be the same one. */
bool tree_names_match(const struct node *folder, const char *a, const char *b);

/* The same for names as they are stored, which a disk compares as if they were Roman. */
bool stored_names_match(const struct node *folder, struct span a, struct span b);

/* A hash that is equal for any two names that match in `folder`. */
uint32_t tree_hash_name(const struct node *folder, const char *name);

/* Takes a character off a name, and gives the one that stands for all that compare equal to it. */
int32_t tree_next_folded(const struct node *folder, struct span *name);

/* Ends a transaction and keeps its changes. Nodes that it removed may be freed. */
void tree_commit(struct tree *tree);

/* Ends a transaction, and gives each saved node its old folder, names and entry. Nodes that it
 * made may be freed. */
void tree_rollback(struct tree *tree);

/* Call when the keeper no longer holds a node. If it has been removed, the next sweep frees it. */
void tree_let_go(struct tree *tree, struct node *node);

/* Frees the removed nodes that the keeper does not hold. */
void tree_sweep(struct tree *tree);

/* Undoes any open transaction, and frees every node. The tree is left empty, with its keeper. */
void tree_free(struct tree *tree);

static inline size_t node_child_count(const struct node *folder)
{
    return BUFFER_COUNT(&folder->children, struct node *);
}

static inline struct node *node_child(const struct node *folder, size_t index)
{
    return BUFFER_ITEMS(&folder->children, struct node *)[index];
}

/* Its name as the host spells it. The root's is empty. */
static inline const char *node_name(const struct node *node)
{
    return node->label ? node->label->text : "";
}

/* The bytes that its label stands for. Fails if there are none. */
static inline bool node_unspell_name(const struct node *node, struct disk_name *name)
{
    return name_unspell_in(node->entry.name_encoding, node_name(node), name);
}

/* Asks the keeper, if there is one. */
static inline bool tree_says_is_arriving(const struct tree *tree, const struct node *node)
{
    return tree->keeper_ops && tree->keeper_ops->is_arriving(node);
}

/* Puts a folder's children in the disk's own order. */
void node_sort_children(struct node *folder);

/* The node after `node` in a walk of `top`, folders before their content. */
struct node *node_next(const struct node *top, const struct node *node);
/* NOLINTBEGIN(bugprone-macro-parentheses): `each` is being declared */
#define FOR_EACH_NODE(each, top) for (struct node *each = (top); each; each = node_next(top, each))
/* NOLINTEND(bugprone-macro-parentheses) */

/* The number of folders above it: 0 for the root. */
unsigned node_depth(const struct node *node);

/* Appends the path from the root, with no slash in front. */
void node_path(const struct node *node, struct buffer *path);
