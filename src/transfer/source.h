/* Reading a host file with all that describes it: attributes, a sidecar, a suffix or a wrapper. */
#pragma once

#include "base/spool.h"
#include "volume/whole_file.h"

#include <sys/stat.h>

/* Where macOS's zip puts sidecars, in a tree of the same shape as the files'. */
#define SIDECAR_TREE "__MACOSX"

struct source {
    int folder;         /* what `name` is relative to */
    int sidecar_folder; /* its twin under SIDECAR_TREE, or -1 */
    const char *name;   /* the file need not exist, if its sidecar or NAPS fork does */
    bool raw;           /* take only the bytes and the time */
    bool alone;         /* it is known to have no sidecar or NAPS fork */
    uint64_t limit;     /* the most that is taken from a pipe */

    /* source_open() sets the rest. */
    int file, companion; /* -1 if there is none */
    struct stat status;
    struct spool piped;
    struct buffer fork; /* from an attribute */
};

/* Opens `name`. A name of "-" with no folder of its own is standard input. Close it either way. */
bool source_open(struct source *source, struct error *error);
void source_close(struct source *source);

static inline bool source_is_folder(const struct source *source)
{
    return source->file >= 0 && S_ISDIR(source->status.st_mode);
}

/* Describes the file, which refers to the source until that is closed. A folder has metadata
 * alone. Where there is only litter, the file has no name. */
bool source_read(struct source *source, struct whole_file *file, struct error *error);

/* Appends the name of the file that `name` would belong to, if it is a sidecar or a NAPS fork. */
bool source_owner(int folder, const char *name, struct buffer *owner);
