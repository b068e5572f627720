#include "block/store/cache.h"

static size_t slot_of(uint64_t offset)
{
    return offset / PAGE_BYTES % CACHE_PAGES;
}

bool cache_read(struct cache *cache, struct medium *medium, uint64_t offset, struct span into)
{
    uint64_t start = offset - offset % PAGE_BYTES;
    size_t slot = slot_of(offset);
    struct span page = SPAN(cache->pages[slot]);
    if (offset + into.size > start + PAGE_BYTES)
        return medium->ops->read(medium, IMAGE_FILE, offset, into);
    if (cache->ends[slot] != start + PAGE_BYTES) {
        cache->ends[slot] = 0;
        if (!medium->ops->read(medium, IMAGE_FILE, start, page))
            return false;
        cache->ends[slot] = start + PAGE_BYTES;
    }
    span_put(into, 0, span_from(page, offset - start));
    return true;
}

void cache_update(struct cache *cache, uint64_t offset, struct span bytes)
{
    for (size_t at = 0; at < bytes.size; at += PAGE_BYTES)
        if (cache->ends[slot_of(offset + at)] == offset + at + PAGE_BYTES)
            span_put(SPAN(cache->pages[slot_of(offset + at)]), 0, span_from(bytes, at));
}

void cache_clear(struct cache *cache)
{
    span_clear(SPAN(cache->ends));
}
