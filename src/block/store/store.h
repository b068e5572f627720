/* The device at the bottom of every stack: an image file, changed in transactions. Writes gather
 * in memory, where reads see them, until they are committed or aborted. Those of a large
 * transaction go ahead to the image, and the journal can take them back. */
#pragma once

#include "block/device.h"
#include "block/store/cache.h"
#include "block/store/journal.h"
#include "block/store/watch.h"

struct store {
    struct device device;
    struct medium *medium;
    struct journal journal;
    struct recovery recovery; /* a leftover journal that has not been written to the image */
    struct overlay pending;
    struct cache cache;
    uint64_t committed_size;
    struct file_status seen; /* the image as we last left it */
    struct watch *watch;     /* or NULL; the store frees it */
    bool is_stale;           /* another program has changed the image since it was read */
    bool takes_turns;        /* being stale stops writing only until store_reload() */
    size_t most_pending;     /* the bytes that a transaction may hold before it writes ahead */
    bool wrote_ahead;        /* the image has part of the open transaction */
    bool sync_each_commit;
    /* If not NULL, is called before each write to the image, and may refuse it. */
    bool (*before_writing)(void *context);
    void *context;
    const char *halted; /* why writing has stopped for good, if it has */
};

/* Takes over the medium, also on failure. Finishes a journal that a crash left, in the image if
 * that is safe and else in memory. Free the store with device_pop(). */
struct store *store_open(struct medium *medium);

/* Whether the open transaction has written anything. */
bool store_has_changes(const struct store *store);

/* Puts the transaction in the image. On failure, abort: the image is then as it was. While an
 * interrupt is pending, reads and commits fail, and an abort also ends the journal. */
bool store_commit(struct store *store);

/* Forgets the open transaction, and takes back what it wrote ahead. Leaves the error as it is,
 * unless an interrupt is pending. */
void store_abort(struct store *store);

/* Whether anything that was committed has yet to be synced. */
bool store_needs_sync(const struct store *store);

/* Makes all commits last through a power cut, and removes the journal. */
bool store_sync(struct store *store);

/* Looks for another program's change. If there is one, the journal is ended, and nothing can be
 * written until store_reload(). See watch_look() for `thorough`. */
bool store_is_stale(struct store *store, bool thorough);

/* Starts again from the file that has the image's name now. Not within a transaction, and every
 * device above must be opened again. */
bool store_reload(struct store *store);

/* Why a leftover journal stops all writing until store_settle(), if one does. */
const char *store_doubt(const struct store *store);

/* Applies a doubtful journal, or sets a stale one aside. */
bool store_settle(struct store *store);
