#include "block/store/cache.h"

#include <stdlib.h>

enum { LONGEST_SKIP = 3 * CACHE_LINE };

static size_t slot_of(uint64_t offset)
{
    return offset / CACHE_LINE % CACHE_LINES;
}

static uint64_t line_start(uint64_t offset)
{
    return offset - offset % CACHE_LINE;
}

static bool has_line(const struct cache *cache, uint64_t offset)
{
    return cache->ends[slot_of(offset)] == line_start(offset) + CACHE_LINE;
}

static struct span line_of(const struct cache *cache, uint64_t offset)
{
    return SPAN(cache->lines[slot_of(offset)]);
}

/* An HFS catalog is read from end to end, and ProDOS's index blocks lie a small file apart. In such
 * a run, one call for a whole stretch costs less than one for each line that is wanted. A short run
 * may be chance. */
static size_t lines_to_load(const struct cache *cache, uint64_t start)
{
    bool is_long_run = start - cache->run_start >= CACHE_STRETCH / 2;
    if (!is_long_run)
        return 1;

    size_t left_in_stretch = (size_t)(CACHE_STRETCH - start % CACHE_STRETCH) / CACHE_LINE;
    size_t slots_left = CACHE_LINES - slot_of(start);
    return MIN(left_in_stretch, slots_left);
}

static bool load_lines(struct cache *cache, struct medium *medium, uint64_t start)
{
    bool runs_on = start >= cache->run_end && start - cache->run_end <= LONGEST_SKIP;
    if (!runs_on) {
        cache->run_start = start;
        cache->run_end = start;
    }

    size_t first = slot_of(start);
    size_t count = lines_to_load(cache, start);
    struct span lines = span_of(cache->lines + first, count * CACHE_LINE);

    memset(cache->ends + first, 0, count * sizeof cache->ends[0]);
    if (!medium->ops->read(medium, IMAGE_FILE, start, lines)) {
        cache->run_start = start;
        return false;
    }

    for (size_t i = 0; i < count; i++)
        cache->ends[first + i] = start + (i + 1) * CACHE_LINE;
    cache->run_end = start + lines.size;
    return true;
}

bool cache_read(struct cache *cache, struct medium *medium, uint64_t offset, struct span into)
{
    if (!cache->lines)
        cache->lines = malloc((size_t)CACHE_LINES * CACHE_LINE);

    uint64_t start = line_start(offset);
    bool fits = into.size <= LARGEST_CACHED && offset + into.size <= start + CACHE_LINE;
    if (!cache->lines || !fits)
        return medium->ops->read(medium, IMAGE_FILE, offset, into);

    /* A failing card may lose one sector of a line, and not the one that is wanted. */
    if (!has_line(cache, start) && !load_lines(cache, medium, start))
        return medium->ops->read(medium, IMAGE_FILE, offset, into);

    span_put(into, 0, span_from(line_of(cache, start), offset - start));
    return true;
}

bool cache_has(const struct cache *cache, uint64_t offset, struct span bytes)
{
    return has_line(cache, offset) && span_has(line_of(cache, offset), offset % CACHE_LINE, bytes);
}

void cache_update(struct cache *cache, uint64_t offset, struct span bytes)
{
    for (uint64_t start = line_start(offset); start < offset + bytes.size; start += CACHE_LINE) {
        uint64_t first = MAX(start, offset);
        if (has_line(cache, start))
            span_put(line_of(cache, start), first - start, span_from(bytes, first - offset));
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
