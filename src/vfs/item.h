/* Items are what the tree remembers whether or not anything is open: the host's files and folders
 * that it has met, and the files in volumes that it has tried to enter. Only src/vfs sees them. */
#pragma once

#include "vfs/vfs.h"

#include <sys/stat.h>

enum item_kind {
    ITEM_UNSEEN, /* a name, and no more is known */
    ITEM_UNREAD, /* a file, which may be either of the next two */
    ITEM_FILE,
    ITEM_IMAGE, /* a file that opens as a volume: a disk, a drive or an archive */
    ITEM_FOLDER,
    ITEM_OUR_MOUNT, /* shown as an empty folder */
    ITEM_SPECIAL,   /* a link, a pipe or a device */
};

/* By these, one state of a file is told from another. */
struct facts {
    dev_t device;
    uint64_t inode, size;
    int64_t modified, changed; /* in nanoseconds */
    mode_t mode;
};

struct item {
    struct item *parent, *next_in_bucket;
    struct buffer children; /* pointers, by number */
    struct opened *opened;  /* or NULL */
    struct facts facts;
    char *flaw;          /* why a file that should have opened as a volume did not */
    int64_t checked_at;  /* when the host was last asked about it */
    uint64_t unpacked;   /* of one of the host's files: how much of its budget is spent */
    uint64_t evicted_at; /* the count of openings when it was last closed for its weight, or 0 */
    uint32_t number;     /* which no other item ever has */
    uint32_t generation; /* counts its changes */
    uint32_t sum;        /* of its last copy, if it is held */
    uint8_t kind;
    bool is_nested;   /* it lies in its parent's volume, and `name` is its path there */
    bool keeps_zip;   /* it is a zip, and shows its members even if it has only one */
    bool is_on_way;   /* to another image, so it shows its own files and not the deleted ones */
    bool is_refused;  /* its flaw is that it cannot be read, or unpacked */
    bool is_unchosen; /* an image, but without the partition or file system that was asked for */
    bool is_held;     /* its time was recent, so it is read from a copy */
    bool is_listed;   /* a mark, while its folder is read */
    bool is_in_flux;  /* a folder that was read so soon after a change that another may be hidden */
    char name[];
};

/* ---- item.c ---- */

/* With no `parent`, the top one. NULL if memory runs out. */
struct item *item_add(struct vfs *vfs, struct item *parent, const char *name, enum item_kind kind);

/* Closes and frees an item, and all below it. */
void item_remove(struct vfs *vfs, struct item *item);
void item_remove_children(struct vfs *vfs, struct item *item);

/* Takes new facts of a file, closes it, and forgets its kind. Its children stay. */
void item_renew(struct vfs *vfs, struct item *item, struct facts facts, enum item_kind kind);

/* These ask the table alone, and return NULL if it has no such item. */
struct item *item_named(const struct vfs *vfs, const struct item *parent, const char *name);
struct item *item_numbered(const struct vfs *vfs, uint32_t number);

/* Compares an item, and those above it, with the files that they stand for, and finds out its
 * kind. That may free any other item. One that has gone gives NULL and ESTALE. */
struct item *item_current(struct vfs *vfs, uint32_t number);

/* Appends the path from where the tree starts, with no slash in front. */
void item_path(const struct vfs *vfs, const struct item *item, struct buffer *path);

/* The index of the first child whose number is at least that. */
size_t item_child_from(const struct item *parent, uint32_t number);

/* The host's file that an item is, or lies in. */
struct item *item_outermost(struct item *item);

bool facts_equal(struct facts a, struct facts b);

static inline size_t item_child_count(const struct item *parent)
{
    return BUFFER_COUNT(&parent->children, struct item *);
}

static inline struct item *item_child(const struct item *parent, size_t index)
{
    return BUFFER_ITEMS(&parent->children, struct item *)[index];
}

static inline bool item_is_direct(const struct vfs *vfs, const struct item *item)
{
    return vfs->direct && item == vfs->top;
}

/* ---- classify.c ---- */

/* Gives an item that is ITEM_UNREAD its kind, and its flaw if it has one. */
void item_classify(struct vfs *vfs, struct item *item);

/* Tries again to open an ITEM_FILE as a volume, whatever its name. If not, the error says why. */
bool item_insist(struct vfs *vfs, struct item *item);

bool is_size_of_floppy(uint64_t size);

/* How many files an archive has, but for the litter of macOS. `*last` is one of them, or NULL. */
size_t count_members(struct node *root, struct node **last);
