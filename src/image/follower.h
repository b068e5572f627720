/* Keeping an open image true to its file while other programs write to that, and taking turns
 * with them. docs/sharing.md has the rules. */
#pragma once

#include "image/refresh.h"

struct follower {
    struct image *image; /* which must be `watched` */
    struct observer observer;
    enum lock at_rest; /* what is held between writes */
    bool has_seen_a_writer;
    struct error loss; /* why the file is no disk at present; its code is 0 if it is one */
    /* By system_nanoseconds(). */
    int64_t read_at;               /* when the image was last read again */
    int64_t turn_began, turn_used; /* when the lock to write was taken, and last needed */
    int64_t next_turn;             /* it is not taken again before this */
    unsigned readings;             /* how often it has been read again */
};

/* Begins to follow an image that has just been opened, and trades the lock of its opening for the
 * one that is held between writes. `observer` is told of what other programs change. */
void follower_start(struct follower *follower, struct image *image, struct observer observer);

/* Whether the tree may no longer be the file's. See watch_look() for `thorough`. */
bool follower_is_behind(struct follower *follower, bool thorough);

/* Reads the image again if it is behind, once its writer has finished, for which it waits up to
 * `patience` nanoseconds. Fails while the image cannot be trusted. */
bool follower_catch_up(struct follower *follower, int64_t patience);

/* Call before a change is worked out. With ACCESS_SHARED, locks the image and catches up. */
bool follower_take_turn(struct follower *follower);

/* Call between operations: lets go of what is no longer needed. Fails if a sync does. */
bool follower_rest(struct follower *follower);

/* Call after the last change, before the image is closed. `umount` does not wait for the last sync,
 * and whatever is run next must not find the image locked because the host's disk is slow. */
void follower_stop(struct follower *follower);

/* Whether follower_rest() or follower_catch_up() will have work to do, unasked. */
bool follower_has_work(const struct follower *follower);
