/* The user's trash: files whose resource forks have left a disk, as AppleSingle, at
 *
 *     $XDG_DATA_HOME/orchardfs/trash/IMAGE-HASH/WHEN/PATH
 *
 * WHEN is a batch, named for the moment when it was begun. A batch holds each path once, so a file
 * always lies under its own path. This module knows the host's folders; loss.h knows when a file
 * belongs in them. */
#pragma once

#include "volume/whole_file.h"

/* One image's part of the trash, as one mount writes to it. A zeroed one is switched off. */
struct trash {
    struct buffer root;         /* the full path of the whole trash */
    struct buffer image_folder; /* the name, in the root, of this image's part */
    struct buffer batch;        /* the present batch, as a path from the root; or empty */
    time_t batch_begun;
    uint64_t room; /* how much may be added before the limits are next looked at */
    bool syncs;    /* each file reaches stable storage before it counts as kept */
};

/* A file in the trash, while the mount has a use for it. */
struct trashed {
    struct trash *trash;
    unsigned holders;
    bool has_data;     /* or else only the fork was kept */
    bool is_withdrawn; /* nothing was lost after all, so the file goes with its last holder */
    uint64_t offsets[FORKS], sizes[FORKS];
    char path[]; /* from the root */
};

/* Works out where an image's trash is, and touches nothing. Call before a mount can cover any of
 * those folders. */
void trash_start(struct trash *trash, const char *image_path);
void trash_stop(struct trash *trash);

/* Makes it the part of another image, whose full path has no links. The host is not asked. */
void trash_turn_to(struct trash *trash, const char *real_path);

/* Appends the full path of the image's part, which need not exist. */
void trash_image_folder(const struct trash *trash, struct buffer *path);

/* Writes a file that lay at `path` on the disk, and first removes what the limits leave no room
 * for. The file is there whole or not at all. The result has one holder; NULL is a failure. */
struct trashed *trash_put(struct trash *trash, const struct whole_file *file, const char *path,
                          struct error *error);

/* Adds a holder, and returns its argument. */
struct trashed *trashed_hold(struct trashed *trashed);

/* Takes a holder away, and frees it with the last. NULL is allowed. */
void trashed_release(struct trashed *trashed);

/* False once the user or the limits have taken it away. */
bool trashed_exists(const struct trashed *trashed);

/* Valid while the file is held. Holds no descriptor, so there may be any number. */
struct reader trashed_fork(const struct trashed *trashed, enum fork fork, struct error *error);
