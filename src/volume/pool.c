#include "volume/pool.h"

#include "os/system.h"

#include <assert.h>
#include <stdalign.h>
#include <stdlib.h>

enum { SMALLEST_SLAB = 4 * 1024, LARGEST_SMALL_SLAB = 256 * 1024 };

struct slab {
    struct slab *older;
    size_t size; /* with this header */
    alignas(max_align_t) uint8_t items[];
};

struct spare {
    struct spare *next;
};

static_assert(POOL_GRAIN % alignof(max_align_t) == 0, "each item must be aligned for any use");

/* AddressSanitizer can watch only what comes from malloc(), so under it nothing is pooled. */
#ifdef ORCHARDFS_SANITIZED
enum { LARGEST_POOLED = 0 };
#else
enum { LARGEST_POOLED = POOL_SIZES * POOL_GRAIN };
#endif

static struct spare **spares_of_size(struct pool *pool, size_t size)
{
    assert(size > 0);
    return &pool->spares[(size - 1) / POOL_GRAIN];
}

/* Slabs double until they have cost about as many faults as a large page is worth. */
static size_t next_slab_size(const struct pool *pool)
{
    if (!pool->newest)
        return SMALLEST_SLAB;
    if (pool->newest->size < LARGEST_SMALL_SLAB)
        return 2 * pool->newest->size;
    return LARGE_PAGE;
}

static bool add_slab(struct pool *pool)
{
    size_t size = next_slab_size(pool);
    struct slab *slab = size == LARGE_PAGE ? system_allocate_large_page() : malloc(size);
    if (!slab)
        return false;

    slab->older = pool->newest;
    slab->size = size;
    pool->newest = slab;
    pool->room = span_of(slab->items, size - offsetof(struct slab, items));
    return true;
}

void *pool_take(struct pool *pool, size_t size)
{
    if (size > LARGEST_POOLED)
        return malloc(size);

    struct spare **spares = spares_of_size(pool, size);
    struct spare *spare = *spares;
    if (spare) {
        *spares = spare->next;
        return spare;
    }

    size_t rounded = DIVIDE_UP(size, POOL_GRAIN) * POOL_GRAIN;
    if (pool->room.size < rounded && !add_slab(pool))
        return NULL;

    void *item = pool->room.data;
    pool->room = span_from(pool->room, rounded);
    return item;
}

void pool_give_back(struct pool *pool, void *item, size_t size)
{
    if (size > LARGEST_POOLED) {
        free(item);
        return;
    }

    struct spare **spares = spares_of_size(pool, size);
    struct spare *spare = item;
    spare->next = *spares;
    *spares = spare;
}

void pool_free(struct pool *pool)
{
    for (struct slab *slab = pool->newest, *older; slab; slab = older) {
        older = slab->older;
        free(slab);
    }
    *pool = (struct pool){0};
}
