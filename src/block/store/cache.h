/* The parts of an image that were last read in small pieces: directory entries and indexes. */
#pragma once

#include "block/store/medium.h"

/* A line is a page of the host's, which costs no more to read than a block does. */
enum { CACHE_LINES = 29, CACHE_LINE = 4096, LARGEST_CACHED = 1024 };

/* No load crosses a multiple of this. */
enum { CACHE_STRETCH = 32 * 1024 };

/* A zeroed one is empty. */
struct cache {
    uint64_t ends[CACHE_LINES]; /* the offset after each line, or 0 */
    uint8_t (*lines)[CACHE_LINE];
    uint64_t run_start, run_end; /* of the latest loads, each of which began soon after the last */
};

/* Reads from the medium's image, or from memory if the range is small and was read lately. */
bool cache_read(struct cache *cache, struct medium *medium, uint64_t offset, struct span into);

/* Whether the image is known to hold those bytes there. */
bool cache_has(const struct cache *cache, uint64_t offset, struct span bytes);

/* Call for each write to the image. */
void cache_update(struct cache *cache, uint64_t offset, struct span bytes);

/* Call when the image may have changed in any other way. */
void cache_clear(struct cache *cache);

void cache_free(struct cache *cache);
