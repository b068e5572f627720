#include "archive/cache.h"

#include <assert.h>

enum {
    BUDGET = 24 << 20, /* of unpacked bytes, in memory or not: room for 16 of any floppy */
    ALWAYS_KEPT = 3,   /* or each read of a large image would unpack it again */
};

static const struct spool *move_to_front(struct fork_cache *cache, size_t index)
{
    struct cached_fork used = cache->forks[index];

    memmove(&cache->forks[1], &cache->forks[0], index * sizeof used);
    cache->forks[0] = used;
    return &cache->forks[0].content;
}

static void drop_oldest(struct fork_cache *cache)
{
    assert(cache->count > 0);

    cache->count--;
    spool_free(&cache->forks[cache->count].content);
}

/* Whoever copies an archive's files out reads each just once. */
static void drop_those_read_through(struct fork_cache *cache)
{
    size_t kept = 0;

    for (size_t i = 0; i < cache->count; i++) {
        struct cached_fork *fork = &cache->forks[i];
        if (fork->read_up_to < fork->content.size)
            cache->forks[kept++] = *fork;
        else
            spool_free(&fork->content);
    }
    cache->count = kept;
}

static uint64_t unpacked_size(const struct fork_cache *cache)
{
    uint64_t size = 0;
    for (size_t i = 0; i < cache->count; i++)
        size += cache->forks[i].content.size;
    return size;
}

const struct spool *fork_cache_find(struct fork_cache *cache, size_t key)
{
    for (size_t i = 0; i < cache->count; i++)
        if (cache->forks[i].key == key)
            return move_to_front(cache, i);
    return NULL;
}

const struct spool *fork_cache_add(struct fork_cache *cache, size_t key, struct spool *content)
{
    drop_those_read_through(cache);
    if (cache->count == MOST_CACHED_FORKS)
        drop_oldest(cache);
    while (cache->count >= ALWAYS_KEPT && unpacked_size(cache) + content->size > BUDGET)
        drop_oldest(cache);

    size_t index = cache->count++;
    cache->forks[index] = (struct cached_fork){.key = key, .content = *content};
    *content = (struct spool){0};
    return move_to_front(cache, index);
}

void fork_cache_note_read(struct fork_cache *cache, uint64_t offset, size_t size)
{
    assert(cache->count > 0);
    struct cached_fork *fork = &cache->forks[0];

    if (offset <= fork->read_up_to)
        fork->read_up_to = MAX(fork->read_up_to, offset + size);
}

size_t fork_cache_weight(const struct fork_cache *cache)
{
    size_t weight = 0;
    for (size_t i = 0; i < cache->count; i++)
        weight += cache->forks[i].content.memory.capacity;
    return weight;
}

void fork_cache_free(struct fork_cache *cache)
{
    while (cache->count)
        drop_oldest(cache);
}
