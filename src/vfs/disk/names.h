/* What a host name says, whether or not there is such a file. */
#pragma once

#include "vfs/disk/file.h"

struct meaning {
    struct node *folder;
    enum view_kind kind;
    char file[SPELLING_SIZE]; /* the name of the file itself, composed */
    struct node *node;        /* the one that has that name, if any */
    bool has_suffix;
    struct suffix suffix;
};

bool names_interpret(const struct disk *disk, struct node *folder, const char *name,
                     struct meaning *meaning);

/* Whether the caller is to be told that the name exists on the disk. */
bool names_exists(struct disk *disk, const struct meaning *meaning);

/* Frees the name if another file has it only as a made-up one, which the caller cannot know. */
bool names_claim(struct disk *disk, struct meaning *meaning);

/* Whether a name that the disk cannot hold gets a made-up one, rather than an error. */
bool names_may_fit(const struct disk *disk, const struct node *folder, const char *name);

/* Whether a file could be made that has the name, or a made-up one. If not, the error says why. */
bool names_may_be_made(const struct disk *disk, const struct meaning *meaning);

/* Whether this is how rsync or rclone names a sidecar while it writes it, with random letters at
 * the end, for a file that could be made. */
bool names_is_temporary_sidecar(const struct disk *disk, const struct meaning *meaning);

/* With `bundle`: the view that a name's ending asks for, which is cut off. Or VIEW_DATA. */
enum view_kind names_cut_wrapper(const struct disk *disk, char *name);

/* The view that holds all of a file with a fork. */
enum view_kind names_bundle_of(const struct node *node);

static inline bool names_is_naps_fork(const struct meaning *meaning)
{
    return meaning->has_suffix && meaning->suffix.fork == RESOURCE_FORK;
}
