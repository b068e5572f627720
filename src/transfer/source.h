/* Reading a host file with all that describes it: attributes, a sidecar, a suffix or a wrapper. */
#pragma once

#include "volume/parcel.h"

#include <sys/stat.h>

struct source {
    int folder;       /* what `name` is relative to */
    const char *name; /* the file need not exist, if its sidecar or NAPS fork does */
    bool raw;         /* take only the bytes and the time */
    bool alone;       /* it is known to have no sidecar or NAPS fork */
    int file;         /* -1 if there is none */
    struct stat status;
};

/* Opens `name`. A name of "-" with no folder of its own is standard input. */
bool source_open(struct source *source, struct error *error);
void source_close(struct source *source);

/* Fills an empty parcel, and names it. A folder has metadata alone. */
bool source_read(const struct source *source, struct parcel *parcel, struct error *error);

/* Appends the name of the file that `name` would belong to, if it is a sidecar or a NAPS fork. */
bool source_owner(int folder, const char *name, struct buffer *owner);
