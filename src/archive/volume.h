/* The one volume that every archive is shown as. It is no disk: it has no `format`, and nothing
 * that changes it. */
#pragma once

#include "archive/cache.h"
#include "archive/format.h"
#include "volume/metadata/finder.h"

/* A volume's state. */
struct archive {
    /* A `struct packed_fork` for each fork of each member. A node's location is its first. */
    struct buffer forks;
    struct fork_cache cache; /* its keys are indexes into `forks` */
    uint32_t members, lost_members;
    bool is_cut; /* as its listing said */
};

/* These do what `struct filesystem` says of its entries, and are called only through it. */
bool archive_load(struct volume *volume);
void archive_unload(struct volume *volume);
struct space archive_space(const struct volume *volume);
bool archive_read(struct node *node, enum fork fork, uint32_t offset, struct span into);
void archive_check(struct volume *volume, struct scan *scan);
void archive_catalog(struct node *top, struct buffer *text);

/* What the `filesystem` of every format's row has in common. */
#define ARCHIVE_VOLUME_ENTRIES                                                                    \
    .file_names.limit = HOST_NAME_LIMIT, .file_names.text = "an archive takes no new files",      \
    .has_folders = true, .largest_fork = UINT32_MAX, .state_size = sizeof(struct archive),        \
    .load = archive_load, .unload = archive_unload, .space = archive_space, .read = archive_read, \
    .check = archive_check, .catalog = archive_catalog

/* The same for an archive of a Macintosh's files. Its row adds only `id` and `title`. */
#define MAC_ARCHIVE_VOLUME_ENTRIES                                                         \
    ARCHIVE_VOLUME_ENTRIES, .file_names.allows = finder_allows, .types = FINDER_TYPE_RULE, \
                            .has_forks = true, .prefers_macbinary = true, .fold = fold_ascii
