/* Memory for a tree's nodes and labels, which are small and many. A pool cuts them from a few
 * slabs. That packs them closer than malloc() does, and lets a large tree lie in large pages: on
 * small ones, the faults take a sixth of its load. */
#pragma once

#include "base/span.h"

enum { POOL_GRAIN = 16, POOL_SIZES = 16 };

/* A zeroed one is empty. */
struct pool {
    struct slab *newest;
    struct span room;                 /* what is left of that slab */
    struct spare *spares[POOL_SIZES]; /* the items that were given back, by their size in grains */
};

/* As malloc(), for a size above 0. */
void *pool_take(struct pool *pool, size_t size);

/* Not for NULL. `size` is the one that it was taken with. */
void pool_give_back(struct pool *pool, void *item, size_t size);

/* Call when every item has been given back. The pool is left empty. */
void pool_free(struct pool *pool);
