/* A zip that was cut short has no directory. But a header comes before each member's bytes, and
 * says most of what its entry would have. */
#pragma once

#include "archive/zip.h"

/* The `entry_offset` of a member that is known only by its header. */
#define ZIP_NO_ENTRY UINT64_MAX

/* A walk from one header to the next. */
struct zip_walk {
    struct reader archive;
    uint64_t offset; /* of the next header */
    uint64_t budget; /* the bytes that may yet be inflated, to find where members end */
};

/* A walk that starts at `offset`, or just after the mark of a split archive that is there. */
struct zip_walk zip_walk_from(struct reader archive, uint64_t offset);

/* Describes the next member, all but `is_folder`, and replaces what `entry` holds with an entry
 * that has its path. `entry` is left empty after the last. Fails only if a read does, or memory. */
bool zip_walk_next(struct zip_walk *walk, struct buffer *entry, struct zip_member *member);
