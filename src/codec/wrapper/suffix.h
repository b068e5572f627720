/* Types that are carried at the end of a host name: NAME#062000 and NAME,t$06,a$2000. */
#pragma once

#include "volume/tree.h"

/* How types and forks show on the host. A mount has only those before MOUNT_METADATA_MODES. */
enum metadata_mode {
    METADATA_XATTR,
    METADATA_APPLEDOUBLE,
    METADATA_NAPS,
    METADATA_FILENAME,
    METADATA_MACOS,
    MOUNT_METADATA_MODES,
    METADATA_APPLESINGLE = MOUNT_METADATA_MODES,
    METADATA_MACBINARY,
    METADATA_NONE,
    METADATA_MODES,
};

/* Finds a mode among the first `count` by its name, in either case. False if there is none. */
bool metadata_mode_parse(const char *text, size_t count, enum metadata_mode *mode);

/* Whether every file has a sidecar, and not only one with a fork. */
static inline bool metadata_mode_has_sidecars(enum metadata_mode mode)
{
    return mode == METADATA_APPLEDOUBLE || mode == METADATA_MACOS;
}

struct suffix {
    enum metadata_mode mode; /* METADATA_NAPS or METADATA_FILENAME */
    size_t stem_length;      /* of the name before the suffix; never 0 */
    enum fork fork;
    struct metadata types;
};

/* Whether `name` ends in a suffix of either form. If not, `*suffix` means nothing. */
bool suffix_parse(const char *name, struct suffix *suffix);

/* Whether a file with this metadata would get the same suffix. */
bool suffix_describes(const struct suffix *suffix, const struct metadata *metadata);

/* Makes a suffix into a change to `current`, whose other Finder information it keeps. */
struct metadata suffix_change(const struct suffix *suffix, const struct metadata *current);

/* Appends the suffix for one fork of a file. Most modes have none. */
void suffix_append(enum metadata_mode mode, const struct metadata *metadata, enum fork fork,
                   struct buffer *name);
