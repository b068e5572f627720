#include "block/store/cache.h"

#include <stdlib.h>

static size_t slot_of(uint64_t offset)
{
    return offset / CACHE_LINE % CACHE_LINES;
}

bool cache_read(struct cache *cache, struct medium *medium, uint64_t offset, struct span into)
{
    uint64_t start = offset - offset % CACHE_LINE;
    size_t slot = slot_of(offset);
    if (!cache->lines)
        cache->lines = malloc((size_t)CACHE_LINES * CACHE_LINE);
    if (!cache->lines || into.size > LARGEST_CACHED || offset + into.size > start + CACHE_LINE)
        return medium->ops->read(medium, IMAGE_FILE, offset, into);
    struct span line = SPAN(cache->lines[slot]);
    if (cache->ends[slot] != start + CACHE_LINE) {
        cache->ends[slot] = 0;
        /* A failing card may lose one sector of a line, and not the one that is wanted. */
        if (!medium->ops->read(medium, IMAGE_FILE, start, line))
            return medium->ops->read(medium, IMAGE_FILE, offset, into);
        cache->ends[slot] = start + CACHE_LINE;
    }
    span_put(into, 0, span_from(line, offset - start));
    return true;
}

bool cache_has(const struct cache *cache, uint64_t offset, struct span bytes)
{
    size_t slot = slot_of(offset);
    return cache->ends[slot] == offset - offset % CACHE_LINE + CACHE_LINE &&
           span_has(SPAN(cache->lines[slot]), offset % CACHE_LINE, bytes);
}

void cache_update(struct cache *cache, uint64_t offset, struct span bytes)
{
    for (uint64_t start = offset - offset % CACHE_LINE; start < offset + bytes.size;
         start += CACHE_LINE) {
        uint64_t first = MAX(start, offset);
        if (cache->ends[slot_of(start)] == start + CACHE_LINE)
            span_put(SPAN(cache->lines[slot_of(start)]), first - start,
                     span_from(bytes, first - offset));
    }
}

void cache_clear(struct cache *cache)
{
    span_clear(SPAN(cache->ends));
}

void cache_free(struct cache *cache)
{
    free(cache->lines);
    *cache = (struct cache){0};
}
