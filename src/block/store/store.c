#include "block/store/store.h"

#include "base/interrupt.h"
#include "block/store/commit.h"

#include <assert.h>
#include <stdlib.h>

enum { MOST_PENDING = 8 << 20 };

static_assert(WATCHED_RANGE_SIZE % CACHE_STRETCH == 0,
              "the cache must not load bytes from a range that the watch has yet to sum");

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
    if (holds_too_much && !store_write_ahead(store))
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

static bool store_load_resource_fork(struct device *device, struct buffer *fork)
{
    struct fork_source source = store_of(device)->medium->resource_fork;
    return source.load ? source.load(source.context, device, fork) : true;
}

static int store_open_neighbour(struct device *device, const char *name, uint64_t *size)
{
    struct medium *medium = store_of(device)->medium;
    if (medium->ops->open_neighbour)
        return medium->ops->open_neighbour(medium, name, size);

    error_set(device->error, ENOTSUP, NO_NEIGHBOURS);
    return -1;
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

/* ---- Opening, and a journal that was left behind ---- */

static bool may_write_now(const struct medium *medium)
{
    if (medium->read_only)
        return false;
    return !medium->ops->lock || medium->lock == LOCKED_TO_WRITE;
}

static bool recover(struct store *store)
{
    struct recovery *recovery = &store->recovery;
    if (!recovery_plan(store->medium, recovery))
        return false;
    if (!store->medium->ops->status(store->medium, IMAGE_FILE, &store->seen))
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
    return store_replay(store, recovery->image_size);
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
                                          .load_resource_fork = store_load_resource_fork,
                                          .open_neighbour = store_open_neighbour,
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
