/* The pages of an image that were last read in small pieces: directory entries and indexes. */
#pragma once

#include "block/store/medium.h"
#include "block/store/overlay.h"

enum { CACHE_PAGES = 64 };

/* A zeroed one is empty. */
struct cache {
    uint64_t ends[CACHE_PAGES]; /* the offset after each page, or 0 */
    uint8_t pages[CACHE_PAGES][PAGE_BYTES];
};

bool cache_read(struct cache *cache, struct medium *medium, uint64_t offset, struct span into);

/* Call for each write to the image. The range is whole pages. */
void cache_update(struct cache *cache, uint64_t offset, struct span bytes);

void cache_clear(struct cache *cache);
