/* Every file and folder of an image, in memory, with an index of their names. A node keeps its
 * identity through renames, and the tree can go back to how it was when a transaction began. */
#pragma once

#include "base/name.h"
#include "volume/metadata/metadata.h"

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
    uint32_t blocks;
    uint16_t surplus;     /* whole sectors that are stored past its end */
    uint8_t storage_type; /* 0 where there is no such thing */
    struct place place;
};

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
    uint64_t id;
    uint64_t pins;  /* a removed node lives on while this is above 0 */
    uint32_t index; /* among its parent's children */
    uint32_t snapshot;
    bool is_folder;
    bool fixed;       /* a folder with no entry that could be renamed, changed or removed */
    bool sealed;      /* a folder that takes no new entries */
    bool broken;      /* damage hides some or all of its content */
    bool misnamed;    /* its stored name is illegal */
    bool twin;        /* its stored name is also an earlier node's */
    bool is_arriving; /* a copy is under way: its lock waits, and its access byte stays as given */
    bool is_gone;     /* another program has removed it */
    bool has_shrunk;  /* by another program, and whoever caches it has yet to be told */
    void *state;      /* what a mount remembers of it */
};

/* Is told of a file, still unchanged, whose resource fork is about to lose or change bytes. */
struct fork_watcher {
    void (*tell)(void *context, struct node *node);
    void *context;
};

struct tree {
    struct node *root;
    struct label **buckets;
    size_t bucket_count, label_count;
    uint64_t last_id;
    bool recording; /* whether changes can be undone; false while loading */
    struct buffer snapshots;
    struct buffer removed; /* pinned nodes that have no folder */
    void (*release_state)(struct node *node);
    struct fork_watcher fork_watcher; /* may be zeroed */
};

/* A node in no folder. While recording, the tree frees it if it is left so. */
struct node *tree_new_node(struct tree *tree, struct volume *volume);

/* Call before changing a node's entry. */
bool tree_save(struct tree *tree, struct node *node);

/* Puts a node in a folder, out of any that it was in, and drops its alias. A name that is taken,
 * empty or too long for the host gets "~2" or the like. */
bool tree_attach(struct tree *tree, struct node *node, struct node *folder, struct span name);

/* The same with a name that is spelled already. */
bool tree_attach_as(struct tree *tree, struct node *node, struct node *folder, const char *name);

bool tree_detach(struct tree *tree, struct node *node);
bool tree_set_alias(struct tree *tree, struct node *node, const char *alias);

/* Finds a child by label or alias, in composed UTF-8, by its file system's rule for case. */
struct node *tree_find(const struct tree *tree, const struct node *folder, const char *name);

/* Whether two names in `folder` would be the same one. */
bool tree_names_match(const struct node *folder, const char *a, const char *b);

/* The same for all names that would. */
uint32_t tree_hash_name(const struct node *folder, const char *name);

/* Takes a character off a name, and gives the one that stands for all that compare equal to it. */
int32_t tree_next_folded(const struct node *folder, struct span *name);

/* End a transaction. */
void tree_commit(struct tree *tree);
void tree_rollback(struct tree *tree);

void tree_unpin(struct tree *tree, struct node *node, uint64_t count);
void tree_free(struct tree *tree);

static inline size_t node_child_count(const struct node *folder)
{
    return BUFFER_COUNT(&folder->children, struct node *);
}

static inline struct node *node_child(const struct node *folder, size_t index)
{
    return BUFFER_ITEMS(&folder->children, struct node *)[index];
}

static inline const char *node_name(const struct node *node)
{
    return node->label ? node->label->text : "";
}

/* Puts a folder's children in the disk's own order. */
void node_sort_children(struct node *folder);

/* The node after `node` in a walk of `top`, folders before their content. */
struct node *node_next(const struct node *top, const struct node *node);
/* NOLINTBEGIN(bugprone-macro-parentheses): `each` is being declared */
#define FOR_EACH_NODE(each, top) for (struct node *each = (top); each; each = node_next(top, each))
/* NOLINTEND(bugprone-macro-parentheses) */

unsigned node_depth(const struct node *node);

/* Appends the path from the root, with no slash in front. */
void node_path(const struct node *node, struct buffer *path);
