/* An image as a live Unix folder. Each call here is one operation of the mount and one transaction:
 * it has been committed when it returns true, and has changed nothing when it returns false.
 * docs/architecture.md tells how NAME and ._NAME come to act as two files. */
#pragma once

#include "codec/wrapper/suffix.h"
#include "image/image.h"
#include "vfs/disk/memo.h"
#include "vfs/disk/rescue.h"
#include "vfs/disk/trash.h"

struct disk_options {
    enum metadata_mode metadata;
    bool no_sidecars, bundle, convert, fit_names, previews, no_trash;
};

enum { LEFTOVER_BUCKETS = 4096 };

TAILQ_HEAD(leftover_queue, leftover);

struct disk {
    struct image *image;
    struct error *error;
    struct disk_options options;
    struct memos *memos;
    struct rescues rescues;
    struct trash trash;
    void (*log)(void *context, const char *line);
    void *log_context;
    pid_t thread;  /* on whose behalf the present call is made */
    pid_t process; /* of that thread; set it to 0 with a new thread, and it is found if need be */

    struct buffer pins; /* a count for each node, by its id */

    /* leftover.c: by name, and by age. */
    LIST_HEAD(leftover_bucket, leftover) * buckets;
    struct leftover_queue brief, lasting;
    size_t brief_count;
    uint64_t leftover_bytes;
    int64_t rescue_due_since; /* 0 if no rescue is due */

    LIST_HEAD(, mirrored) mirrored; /* mirror.c */

    /* loss.c */
    struct buffer losses;            /* of the open transaction */
    const struct node *kept_already; /* whose fork the present writer has changed before */
    bool told_of_trash;              /* that it cannot be written */

    /* lookup.c: the processes that were last told that there is no such sidecar. */
    uint64_t misses[32];
    size_t next_miss;
};

/* The names of one file: NAME, NAME#rsrc, ._NAME, with `bundle` NAME.bin and NAME.as, and with
 * `previews` NAME.png or the like. */
enum view_kind {
    VIEW_DATA,
    VIEW_FORK,
    VIEW_SIDECAR,
    VIEW_MACBINARY,
    VIEW_APPLESINGLE,
    VIEW_PREVIEW
};

struct view {
    struct node *node;
    enum view_kind kind;
};

/* ---- disk.c ---- */

/* `memos` may be shared among disks. Call disk_keep_forks() too, if files are to be changed. */
void disk_start(struct disk *disk, struct image *image, const struct disk_options *options,
                struct memos *memos);

/* Starts the trash and the rescues. Call before the mount can cover any folder of the host's. */
void disk_keep_forks(struct disk *disk, const char *image_path,
                     void (*log)(void *context, const char *line), void *context);

/* Writes the rescues that are due, and makes every change last through a power cut. */
bool disk_sync(struct disk *disk);
bool disk_needs_sync(const struct disk *disk);

/* Call when another program has changed the image, and for each node that it is seen to have. */
void disk_forget_contents(struct disk *disk);
void disk_forget_node(struct node *node);

/* A file that another program has shortened is marked, until its new size has been told to
 * whoever caches the old one. */
void disk_note_shrunk(struct node *node);
bool disk_has_shrunk(struct view view);
void disk_note_size_told(struct view view);

/* The number that programs know a file by, which a removed one may share with its stand-in. */
uint64_t disk_serial(const struct node *node);

/* A node that has been removed lives on until vfs_make_room() finds it with no pin. */
void disk_pin(struct disk *disk, const struct node *node);
void disk_unpin(struct disk *disk, struct node *node, uint64_t count);
uint64_t disk_pins(const struct disk *disk, const struct node *node);

/* Call before closing the image. Fails if a rescue did. */
bool disk_stop(struct disk *disk);

/* ---- names.c, lookup.c and listing.c. All names are in UTF-8, composed or not. ---- */

/* Fails with ENOENT if the caller is to find no such name. */
bool disk_lookup(struct disk *disk, struct node *folder, const char *name, struct view *found);

/* The file that a name is about, even if the name itself does not exist. Or NULL. */
struct node *disk_file_named(const struct disk *disk, struct node *folder, const char *name);

/* Appends the name that a listing shows. */
void disk_append_name(const struct disk *disk, struct view view, struct buffer *name);

