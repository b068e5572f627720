/* What a mount remembers of a file beyond what the disk says, and what its parts share. */
#pragma once

#include "codec/text/convert.h"
#include "folder/host.h"
#include "volume/change.h"

/* A view's bytes in memory: those that must be whole before they can be stored, and those of a
 * file that was removed while open. */
struct draft {
    struct buffer bytes;
    bool loaded;
    bool written;   /* since it was last stored */
    bool truncated; /* likewise */
    bool dated;     /* the file's date was set after the last write */
    bool spare;     /* loaded only because the file was about to be removed */
    bool failed;    /* a write did, so what is here is not what the writer meant */
};

struct view_state {
    struct draft draft;
    unsigned opens, writers;
    bool created; /* it has been created by name, so it exists even when empty */
    bool hidden;  /* from `process`, which brought it about through another view */
    pid_t process;
};

struct state {
    struct view_state views[VIEW_KINDS];

    bool is_new;       /* made during this mount */
    bool placeholder;  /* made for a sidecar or a fork, and its data has not come yet */
    bool seen;         /* some process has been told that the placeholder exists */
    bool name_made_up; /* `maker` knows it only by its alias */
    pid_t maker;
    bool has_own_type, has_own_prodos_type, has_own_fork;
    bool fork_came_with_data; /* as an attribute, before its creator closed it */
    bool companion_written;   /* its sidecar, or its fork under a NAPS name */
    pid_t companion_writer;

    bool lock_deferred; /* its mode does not show the lock yet, as more attributes may follow */
    struct buffer given_text; /* what a new file was converted from, in case its type changes */

    bool examined; /* whether the next two are known */
    enum conversion conversion;
    uint64_t text_size;
};

/* Never NULL: a node with no state yet shows a blank one. */
const struct state *state_seen(const struct node *node);

/* Makes the state if need be. NULL if memory runs out. */
struct state *state_of(struct node *node);

/* Ends the operation's transaction. `changed` may be NULL. */
bool host_finish(struct host *host, struct node *changed, bool ok);

/* Notes which kinds of type a file has been given outright. */
void state_note_types(struct state *state, unsigned known);

void draft_discard(struct draft *draft);

static inline enum fork view_fork(struct view view)
{
    return view.kind == VIEW_DATA ? DATA_FORK : RESOURCE_FORK;
}

/* ---- names.c ---- */

/* What a name says, whether or not there is such a file. */
struct meaning {
    enum view_kind kind;
    char file[SPELLING_SIZE]; /* the name of the file itself, composed */
    struct node *node;        /* the one that has that name, if any */
    bool has_suffix;
    struct suffix suffix;
};

bool names_interpret(const struct host *host, struct node *folder, const char *name,
                     struct meaning *meaning);

/* Whether the caller is to be told that the name exists. */
bool names_exists(const struct host *host, const struct meaning *meaning);

/* Whether the name is one that was made up for another file, and the caller cannot know it. */
bool names_is_borrowed(const struct host *host, const struct meaning *meaning);

void names_hide(const struct host *host, struct view view);

/* ---- content.c. None of these ends the transaction. ---- */

bool content_is_converted(const struct host *host, struct view view);

/* Appends all that a view shows. */
bool content_load(struct host *host, struct view view, struct buffer *bytes);

/* Moves the views that are open into memory, before their node is removed. */
bool content_keep_open_views(struct host *host, struct node *node);

/* ---- absorb.c ---- */

/* Makes `bytes` what a view shows, within the transaction. */
bool absorb(struct host *host, struct view view, struct span bytes);

/* rsync writes the file _NAME as ._NAME.a1B2c3, which only its content tells from a sidecar. */
bool is_rsync_temporary(const struct node *node, struct span bytes);

/* ---- remnant.c ---- */

/* Call before removing a file, and remnant_drop() if that fails. */
bool remnant_keep(struct host *host, struct node *node);
bool remnant_find(const struct host *host, struct node *folder, const char *name,
                  struct view *found);
void remnant_drop(struct host *host);

/* ---- inherit.c. None of these ends the transaction. ---- */

/* Changes metadata. A new file that gains or loses a converted type keeps showing the same text;
 * if that cannot be, it keeps its bytes. */
bool inherit_update(struct host *host, struct node *node, const struct metadata *change);

/* Takes from a file what its successor would inherit. */
bool inherit_collect(struct host *host, struct node *node, struct parcel *estate);

/* Gives a new file what it does not have of its own. */
bool inherit_pass_on(struct host *host, const struct parcel *estate, struct node *heir);

/* Keeps a node's estate, and takes it over, for the caller's next file of that name in `folder`. */
void inherit_remember(struct host *host, const struct node *folder, const struct node *node,
                      struct parcel *estate);

/* Ends a legacy that has been passed on. The heir now is that file, and no newer than it was. */
void inherit_settle(struct legacy *legacy, struct state *heir);

/* The one that is kept for the caller under that name, or NULL. */
struct legacy *inherit_find(struct host *host, const struct node *folder, const char *name);
void inherit_forget(struct legacy *legacy);
