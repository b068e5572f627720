/* What a mount remembers of a file beyond what the disk says. */
#pragma once

#include "base/spool.h"
#include "codec/text/convert.h"
#include "vfs/disk/disk.h"
#include "vfs/disk/life.h"
#include "volume/change.h"
#include "volume/whole_file.h"

/* What the writers of a view have done. A view that only makes sense whole is written to a draft,
 * which is stored at a flush. Until then, a write or a truncation only moves it down this list. */
enum draft {
    NO_DRAFT,
    WRITTEN_IN_PLACE, /* from empty, with `bundle`: it may turn out to be a wrapper */
    DRAFT_STORED,     /* the disk has all that the draft has */
    DRAFT_TRUNCATED,  /* its size has been changed, and nothing else */
    DRAFT_WRITTEN,
    DRAFT_FAILED, /* a write did, so the draft is not what its writer meant */
};

/* What all the handles of one view share. */
struct open_view {
    enum view_kind kind;
    unsigned opens, writers;
    uint64_t read_to;   /* with no gap from the start */
    bool has_kept_fork; /* since it was last opened for writing, so later writes need not */
    enum draft draft;
    struct spool bytes;  /* of the draft */
    struct node *folder; /* with `name`, where a draft is stored that is not the file's data */
    struct buffer name;
    struct open_view *next;
};

/* When ._NAME exists. */
enum sidecar {
    SIDECAR_BY_MODE, /* it exists if there is a fork, or always with `appledouble` */
    SIDECAR_AWAITED, /* the file was just made, so a copy may yet create its sidecar */
    SIDECAR_GIVEN,   /* it was created by name, so it exists even with no fork */
};

/* What a process has done to a file, which tells what it means by a later removal. */
enum action { READ_DATA = 1, READ_SMALL_FORK = 2, LISTED_ATTRIBUTES = 4 };
enum { REMEMBERED_CALLERS = 3 };

/* A disk keeps minutes or seconds, but programs expect to read back the very time that they set. */
struct exact_time {
    int64_t seconds;
    int32_t nanoseconds;
    enum { TIME_ON_DISK, TIME_WRITTEN, TIME_SET } source;
};

#define TIME_AS_ON_DISK ((struct exact_time){.source = TIME_ON_DISK})

struct shown_preview {
    const struct previewer *previewer;
    struct memo *bytes;
    uint32_t size; /* 0 until it has been made */
};

struct file {
    enum life life;
    enum sidecar sidecar;
    struct open_view *views;
    struct leftover *leftover; /* NULL unless this node is, or was, one */
    struct mirrored *mirrored; /* NULL unless it is a folder of a mirror, in memory only */
    struct exact_time time, sidecar_time;

    /* How it came. */
    enum view_kind unwrapped_from; /* VIEW_DATA unless it came in a wrapper */
    pid_t maker;                   /* of its name, until that process lists the folder */
    uint16_t aux_given, aux_kept;  /* they differ while its type has no place for an aux type */
    uint8_t own_types;             /* the KNOWN_ flags of those that it was given outright */
    bool has_own_date;             /* of creation, given as an attribute */
    bool is_arriving; /* a copy is under way: its lock waits, and its access byte stays as given */
    struct memo *given_text;   /* as it was written, to be converted again if the type changes */
    struct memo *given_header; /* of its sidecar, as that was written */

    /* What has been done to it. */
    pid_t callers[REMEMBERED_CALLERS];   /* latest first */
    uint8_t actions[REMEMBERED_CALLERS]; /* of each of those */
    bool fork_was_read;                  /* to its end, since it last changed */
    bool has_shrunk;                     /* see disk_note_shrunk() */

    /* What has been worked out from its content. */
    bool lacks_preview;
    bool examined; /* as text, so the next two are known */
    enum conversion conversion;
    uint32_t text_size;
    struct memo *text;
    struct shown_preview *preview; /* NULL if it has none, or none has been looked for */

