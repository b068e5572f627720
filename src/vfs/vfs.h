/* The one tree in which the mount, the commands and the library find files. It is made of the
 * host's folders, and of the volumes in any file that opens as one, wherever that file lies.
 *
 * A tree starts at a file or a folder of the host's. An image that it starts at is opened
 * *directly*: by its name, with its lock and its journal, and for writing if that is asked. All
 * other images are read-only, are opened when they are entered, and are closed again when too many
 * are open. */
#pragma once

#include "os/queue.h"
#include "vfs/disk/disk.h"
#include "vfs/disk/trash.h"

struct item;

/* A file or a folder in the tree. A file that opens as a volume is two of these: the file itself,
 * and the root of what it holds.
 *
 * It points into what is open, so it is valid only until vfs_make_room() is called, the host is
 * next asked about a file, or a path is followed or a shelf walked. Across those, keep its
 * vnode_id(). */
struct vnode {
    struct item *item; /* the host's file or folder, or the image that `view` is in */
    struct disk *disk; /* NULL for one of the host's own */
    struct view view;
};

/* What the path that a tree is opened with has to lead to. */
enum vfs_need {
    VFS_ANYTHING,
    VFS_DISK_IF_ONE, /* anything, but a zip that holds only a disk is opened directly */
    VFS_DISK,        /* an image, or a zip with just one in it */
};

struct vfs_options {
    enum vfs_need need;
    /* The partition and the file system are chosen in each outermost disk. */
    struct image_options image;
    struct disk_options disk;
    bool nested; /* images that lie on a disk show as folders, as those on a shelf always do */
};

struct vfs {
    struct error *error;
    struct vfs_options options;
    struct disk *direct; /* the image that was opened directly, or NULL */
    struct memos memos;

    /* If not NULL, is told when a file that should open as a volume is tried, and does not. */
    void (*tell_of_flaw)(void *context, const char *path, const char *flaw);
    void *context;

    /* vfs.c */
    struct item *top;         /* the direct image, or else a folder of the host's */
    struct buffer start_name; /* of the zip in that folder, if the tree starts at one */
    struct buffer start_path; /* the part of the path that the host has, as it was given */
    struct buffer rest;       /* of the path, after that */
    int64_t epoch;            /* counts the calls of vfs_note_change() */
    struct trash trash;       /* for the deleted files: of the host's image that was last opened */
    struct buffer shelf_path; /* of the top folder, with no links */

    /* item.c */
    struct buffer items; /* pointers, by number; NULL for one that has gone */
    struct buffer buckets;

    /* cache.c */
    TAILQ_HEAD(opened_queue, opened) opened; /* the one that was used last comes last */
    size_t open_count, open_weight;
    uint64_t openings;
};

/* Opens the tree that a path starts on. `error` must outlive it: every later failure is described
 * there too. */
struct vfs *vfs_open(const char *path, const struct vfs_options *options, struct error *error);

/* Drops what is not committed, and frees all. Fails if the last sync or rescue does. NULL is
 * allowed. */
bool vfs_close(struct vfs *vfs);

/* The folder, or the root of the volume, at which the tree starts. */
bool vfs_start(struct vfs *vfs, struct vnode *start);

/* The folder around the start, or the direct image's root. It is there whatever has happened. */
struct vnode vfs_top(const struct vfs *vfs);

/* What the whole path that the tree was opened with leads to, as a folder. */
bool vfs_root(struct vfs *vfs, struct vnode *root);

/* Call when files in the direct image may have changed in a way that disk_has_written() misses. */
void vfs_note_change(struct vfs *vfs);

/* Frees the nodes that have been removed, and closes the images that were used longest ago if too
 * many are open. Call it between requests. */
void vfs_make_room(struct vfs *vfs);
