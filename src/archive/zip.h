/* Reading zip archives, through minizip. */
#pragma once

#include "base/date.h"
#include "base/spool.h"

struct zip_member {
    uint64_t entry_offset, entry_number; /* in the archive's directory */
    uint64_t size;
    wall_time modified;
    bool is_folder, is_link;
};

/* Whether a file that starts so is a zip. Four bytes are enough. */
bool zip_recognise(struct span head);

/* `path` is UTF-8 with slashes, and otherwise as the archive gives it: it is not to be trusted. */
typedef bool zip_visitor(void *context, const char *path, const struct zip_member *member);

/* Visits each member but those in __MACOSX, and stops when that fails. Fails too if the directory
 * is corrupt, or has too many members. */
bool zip_list(struct reader archive, zip_visitor *visit, void *context);

/* Fills an empty spool with the member whose entry `member` gives, and checks its CRC. The spool
 * is left empty on failure. */
bool zip_extract(struct reader archive, const struct zip_member *member, struct spool *content);
