/* A collection: a tree of the host's folders and of zip archives, in which each image that can be
 * opened counts as a folder. Nothing is read until it is asked for, and nothing is ever written. */
#pragma once

#include "archive/zip.h"
#include "base/spool.h"
#include "image/image.h"

#include <sys/queue.h>
#include <sys/stat.h>

enum item_kind {
    ITEM_UNSEEN, /* a name in one of the host's folders, and no more is known */
    ITEM_UNREAD, /* a file, which may be any of the next three */
    ITEM_FILE,
    ITEM_IMAGE,
    ITEM_ZIP,
    ITEM_FOLDER,
    ITEM_OUR_MOUNT, /* shown as an empty folder */
    ITEM_SPECIAL,   /* a link, a pipe or a device */
};

/* By these, one state of a file is told from another. */
struct facts {
    uint64_t device, inode, size;
    int64_t modified, changed; /* in nanoseconds */
    mode_t mode;
};

struct item {
    struct item *parent, *next_in_bucket;
    struct item *zip;       /* the archive that it is in, or NULL if it is the host's */
    struct buffer children; /* pointers, by number */
    struct opened *opened;  /* or NULL */
    struct facts facts;
    uint64_t entry_offset, entry_number; /* of a member */
    char *flaw; /* why a file that should have opened as an image or an archive did not */
    int64_t checked_at;
    uint32_t number;     /* which no other item ever has */
    uint32_t generation; /* counts its changes */
    uint8_t kind;
    bool is_refused;  /* that flaw is that it cannot be read, or unpacked */
    bool is_unchosen; /* an image, but without the partition or file system that was asked for */
    bool is_held;     /* another program had it open for writing, so it is read from a copy */
    bool is_listed;   /* a mark, while its folder is read */
    bool is_in_flux; /* a folder that was read so soon after a change that its time may hide another
                      */
    char name[];
};

/* What an item holds while it is in use. */
struct opened {
    struct item *item;
    int files[2];       /* the host's: itself, and a journal beside it; or -1 */
    struct spool spool; /* a member's bytes, or the copy of a file that is held */
    struct loan loan;
    struct image *image; /* or NULL */
    void *state;         /* what a mount remembers of the image */
    size_t weight;
    TAILQ_ENTRY(opened) by_use;
};

struct shelf {
    struct error *error;
    struct image_options options;
    struct item *top;        /* one of the host's folders */
    struct buffer root_name; /* empty if that is the root, and not a file in it */
    struct buffer items;     /* pointers, by number. NULL for one that has gone */
    struct buffer buckets;
    TAILQ_HEAD(opened_queue, opened) opened;
    size_t open_count, open_weight;
    /* These may be NULL. */
    void (*release_state)(struct opened *opened);
    void (*tell_of_flaw)(void *context, const struct item *item);
    void *context;
};

/* ---- shelf.c ---- */

/* `path` is a folder or a file. Reads nothing yet. `error` must outlive the shelf. */
struct shelf *shelf_new(const char *path, const struct image_options *options, struct error *error);

/* The same, for a shelf that is to be shown whole: it fails if shelf_chosen() refuses its root. */
struct shelf *shelf_open(const char *path, const struct image_options *options,
                         struct error *error);
void shelf_close(struct shelf *shelf);

/* Whether a path is a folder or a zip, and so may be more than an image. */
bool shelf_might_be(const char *path);

/* These three compare the item with the host, and know its kind. They may free any other item, so
 * across them, keep an item's number and not its address. One that has gone gives ESTALE. */
struct item *shelf_root(struct shelf *shelf);
struct item *shelf_item(struct shelf *shelf, uint32_t number);
struct item *shelf_lookup(struct shelf *shelf, struct item *folder, const char *name);

/* Makes a zip that opens as its one image a folder after all, if it has a member of that name. */
bool shelf_unzip(struct shelf *shelf, struct item *item, const char *name);

/* Opens the item that follows this one in its folder, if that is quickly done. */
void shelf_look_ahead(struct shelf *shelf, const struct item *item);

/* Brings a folder's `children` up to date. */
bool shelf_list(struct shelf *shelf, struct item *folder);

/* Appends the path from the root, with no slash in front. */
void shelf_path(const struct shelf *shelf, const struct item *item, struct buffer *path);

static inline size_t item_child_count(const struct item *folder)
{
    return BUFFER_COUNT(&folder->children, struct item *);
}

static inline struct item *item_child(const struct item *folder, size_t index)
{
    return BUFFER_ITEMS(&folder->children, struct item *)[index];
}

/* The index of the first child whose number is at least that. */
size_t item_child_from(const struct item *folder, uint32_t number);

static inline struct timespec item_time(const struct item *item)
{
    int64_t fraction = (item->facts.modified % SECOND + SECOND) % SECOND;
    return (struct timespec){(item->facts.modified - fraction) / SECOND, fraction};
}

static inline bool item_has_items(const struct item *item)
{
    return item->kind == ITEM_FOLDER || item->kind == ITEM_ZIP || item->kind == ITEM_OUR_MOUNT;
}

static inline bool item_is_folder(const struct item *item)
{
    return item_has_items(item) || item->kind == ITEM_IMAGE;
}

/* ---- opened.c ---- */

/* These stay valid until the item is closed, changes or goes. */
struct image *item_image(struct shelf *shelf, struct item *item);
bool item_bytes(struct shelf *shelf, struct item *item, struct reader *bytes);

/* The descriptor of one of the host's files or folders, or -1. */
int item_descriptor(struct shelf *shelf, struct item *item);

/* Appends where a symbolic link leads. */
bool item_link(struct shelf *shelf, struct item *item, struct buffer *target);

/* Call after reading from an item. If its file has changed, what was read must not be used. */
bool item_was_overtaken(struct item *item);

void item_close(struct shelf *shelf, struct item *item);

/* Closes the items that were used longest ago, if too many are open. */
void shelf_make_room(struct shelf *shelf);

/* Returns an item's image, to which the shelf then belongs: image_close() closes both. */
struct image *shelf_give_image(struct shelf *shelf, struct item *item);
