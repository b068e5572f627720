/* The forks of an archive that were unpacked last. A fork can only be unpacked whole, while an
 * image inside the archive is read in small pieces, and several may be read by turns. */
#pragma once

#include "base/spool.h"

enum { MOST_CACHED_FORKS = 16 };

/* A zeroed one is empty and ready. */
struct fork_cache {
    struct cached_fork {
        size_t key;
        struct spool content;
        uint64_t read_up_to;    /* with no gap, from its start */
    } forks[MOST_CACHED_FORKS]; /* the most recently used comes first */
    size_t count;
};

/* The content that was added with `key`, or NULL. It is valid until the next call on the cache. */
const struct spool *fork_cache_find(struct fork_cache *cache, size_t key);

/* Takes over `content`, and makes room: it drops the forks that have been read from start to end,
 * and then the least recently used. Returns what fork_cache_find() now would. */
const struct spool *fork_cache_add(struct fork_cache *cache, size_t key, struct spool *content);

/* Tells of a read in the fork that was last found or added. */
void fork_cache_note_read(struct fork_cache *cache, uint64_t offset, size_t size);

/* The bytes of memory that it holds. A large fork is in a temporary file, and takes none. */
size_t fork_cache_weight(const struct fork_cache *cache);

void fork_cache_free(struct fork_cache *cache);