    /* Once it is off the disk, its forks are in the trash or, failing that, set aside. */
    struct trashed *trashed;
    struct spool *kept; /* one for each fork, or NULL */
    uint64_t shown_id;  /* of the file that it stands in for, or 0 */
    uint64_t heir;      /* the id of a file that was given a copy of its fork, or 0 */
};

/* The state, for reading. Never NULL: a node with no state yet shows a blank one. */
const struct file *file_peek(const struct node *node);

/* The state, which is made if need be. NULL if memory runs out. */
struct file *file_of(struct node *node);

/* Frees the state of a node that has one, as the node goes. */
void file_release(struct node *node);

/* Drops the converted text and the preview, which are made again when they are next needed. */
void file_forget_content(struct node *node);

/* ---- Transactions ---- */

/* Ends the operation's transaction, and returns whether it was committed, which it never is unless
 * `ok`. `changed`, if not NULL, may have new data or types. */
bool disk_finish(struct disk *disk, struct node *changed, bool ok);

/* Undoes the transaction, and leaves the error as it is. Always false, as fail() is. */
static inline bool disk_abort(struct disk *disk)
{
    disk_finish(disk, NULL, false);
    return false;
}

/* ---- Who did what ---- */

/* The process that the present call is for. One in another pid namespace is 0, and is the same as
 * no other. */
pid_t disk_caller(struct disk *disk);
bool disk_caller_is(struct disk *disk, pid_t process);

/* Only a file's last few callers are remembered, and none on a read-only volume. */
void file_note_action(struct disk *disk, struct node *node, enum action action);
bool file_caller_did(struct disk *disk, const struct node *node, enum action action);

/* Call after a change to a file's data, or to a folder's entries. */
void file_note_written(struct node *node);

/* Call after a change to what a sidecar holds. The second includes the first. */
void file_note_metadata_changed(struct file *file);
void file_note_fork_changed(struct file *file);

/* ---- Open views ---- */

/* NULL if it is not open. */
struct open_view *file_open_view(struct view view);

/* Frees one of a file's open views, with its draft. */
void file_remove_open_view(struct file *file, struct open_view *open);

/* Whether its data is open for writing. */
bool file_has_writers(struct node *node);

/* Whether the view shows its draft, rather than what is on the disk. */
static inline bool draft_has_bytes(const struct open_view *open)
{
    return open->draft != NO_DRAFT && open->draft != WRITTEN_IN_PLACE;
}

/* Whether the draft has been changed since it was last stored. */
static inline bool draft_is_unstored(const struct open_view *open)
{
    return draft_has_bytes(open) && open->draft != DRAFT_STORED;
}

/* Leaves the view open, with no draft. */
void draft_free(struct open_view *open);

/* ---- Its bytes ---- */

/* These work on and off the disk. A fork that was not kept is empty. */
struct reader file_fork(struct node *node, enum fork fork);
void file_whole(struct node *node, struct whole_file *whole);

/* Copies bytes to where `node` keeps that fork when it is off the disk. */
bool file_keep_bytes(struct node *node, enum fork fork, struct reader bytes);

/* Lets go of the forks that were kept, whether set aside or in the trash. */
void file_free_kept(struct file *file);

/* Keeps what is open of a file that is about to be removed. */
bool file_keep_open_views(struct node *node);

/* ---- Small questions ---- */

static inline enum fork view_fork(struct view view)
{
    return view.kind == VIEW_DATA ? DATA_FORK : RESOURCE_FORK;
}

static inline bool is_bundle(enum view_kind kind)
{
    return kind == VIEW_MACBINARY || kind == VIEW_APPLESINGLE;
}

/* Whether to remove, rename or lock that view is to do so to the whole file. */
static inline bool stands_for_file(enum view_kind kind)
{
    return kind == VIEW_DATA || is_bundle(kind);
}

/* "A fork", here and in all of this folder, is a resource fork that is not empty. */
static inline bool has_fork(const struct node *node)
{
    return node->entry.size[RESOURCE_FORK] > 0;
}

/* The name that it was given, which the disk may not be able to hold. */
static inline const char *given_name(const struct node *node)
{
    return node->alias ? node->alias->text : node_name(node);
}
