#include "image/inventory.h"

#include "base/crc32.h"
#include "volume/read.h"

#include <stdlib.h>

enum { CHUNK_SIZE = 64 * BLOCK_SIZE, LONGEST_PATH = 512 };

/* ---- Taking one ---- */

/* Blocks of zeros are left out, so that a hole equals them and need not be read. */
static uint64_t digest_chunk(uint64_t digest, uint64_t offset, struct span chunk)
{
    const uint64_t odd_multiplier = UINT64_C(0x9E3779B97F4A7C15);

    for (size_t at = 0; at < chunk.size; at += BLOCK_SIZE) {
        struct span block = span_slice(chunk, at, BLOCK_SIZE);
        if (span_is_zero(block))
            continue;

        digest ^= (offset + at) << 32 | crc32_add(0, block);
        digest *= odd_multiplier;
        digest ^= digest >> 32;
    }
    return digest;
}

static bool digest_fork(struct node *node, enum fork fork, uint64_t *digest)
{
    uint8_t room[CHUNK_SIZE];
    uint32_t size = node->entry.size[fork];

    if (!node_is_readable(node))
        return false;

    for (uint64_t offset = 0; offset < size; offset += CHUNK_SIZE) {
        if (!node_seek(node, fork, false, &offset))
            return node->volume->error->code == ENXIO;
        offset -= offset % BLOCK_SIZE;

        struct span chunk = span_slice(SPAN(room), 0, size - offset);
        if (!node_read(node, fork, offset, chunk))
            return false;
        *digest = digest_chunk(*digest, offset, chunk);
    }
    return true;
}

static bool is_utf8_continuation(uint8_t byte)
{
    return (byte & 0xC0) == 0x80;
}

/* A fork that cannot be read is left out, which is no failure. */
static bool list_fork(struct inventory *inventory, struct node *node, enum fork fork)
{
    LOCAL_BUFFER(path);
    struct error *error = node->volume->error;
    struct listed_fork listed = {.size = node->entry.size[fork],
                                 .fork = fork,
                                 .path_at = inventory->paths.size,
                                 .is_twin = node->twin};

    if (!digest_fork(node, fork, &listed.digest))
        return error->code != ENOMEM;

    node_path(node, &path);
    listed.path_digest = crc32_add(0, buffer_span(&path));

    struct span shown = span_slice(buffer_span(&path), 0, LONGEST_PATH);
    while (is_utf8_continuation(get_u8(buffer_span(&path), shown.size)))
        shown.size--;
    buffer_append(&inventory->paths, shown);
    buffer_append_byte(&inventory->paths, '\0');

    BUFFER_PUSH(&inventory->forks, listed);
    return buffer_check(&path, error);
}

bool inventory_take(struct image *image, struct inventory *inventory)
{
    FOR_EACH_NODE (node, image->volumes.tree.root) {
        for (enum fork fork = DATA_FORK; fork < FORKS; fork++) {
            if (node->is_folder || !node->entry.size[fork])
                continue;
            if (!list_fork(inventory, node, fork))
                return false;
        }
    }

    return buffer_check(&inventory->forks, image->error) &&
           buffer_check(&inventory->paths, image->error);
}

void inventory_free(struct inventory *inventory)
{
    buffer_free(&inventory->forks);
    buffer_free(&inventory->paths);
}

/* ---- Comparing two ---- */

typedef int fork_order(const void *left, const void *right);

static int compare_numbers(uint64_t a, uint64_t b)
{
    if (a == b)
        return 0;
    return a < b ? -1 : 1;
}

static int by_content(const void *left, const void *right)
{
    const struct listed_fork *a = left;
    const struct listed_fork *b = right;

    if (a->digest != b->digest)
        return compare_numbers(a->digest, b->digest);
    if (a->size != b->size)
        return compare_numbers(a->size, b->size);
    return compare_numbers(a->fork, b->fork);
}

static int by_content_and_path(const void *left, const void *right)
{
    const struct listed_fork *a = left;
    const struct listed_fork *b = right;

    int order = by_content(a, b);
    return order ? order : compare_numbers(a->path_digest, b->path_digest);
}

static int as_listed(const void *left, const void *right)
{
    const struct listed_fork *a = left;
    const struct listed_fork *b = right;

    return compare_numbers(a->path_at, b->path_at);
}

static void sort(struct inventory *inventory, fork_order *order)
{
    if (inventory_count(inventory))
        qsort(inventory->forks.data, inventory_count(inventory), sizeof(struct listed_fork), order);
}

/* Both are sorted by `order`, or by one that refines it. */
static void pair_off(struct inventory *before, struct inventory *after, fork_order *order)
{
    size_t i = 0;
    size_t j = 0;

    while (i < inventory_count(before) && j < inventory_count(after)) {
        struct listed_fork *old = inventory_fork(before, i);
        struct listed_fork *new = inventory_fork(after, j);
        int difference = order(old, new);

        if (old->is_matched || difference < 0)
            i++;
        else if (new->is_matched || difference > 0)
            j++;
        else
            old->is_matched = new->is_matched = true;
    }
}

static bool has_content(const struct inventory *sorted, const struct listed_fork *fork)
{
    if (!inventory_count(sorted))
        return false;
    return bsearch(fork, sorted->forks.data, inventory_count(sorted), sizeof *fork, by_content);
}

void inventory_match(struct inventory *before, struct inventory *after)
{
    sort(before, by_content_and_path);
    sort(after, by_content_and_path);
    pair_off(before, after, by_content_and_path);
    pair_off(before, after, by_content);

    /* Two records of one file, with one name and one content, may become one. */
    for (size_t i = 0; i < inventory_count(before); i++) {
        struct listed_fork *fork = inventory_fork(before, i);
        if (fork->is_twin && has_content(after, fork))
            fork->is_matched = true;
    }

    sort(before, as_listed);
}
