/* Everything that a store writes to its image, and the order in which it does so. docs/journal.md
 * gives the reasons for that order. */
#include "block/store/commit.h"

#include "base/interrupt.h"

enum { JOURNAL_CAP = 64 << 20 }; /* a larger journal is ended before the next transaction */

/* ---- Writing to the image ---- */

static bool look_at_image(struct store *store, struct file_status *status)
{
    return store->medium->ops->status(store->medium, IMAGE_FILE, status);
}

static bool note_own_writes(struct store *store)
{
    if (!look_at_image(store, &store->seen))
        return false;
    if (store->watch)
        watch_note_written(store->watch, store->seen);
    return true;
}

static bool resize_image(struct store *store, uint64_t size)
{
    if (size == store->seen.size)
        return true;

    if (size < store->seen.size)
        cache_clear(&store->cache);
    return store->medium->ops->resize(store->medium, size);
}

static bool write_pages(struct store *store, uint64_t offset, struct span pages,
                        uint64_t image_size)
{
    /* A journal may know of pages that the image no longer has. */
    if (offset >= image_size)
        return true;

    cache_update(&store->cache, offset, pages);
    if (store->watch)
        watch_note_write(store->watch, offset, pages.size);

    /* The last page of a file need not be whole. */
    struct span inside = span_slice(pages, 0, image_size - offset);
    return store->medium->ops->write(store->medium, IMAGE_FILE, offset, inside);
}

static bool write_pending(struct store *store)
{
    if (!resize_image(store, store->device.size))
        return false;

    for (struct run run = {0}; overlay_next(&store->pending, &run);)
        if (!write_pages(store, run.offset, run.bytes, store->device.size))
            return false;

    overlay_clear(&store->pending);
    return note_own_writes(store);
}

/* ---- Replaying a journal ---- */

static bool write_patch(struct store *store, const struct patch *patch, uint64_t image_size)
{
    uint8_t bytes[64 * 1024];

    for (uint64_t done = 0; done < patch->size; done += sizeof bytes) {
        struct span piece = span_slice(SPAN(bytes), 0, patch->size - done);
        if (!recovery_read(store->medium, &store->recovery, patch->offset + done, piece))
            return false;
        if (!write_pages(store, patch->offset + done, piece, image_size))
            return false;
    }
    return true;
}

bool store_replay(struct store *store, uint64_t size)
{
    struct buffer *patches = &store->recovery.patches;
    if (!look_at_image(store, &store->seen) || !resize_image(store, size))
        return false;

    for (size_t i = 0; i < BUFFER_COUNT(patches, struct patch); i++)
        if (!write_patch(store, &BUFFER_ITEMS(patches, struct patch)[i], size))
            return false;
    if (!note_own_writes(store) || !journal_checkpoint(&store->journal))
        return false;

    buffer_free(patches);
    store->recovery.verdict = JOURNAL_NONE;
    return true;
}

static bool is_allowed_to_write(const struct store *store)
{
    return !store->before_writing || store->before_writing(store->context);
}

bool store_settle(struct store *store)
{
    struct recovery *recovery = &store->recovery;

    if (recovery->verdict == JOURNAL_DOUBTFUL) {
        if (!is_allowed_to_write(store))
            return false;
        return store_replay(store, recovery->image_size);
    }

    if (recovery->verdict == JOURNAL_STALE) {
        if (!store->medium->ops->remove_journal(store->medium, true))
            return false;
        recovery->verdict = JOURNAL_NONE;
    }
    return true;
}

/* ---- Reasons to stop writing ---- */

static void halt_on_host_failure(struct store *store)
{
    store->halted = "the host's disk is failing, so writing has stopped; "
                    "the next open recovers the image from its journal";
}

static bool has_changed(struct store *store, bool thorough)
{
    if (store->watch)
        return watch_look(store->watch, thorough);

    struct file_status now;
    if (!look_at_image(store, &now) || !now.exists)
        return true;
    return now.size != store->seen.size || now.modified != store->seen.modified;
}

bool store_is_stale(struct store *store, bool thorough)
{
    /* A store that is stale already looks too, so that its watch keeps up. */
    bool is_changed = has_changed(store, thorough);
    if (!is_changed || store->is_stale)
        return store->is_stale;

    store->is_stale = true;
    cache_clear(&store->cache);

    /* Our journal must never be replayed over the other program's work. */
    if (!store->wrote_ahead)
        store_sync(store);

    bool can_go_on = store->takes_turns && !store->wrote_ahead;
    if (!can_go_on && !store->halted)
        store->halted = "another program has changed the image, so writing has stopped; "
                        "mount it again to go on, with -o shared to take turns";
    return true;
}

