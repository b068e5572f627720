/* What can be read from an image, in a form that outlives its tree. A repair takes an inventory
 * before and after, to prove that it has lost nothing.
 *
 * A fork is known by its content, since a repair may rename a file, move it or renumber it. The
 * content itself is not kept, so memory grows with the number of files and not with their size. */
#pragma once

#include "image/image.h"

struct listed_fork {
    uint64_t digest;
    uint32_t size;
    enum fork fork;
    uint32_t path_digest;
    size_t path_at; /* in the inventory's `paths` */
    bool is_twin;   /* its file may be a second record of another */
    bool is_matched;
};

/* Start with a zeroed one. */
struct inventory {
    struct buffer forks; /* of struct listed_fork */
    struct buffer paths;
};

#define LOCAL_INVENTORY(name) __attribute__((cleanup(inventory_free))) struct inventory name = {0}

/* Lists each fork that has bytes and can be read to its end. Fails only if memory runs out. */
bool inventory_take(struct image *image, struct inventory *inventory);

/* Pairs each fork of `before` with an equal one of `after`, at the same path if there is one, and
 * sets `is_matched` in both. A fork of `before` that is left over was lost or altered. */
void inventory_match(struct inventory *before, struct inventory *after);

void inventory_free(struct inventory *inventory);

static inline size_t inventory_count(const struct inventory *inventory)
{
    return BUFFER_COUNT(&inventory->forks, struct listed_fork);
}

static inline struct listed_fork *inventory_fork(const struct inventory *inventory, size_t index)
{
    return &BUFFER_ITEMS(&inventory->forks, struct listed_fork)[index];
}

/* The path of a fork's file, cut short if it is very long. */
static inline const char *inventory_path(const struct inventory *inventory,
                                         const struct listed_fork *fork)
{
    return (const char *)inventory->paths.data + fork->path_at;
}
