/* The states of a file in a mount, and what moves it between them. */
#pragma once

#include <stdbool.h>

enum life {
    /* Files on the disk. */
    STORED,       /* it was there at the mount, or has since taken another's place */
    NEW,          /* made during the mount: if it replaces a file, it only brings the data */
    LONE_SIDECAR, /* its sidecar came first. NAME exists for nobody, and the lock waits */

    /* Leftovers: what stays in memory under a name, and answers as its ._NAME. */
    UNSTORED,     /* a sidecar that is being written, or litter, which is never stored */
    REMOVED,      /* by someone who had not read it. Only the remover sees it, and briefly */
    RENAMED,      /* the file has another name, and took its fork along */
    MOVED,        /* read and then removed, with nothing to lose */
    MOVED_UNREAD, /* the same, but nobody has read the fork: a rescue is due */
    DROPPED,      /* a rescue is due, and the sidecar's name is gone */
    GONE,
};

enum event {
    FILE_CREATED, /* NAME was made, or renamed to */
    TOOK_A_PLACE, /* the file was renamed over another */
    FORK_READ,    /* to its end, by any name */
    FORK_TAKEN,   /* passed on to the next NAME, or its sidecar was renamed or replaced */
    SIDECAR_REMOVED,
    FILE_REMOVED, /* by someone who had not read it, and so meant all of it */
    RESCUED,
    EXPIRED, /* its time is up, or its memory is needed */
};

/* The state that an event leads to, which for most is the same one. */
enum life life_after(enum life life, enum event event);

/* Whether a leftover holds what may be the only copy of a fork that nobody meant to lose. */
static inline bool life_awaits_rescue(enum life life)
{
    return life == MOVED_UNREAD || life == DROPPED;
}
