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

bool zip_recognise(struct span head);

/* `path` is UTF-8 with slashes, and otherwise as the archive gives it: it is not to be trusted. */
typedef bool zip_visitor(void *context, const char *path, const struct zip_member *member);

/* Visits each member but those in __MACOSX, and stops when that fails. */
bool zip_list(struct reader archive, zip_visitor *visit, void *context);

/* Fills an empty spool with a member, and checks its CRC. */
bool zip_extract(struct reader archive, const struct zip_member *member, struct spool *content);