static bool check_undisturbed(struct store *store)
{
    struct error *error = store->device.error;
    if (store->watch)
        watch_listen(store->watch);

    bool is_stale = store_is_stale(store, true);

    if (store->halted)
        return fail(error, EROFS, "%s", store->halted);
    if (is_stale)
        return fail(error, EBUSY, "another program wrote to the image at the same moment");
    if (!store->seen.exists)
        return fail(error, EROFS, "the image has been removed");
    return true;
}

/* ---- Transactions ---- */

/* Returns the image to its last commit, keeping the error that made this necessary. If writing has
 * stopped, reads are returned to it, and the image is left for the next open. */
static void take_back(struct store *store, bool has_record)
{
    struct error cause = *store->device.error;
    cache_clear(&store->cache);

    bool is_cancelled = true;
    if (has_record)
        is_cancelled = journal_cancel(&store->journal);
    bool is_planned = recovery_plan(store->medium, &store->recovery);

    if (!store->halted) {
        bool can_replay = is_cancelled && is_planned;
        if (!can_replay || !store_replay(store, store->committed_size))
            halt_on_host_failure(store);
    }
    *store->device.error = cause;
}

/* A journal that failed halfway cannot be added to. */
static void drop_journal(struct store *store)
{
    struct error cause = *store->device.error;
    store_sync(store);
    *store->device.error = cause;
}

static bool prepare_to_write(struct store *store)
{
    if (!interrupt_check(store->device.error))
        return false;

    const char *refusal = store->halted ? store->halted : store_doubt(store);
    if (refusal)
        return fail(store->device.error, EROFS, "%s", refusal);
    if (!is_allowed_to_write(store))
        return false;

    if (!medium_lock(store->medium, LOCKED_TO_WRITE, LOCK_PATIENCE))
        return false;
    if (!check_undisturbed(store))
        return false;

    /* Pages that went ahead need the journal until their transaction ends. */
    if (store->journal.size > JOURNAL_CAP && !store->wrote_ahead)
        return store_sync(store);
    return true;
}

bool store_write_ahead(struct store *store)
{
    if (!prepare_to_write(store))
        return false;

    store->wrote_ahead = true;
    if (!journal_record_ahead(&store->journal, &store->pending, store->device.size))
        return false;
    return write_pending(store);
}

static bool commit_large(struct store *store)
{
    if (!store_write_ahead(store) || !store_sync(store))
        return false;
    store->wrote_ahead = false;
    return true;
}

static bool write_recorded(struct store *store)
{
    struct medium *medium = store->medium;
    if (store->sync_each_commit && !medium->ops->sync(medium, JOURNAL_FILE))
        return false;
    return write_pending(store);
}

static bool commit_small(struct store *store)
{
    if (!prepare_to_write(store))
        return false;

    if (!journal_record(&store->journal, &store->pending, store->device.size)) {
        drop_journal(store);
        return false;
    }

    if (!write_recorded(store)) {
        take_back(store, true);
        return false;
    }
    return true;
}

bool store_has_changes(const struct store *store)
{
    return store->wrote_ahead || !overlay_is_empty(&store->pending);
}

bool store_commit(struct store *store)
{
    if (!store_has_changes(store)) {
        store_abort(store);
        return true;
    }

    bool is_committed = store->wrote_ahead ? commit_large(store) : commit_small(store);
    if (!is_committed)
        return false;

    store->committed_size = store->device.size;
    overlay_trim(&store->pending);
    return true;
}

void store_abort(struct store *store)
{
    overlay_clear(&store->pending);
    overlay_trim(&store->pending);
    if (store->wrote_ahead)
        take_back(store, false);
    store->wrote_ahead = false;
    store->device.size = store->committed_size;

    /* The journal of the earlier commits is all that the interrupt still waits for. */
    if (interrupt_is_pending())
        store_sync(store);
}

bool store_needs_sync(const struct store *store)
{
    return store->journal.size > 0 && !store->halted;
}

bool store_sync(struct store *store)
{
    if (!store->journal.size)
        return true;

    /* After a failed sync the kernel forgets what it did not write, and a second would lie. */
    if (store->halted)
        return fail(store->device.error, EIO, "%s", store->halted);

    if (!journal_checkpoint(&store->journal)) {
        halt_on_host_failure(store);
        return false;
    }
    return true;
}
