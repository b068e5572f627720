/* Reading a host file with all that describes it: attributes, a sidecar, a suffix or a wrapper. */
#pragma once

#include "base/spool.h"
#include "volume/whole_file.h"

#include <sys/stat.h>

struct host_file {
    int folder;             /* what `name` is relative to */
    int sidecar_folder;     /* its twin under SIDECAR_TREE, or -1 */
    const char *name;       /* the file need not exist, if its sidecar or NAPS fork does */
    bool raw;               /* take only the bytes and the time */
    bool alone;             /* it is known to have no companions */
    enum encoding encoding; /* of the name in a wrapper */
    uint64_t limit;         /* the most that is taken from a pipe */

    /* host_file_open() sets the rest. */
    int file, companion; /* -1 if there is none */
    struct stat status;
    struct spool piped;
    struct buffer fork; /* from an attribute */
};

/* Opens `name`. A name of "-" with no folder of its own is standard input. Close it even if this
 * fails; after ENOENT it may also be read, for the sake of its companions. */
bool host_file_open(struct host_file *host, struct error *error);
void host_file_close(struct host_file *host);

static inline bool host_file_is_folder(const struct host_file *host)
{
    return host->file >= 0 && S_ISDIR(host->status.st_mode);
}

/* Describes the file. `file` refers to `host` until that is closed. A folder has metadata alone.
 * Where there is only litter, the file has no name. */
bool host_file_read(struct host_file *host, struct whole_file *file, struct error *error);

/* Gives a file that has no metadata yet what an AppleDouble sidecar says, unless that is litter. */
bool host_file_take_sidecar(struct whole_file *file, struct reader bytes);

/* If the file's name ends in a suffix that gives its types, and they do not contradict those that
 * it has, takes the suffix off and returns true. */
bool host_file_take_suffix(struct whole_file *file);

/* If the file's data is AppleSingle or MacBinary, puts what that holds in the file's place. */
bool host_file_unwrap(struct whole_file *file, struct error *error);
