#include "block/store/store.h"

#include <stdlib.h>

enum { JOURNAL_CAP = 64 << 20 };

static struct store *store_of(struct device *device)
{
    return (struct store *)device;
}

static bool store_read(struct device *device, uint64_t offset, struct span into)
{
    struct store *store = store_of(device);
    if (!overlay_covers(&store->pending, offset, into.size)) {
        if (!cache_read(&store->cache, store->medium, offset, into))
            return false;
        overlay_read(&store->recovery.pages, offset, into);
    }
    overlay_read(&store->pending, offset, into);
    return true;
}

/* Brings in the page that a write starts or ends in the middle of. */
static bool fill_page(struct store *store, uint64_t edge)
{
    uint8_t page[PAGE_BYTES];
    uint64_t start = edge - edge % PAGE_BYTES;
    if (start == edge || overlay_covers(&store->pending, start, PAGE_BYTES))
        return true;
    return store_read(&store->device, start, SPAN(page)) &&
           (overlay_write(&store->pending, start, SPAN(page)) || fail_memory(store->device.error));
}

static bool store_write(struct device *device, uint64_t offset, struct span bytes)
{
    struct store *store = store_of(device);
    return fill_page(store, offset) && fill_page(store, offset + bytes.size) &&
           (overlay_write(&store->pending, offset, bytes) || fail_memory(device->error));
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
    struct medium *medium = store->medium;
    bool is_as_stored =
        overlay_is_empty(&store->pending) && overlay_is_empty(&store->recovery.pages);
    return is_as_stored && medium->ops->skip_hole ? medium->ops->skip_hole(medium, offset) : offset;
}

static void store_release(struct device *device)
{
    struct store *store = store_of(device);
    journal_free(&store->journal);
    overlay_free(&store->pending);
    overlay_free(&store->recovery.pages);
    store->medium->ops->close(store->medium);
}

static bool look_at_image(struct store *store, struct file_status *status)
{
    return store->medium->ops->status(store->medium, IMAGE_FILE, status);
}

static bool write_in_place(struct store *store, const struct overlay *pages, uint64_t size)
{
    struct medium *medium = store->medium;
    if (size != store->seen.size && !medium->ops->resize(medium, size))
        return false;
    for (struct run run = {0}; overlay_next(pages, &run);) {
        /* The last page of a file need not be whole. */
        struct span bytes = span_slice(run.bytes, 0, size - MIN(size, run.offset));
        cache_update(&store->cache, run.offset, run.bytes);
        if (!medium->ops->write(medium, IMAGE_FILE, run.offset, bytes))
            return false;
    }
    return look_at_image(store, &store->seen);
}

static bool replay(struct store *store, uint64_t size)
{
    if (!look_at_image(store, &store->seen) ||
        !write_in_place(store, &store->recovery.pages, size) ||
        !journal_checkpoint(&store->journal))
        return false;
    overlay_clear(&store->recovery.pages);
    store->recovery.verdict = JOURNAL_NONE;
    return true;
}

static bool recover(struct store *store)
{
    struct recovery *recovery = &store->recovery;
    if (!recovery_plan(store->medium, recovery) || !look_at_image(store, &store->seen))
        return false;
    if (recovery->verdict == JOURNAL_STALE) {
        overlay_clear(&recovery->pages);
        recovery->image_size = store->seen.size;
    }
    store->device.size = store->committed_size = recovery->image_size;
    return recovery->verdict != JOURNAL_SOUND || store->medium->read_only ||
           replay(store, recovery->image_size);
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
    store->device =
        (struct device){.ops = &ops, .error = medium->error, .read_only = medium->read_only};
    store->medium = store->journal.medium = medium;
    if (recover(store))
        return store;
    device_pop(&store->device);
    return NULL;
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
        return "its -journal file is not one that this version of orchardfs can read";
    default:
        return NULL;
    }
}

bool store_settle(struct store *store)
{
    struct recovery *recovery = &store->recovery;
    if (recovery->verdict == JOURNAL_DOUBTFUL)
        return replay(store, recovery->image_size);
    if (recovery->verdict == JOURNAL_STALE) {
        if (!store->medium->ops->remove_journal(store->medium, true))
            return false;
        recovery->verdict = JOURNAL_NONE;
    }
    return true;
}

static void halt_on_host_failure(struct store *store)
{
    store->halted = "the host's disk is failing, so writing has stopped; "
                    "the next open recovers the image from its journal";
}

static bool is_undisturbed(struct store *store)
{
    struct file_status now;
    if (!look_at_image(store, &now))
        return false;
    if (now.exists && now.size == store->seen.size && now.modified == store->seen.modified)
        return true;
    /* Our journal must never be replayed over the other program's work. */
    cache_clear(&store->cache);
    store_sync(store);
    store->halted = "another program has changed the image, so writing has stopped; "
                    "mount it again to go on";
    return fail(store->device.error, EROFS, "%s", store->halted);
}

/* Returns the image to its last commit, keeping the error that made this necessary. */
static void take_back(struct store *store, bool recorded)
{
    struct error cause = *store->device.error;
    cache_clear(&store->cache);
    if (recorded) {
        bool cancelled = journal_cancel(&store->journal);
        if (!recovery_plan(store->medium, &store->recovery) || !cancelled ||
            !replay(store, store->committed_size))
            halt_on_host_failure(store);
    } else {
        store_sync(store);
    }
    *store->device.error = cause;
}

bool store_commit(struct store *store)
{
    struct medium *medium = store->medium;
    if (overlay_is_empty(&store->pending)) {
        store_abort(store);
        return true;
    }
    const char *refusal = store->halted ? store->halted : store_doubt(store);
    if (refusal)
        return fail(medium->error, EROFS, "%s", refusal);
    if (!is_undisturbed(store) || (store->journal.size > JOURNAL_CAP && !store_sync(store)))
        return false;

    bool recorded = journal_record(&store->journal, &store->pending, store->device.size);
    if (!recorded || (store->sync_each_commit && !medium->ops->sync(medium, JOURNAL_FILE)) ||
        !write_in_place(store, &store->pending, store->device.size)) {
        take_back(store, recorded);
        return false;
    }
    store->committed_size = store->device.size;
    overlay_clear(&store->pending);
    return true;
}

void store_abort(struct store *store)
{
    overlay_clear(&store->pending);
    store->device.size = store->committed_size;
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
    if (journal_checkpoint(&store->journal))
        return true;
    halt_on_host_failure(store);
    return false;
}
