#include "block/store/store.h"

#include "base/interrupt.h"

#include <stdlib.h>

enum {
    JOURNAL_CAP = 64 << 20, /* a larger journal is ended before the next transaction */
    MOST_PENDING = 8 << 20,
};

static bool write_ahead(struct store *store);

static struct store *store_of(struct device *device)
{
    return (struct store *)device;
}

/* ---- The device ---- */

/* What lies behind the open transaction's pages. */
static bool read_stored(struct store *store, uint64_t offset, struct span into)
{
    if (store->watch && into.size <= LARGEST_CACHED)
        watch_note_read(store->watch, offset);

    if (!cache_read(&store->cache, store->medium, offset, into))
        return false;
    return recovery_read(store->medium, &store->recovery, offset, into);
}

static bool store_read(struct device *device, uint64_t offset, struct span into)
{
    struct store *store = store_of(device);
    if (!interrupt_check(device->error))
        return false;

    bool is_all_pending = overlay_covers(&store->pending, offset, into.size);
    if (!is_all_pending && !read_stored(store, offset, into))
        return false;

    overlay_read(&store->pending, offset, into);
    return true;
}

static bool add_pending(struct store *store, uint64_t offset, struct span bytes)
{
    if (!overlay_write(&store->pending, offset, bytes))
        return fail_memory(store->device.error);
    return true;
}

/* Brings in the page that a write starts or ends in the middle of. */
static bool fill_page(struct store *store, uint64_t edge)
{
    uint64_t start = edge - edge % PAGE_BYTES;
    if (start == edge || overlay_covers(&store->pending, start, PAGE_BYTES))
        return true;

    uint8_t page[PAGE_BYTES];
    if (!store_read(&store->device, start, SPAN(page)))
        return false;
    return add_pending(store, start, SPAN(page));
}

/* A folder's date, say, is written with each new file, but changes once a minute. */
static bool changes_nothing(const struct store *store, uint64_t offset, struct span bytes)
{
    bool is_within_a_page = bytes.size && offset % PAGE_BYTES + bytes.size <= PAGE_BYTES;
    bool has_grown = store->device.size != store->committed_size;
    if (!is_within_a_page || has_grown || store->recovery.patches.size)
        return false;

    if (!cache_has(&store->cache, offset, bytes))
        return false;
    return !overlay_covers(&store->pending, offset, bytes.size);
}

static bool store_write(struct device *device, uint64_t offset, struct span bytes)
{
    struct store *store = store_of(device);
    if (changes_nothing(store, offset, bytes))
        return true;

    bool holds_too_much = overlay_weight(&store->pending) > store->most_pending;
    if (holds_too_much && !write_ahead(store))
        return false;

    if (!fill_page(store, offset) || !fill_page(store, offset + bytes.size))
        return false;
    return add_pending(store, offset, bytes);
}

static bool store_grow(struct device *device, uint64_t size)
{
    if (store_of(device)->medium->can_grow)
        device->size = MAX(device->size, size);
    return true;
}

static uint64_t store_skip_zeros(struct device *device, uint64_t offset)
{
    struct store *store = store_of(device);
    bool is_as_stored = overlay_is_empty(&store->pending) && !store->recovery.patches.size;
    return is_as_stored ? medium_skip_hole(store->medium, offset) : offset;
}

static void store_release(struct device *device)
{
    struct store *store = store_of(device);
    store_abort(store);
    journal_free(&store->journal);
    overlay_free(&store->pending);
    buffer_free(&store->recovery.patches);
    cache_free(&store->cache);

    /* The image goes first, as others may be waiting for its lock. */
    store->medium->ops->close(store->medium);
    watch_close(store->watch);
}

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
    cache_update(&store->cache, offset, pages);
    if (store->watch)
        watch_note_write(store->watch, offset, pages.size);

    /* The last page of a file need not be whole. */
    struct span inside = span_slice(pages, 0, image_size - MIN(image_size, offset));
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

/* ---- Opening, and a journal that was left behind ---- */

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

/* Makes the image what the journal says it should be, of `size` bytes, and ends the journal. */
static bool replay(struct store *store, uint64_t size)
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

static bool may_write_now(const struct medium *medium)
{
    if (medium->read_only)
        return false;
    return !medium->ops->lock || medium->lock == LOCKED_TO_WRITE;
}

static bool recover(struct store *store)
{
    struct recovery *recovery = &store->recovery;
    if (!recovery_plan(store->medium, recovery) || !look_at_image(store, &store->seen))
        return false;

    if (recovery->verdict == JOURNAL_STALE) {
        buffer_free(&recovery->patches);
        recovery->image_size = store->seen.size;
    }
    store->committed_size = recovery->image_size;
    store->device.size = recovery->image_size;

    /* Patches that are not written stay in front of the image, for reads. */
    if (recovery->verdict != JOURNAL_SOUND || !may_write_now(store->medium))
        return true;
    return replay(store, recovery->image_size);
}

bool store_reload(struct store *store)
{
    struct medium *medium = store->medium;
    cache_clear(&store->cache);
    journal_free(&store->journal);
    buffer_free(&store->recovery.patches);
    store->recovery = (struct recovery){0};

    if (medium->ops->reopen && !medium->ops->reopen(medium))
        return false;
    if (store->watch)
        watch_restart(store->watch);

    store->device.read_only = medium->read_only;
    store->is_stale = false;
    return recover(store);
}

struct store *store_open(struct medium *medium)
{
    static const struct device_ops ops = {.read = store_read,
                                          .write = store_write,
                                          .grow = store_grow,
                                          .release = store_release,
                                          .skip_zeros = store_skip_zeros};
    struct store *store = calloc(1, sizeof *store);
    if (!store) {
        (void)fail_memory(medium->error);
        medium->ops->close(medium);
        return NULL;
    }

    store->device = (struct device){.ops = &ops,
                                    .error = medium->error,
                                    .read_only = medium->read_only,
                                    .zip_depth = medium->zip_depth};
    store->medium = medium;
    store->journal.medium = medium;
    store->most_pending = MOST_PENDING;

    if (!recover(store)) {
        device_pop(&store->device);
        return NULL;
    }
    return store;
}

const char *store_doubt(const struct store *store)
{
    switch (store->recovery.verdict) {
    case JOURNAL_DOUBTFUL:
        return "a crash left a journal, and another program may have changed the image since; "
               "run `orchardfs check --repair`";
    case JOURNAL_STALE:
        return "a crash left a journal, and another program has changed the image since; "
               "run `orchardfs check --repair`";
    case JOURNAL_UNREADABLE:
        if (store->medium->distrust)
            return store->medium->distrust;
        return "its -journal file is not one that this version of orchardfs can read";
    default:
        return NULL;
    }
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
        return replay(store, recovery->image_size);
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
        if (!can_replay || !replay(store, store->committed_size))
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

static bool write_ahead(struct store *store)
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
    if (!write_ahead(store) || !store_sync(store))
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
