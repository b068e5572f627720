/* What a mount remembers of a file beyond what the disk says. */
#pragma once

#include "base/spool.h"
#include "codec/text/convert.h"
#include "vfs/disk/disk.h"
#include "vfs/disk/life.h"
#include "volume/change.h"
#include "volume/whole_file.h"

/* What the writers of a view have done. One that only makes sense whole is stored at a flush. */
enum draft {
    NO_DRAFT,
    WRITTEN_IN_PLACE, /* from empty, with `bundle`: it may turn out to be a wrapper */
    DRAFT_STORED,
    DRAFT_TRUNCATED,
    DRAFT_WRITTEN,
    DRAFT_FAILED, /* a write did, so the draft is not what its writer meant */
};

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

enum sidecar {
    SIDECAR_BY_MODE, /* it exists if there is a fork, or always with `appledouble` */
    SIDECAR_AWAITED, /* the file was just made, so a copy may yet create its sidecar */
    SIDECAR_GIVEN,   /* it was created by name, so it exists even with no fork */
};

enum action { READ_DATA = 1, READ_SMALL_FORK = 2, LISTED_ATTRIBUTES = 4 };

struct exact_time {
    int64_t seconds;
    int32_t nanoseconds;
    enum { TIME_ON_DISK, TIME_WRITTEN, TIME_SET } source;
};

struct shown_preview {
    const struct previewer *previewer;
    struct memo *bytes;
    uint32_t size; /* 0 until it has been made */
};

struct file {
    enum life life;
    enum sidecar sidecar;
    enum view_kind unwrapped_from; /* VIEW_DATA unless it came in a wrapper */
    enum conversion conversion;    /* if `examined` */
    pid_t maker;                   /* of its name, until that lists the folder */
    uint32_t text_size;            /* if `examined` */
    uint16_t aux_given, aux_kept;  /* they differ while its type has no place for one */
    uint8_t own_types;             /* the KNOWN_ flags of those that it was given outright */
    bool examined, lacks_preview, fork_was_read, has_own_date;
    bool is_arriving; /* a copy is under way: its lock waits, and its access byte stays as given */
    bool has_shrunk;
    uint8_t actions[3];
    pid_t visitors[3]; /* who did them, latest first */
    struct exact_time time, sidecar_time;
    struct open_view *views;
    /* Once it is off the disk, its forks are in the trash or, failing that, set aside. */
    struct trashed *trashed;
    struct spool *kept;
    uint64_t heir; /* the id of a file that was given a copy of its fork, or 0 */
    struct leftover *leftover;
    struct memo *text, *given_text, *given_header;
    struct shown_preview *preview; /* NULL if it has none, or none has been looked for */
};

/* Never NULL: a node with no state yet shows a blank one. */
const struct file *file_seen(const struct node *node);

/* Makes the state if need be. NULL if memory runs out. */
struct file *file_of(struct node *node);
void file_release(struct node *node);

/* Ends the operation's transaction. `changed`, if not NULL, may have new data or types. */
bool disk_finish(struct disk *disk, struct node *changed, bool ok);

/* A caller in another pid namespace is 0, and is the same as no other. */
pid_t disk_caller(struct disk *disk);
bool disk_caller_is(struct disk *disk, pid_t process);

void file_note_action(struct disk *disk, struct node *node, enum action action);
bool file_caller_did(struct disk *disk, const struct node *node, enum action action);

/* Call after a change to its data, or to a folder's entries; and to anything that a sidecar holds.
 */
void file_note_written(struct node *node);
void file_note_sidecar_changed(struct file *file, bool with_fork);
void file_forget_text(struct node *node);

/* NULL if it is not open. */
struct open_view *file_open_view(struct view view);
bool file_has_writers(struct node *node);

/* These work on and off the disk. */
struct reader file_fork(struct node *node, enum fork fork);
void file_whole(struct node *node, struct whole_file *whole);

/* Copies one of `from`'s forks to where `node` keeps its own when it is off the disk. */
bool file_keep_fork(struct node *node, struct node *from, enum fork fork);
void file_free_kept(struct file *file);

/* Keeps what is open of a file that is about to be removed. */
bool file_keep_open_views(struct node *node);

static inline enum fork view_fork(struct view view)
{
    return view.kind == VIEW_DATA ? DATA_FORK : RESOURCE_FORK;
}

static inline bool is_bundle(enum view_kind kind)
{
    return kind == VIEW_MACBINARY || kind == VIEW_APPLESINGLE;
}

static inline bool has_fork(const struct node *node)
{
    return node->entry.size[RESOURCE_FORK] > 0;
}

/* The name that it was given, which the disk may not be able to hold. */
static inline const char *given_name(const struct node *node)
{
    return node->alias ? node->alias->text : node_name(node);
}
