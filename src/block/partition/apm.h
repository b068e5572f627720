/* The layout of an Apple Partition Map's entries, for those who read one or make one. */
#pragma once

#include "base/span.h"

enum {
    ENTRY_MAP_BLOCKS = 0x04,
    ENTRY_START = 0x08,
    ENTRY_BLOCKS = 0x0C,
    ENTRY_NAME = 0x10,
    ENTRY_TYPE = 0x30,
    ENTRY_DATA_BLOCKS = 0x54,
    ENTRY_STATUS = 0x58,
    ENTRY_TEXT_LIMIT = 31, /* of a name or a type, which a zero follows */
    MOST_ENTRIES = 256,
};

/* Whether an entry's type starts with one of these, in any case. */
bool apm_has_type(struct span entry, const char *const *prefixes, size_t count);

/* The type of a partition that holds the file system of this id, or NULL if there is none. */
const char *apm_type_for(const char *filesystem);
