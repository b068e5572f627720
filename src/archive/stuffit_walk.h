/* What listing is in both of StuffIt's formats: entries in order, each with only its own name, and
 * each after the folder that holds it. */
#pragma once

#include "archive/format.h"

/* Start with `archive` and `listing` set, and the rest zeroed. */
struct stuffit_walk {
    struct reader archive;
    struct listing *listing;
    struct buffer folders, names; /* of the folders so far */
    struct buffer path;
    uint32_t members; /* so far */
};

void stuffit_walk_free(struct stuffit_walk *walk);

/* Declares a walk that is freed when it goes out of scope. */
#define LOCAL_STUFFIT_WALK(name, its_archive, its_listing)                   \
    __attribute__((cleanup(stuffit_walk_free))) struct stuffit_walk name = { \
        .archive = (its_archive), .listing = (its_listing)}

/* Shows the listing a member whose path is only its name. An entry is known by its offset, which
 * must be greater than the last one's. A `parent` that is no folder's offset means the top. */
bool stuffit_walk_visit(struct stuffit_walk *walk, struct member member, uint64_t offset,
                        uint64_t parent);

/* The `parent` of the folder at that offset, or 0 if there is none. */
uint64_t stuffit_walk_parent(const struct stuffit_walk *walk, uint64_t folder);

/* Fills `into` from the archive. Fails if the archive ends first. */
bool stuffit_walk_read(const struct stuffit_walk *walk, uint64_t offset, struct span into);

/* Fails, for a header that is not as it must be. */
bool stuffit_walk_fail_header(const struct stuffit_walk *walk);

/* The result of a listing that ends because an entry could not be read. `lost` may be too low. */
bool stuffit_walk_give_up(struct stuffit_walk *walk, uint32_t lost);