/* Appends a `struct view` for each name in a folder. */
bool disk_list(struct disk *disk, struct node *folder, struct buffer *views);

/* Whether `name` will lead every process to this view, until it is renamed or removed. */
bool disk_name_is_stable(const struct disk *disk, struct view view, const char *name);

/* ---- create.c, remove.c and rename.c ---- */

struct creation {
    bool is_folder, locked;
    bool truncates, overrides_lock; /* for a file that is there, under a name with another type */
};

/* A file is opened for writing as well. */
bool disk_create(struct disk *disk, struct node *folder, const char *name, struct creation how,
                 struct view *made);

/* `view` is what the name leads to. */
bool disk_remove(struct disk *disk, struct view view, const char *name);
bool disk_rename(struct disk *disk, struct view view, struct node *folder, const char *name,
                 bool may_replace);

/* ---- mirror.c: the folders of a zip's __MACOSX, which are not on the disk ---- */

/* Such a folder has no date, lock or attributes to set. */
bool disk_is_mirror(const struct node *node);

/* Call before disk_remove(). Returns true if the name was only a mirror's, and has now gone. The
 * forks that came by way of it stay with their files. */
bool disk_remove_from_mirror(struct disk *disk, struct node *folder, const char *name);

/* ---- view.c ---- */

struct view_status {
    uint64_t size, blocks;
    struct timespec modified;
    bool read_only, has_name;
};

/* Fails with ESTALE for a view that has been removed and is not open. */
bool disk_status(struct disk *disk, struct view view, struct view_status *status);

/* Whether that is cheap: a picture's size is known only once it has been drawn. */
bool disk_status_is_at_hand(struct view view);

/* Whether its bytes change only by writes to this very view, none of which waits for a flush. */
bool disk_content_is_stable(const struct disk *disk, struct view view);

/* ---- content.c and write.c ---- */

/* Each open that succeeds needs a disk_close() that says likewise whether it was for writing. */
bool disk_open(struct disk *disk, struct view view, bool for_writing);
bool disk_is_open(struct view view);

/* Whether to flush or to close it may write to the disk. */
bool disk_has_draft(struct view view);

/* Gives up what was written to an open view and not yet stored. Flushing that then fails. */
void disk_drop_draft(struct view view);

/* The file on the disk that writes to an open view change, or NULL if there is none yet. */
struct node *disk_file_behind(const struct disk *disk, struct view view);

/* Stores what was written. Only `all` stores a bare truncation, which a shell flushes before the
 * data comes. */
bool disk_flush(struct disk *disk, struct view view, bool all);

/* The view is closed even if this fails. */
bool disk_close(struct disk *disk, struct view view, bool was_writing);

/* Cuts `*into` to what was read. */
bool disk_read(struct disk *disk, struct view view, uint64_t offset, struct span *into);

/* Writes all of the bytes, to the disk or to the draft of a view that is open. */
bool disk_write(struct disk *disk, struct view view, uint64_t offset, struct span bytes);

/* The view need not be open. */
bool disk_truncate(struct disk *disk, struct view view, uint64_t size);

/* As fallocate(). Only a fork that is written in place can have room kept for it. */
bool disk_reserve(struct disk *disk, struct view view, uint64_t offset, uint64_t size,
                  bool may_grow);

/* Moves `*offset` to the next hole, or the next data, as lseek() does. */
bool disk_seek(struct disk *disk, struct view view, bool hole, uint64_t *offset);

/* ---- properties.c ---- */

/* A sidecar, a fork or a preview lets this pass without effect. */
bool disk_set_lock(struct disk *disk, struct view view, bool locked);

/* Sets the time of modification. A sidecar's is its own, and is kept only in memory. */
bool disk_set_time(struct disk *disk, struct view view, struct timespec time);

/* Appends each name and a NUL. */
void disk_list_attributes(struct disk *disk, struct view view, struct buffer *names);

/* Only NAME itself has attributes. Setting one on another view passes without effect. */
bool disk_get_attribute(struct disk *disk, struct view view, const char *name,
                        struct buffer *value);
bool disk_set_attribute(struct disk *disk, struct view view, const char *name, struct span value);
bool disk_remove_attribute(struct disk *disk, struct view view, const char *name);
