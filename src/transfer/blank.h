/* New disks. */
#pragma once

#include "image/image.h"

struct blank {
    const struct filesystem *filesystem;
    const char *name; /* in UTF-8 */
    uint64_t size;    /* 0 for the usual one */
    wall_time now;
    struct volume *boot_from; /* the disk to take boot blocks and system files from, or NULL */
};

/* Builds a bare volume in an empty spool, and returns it open. `error` must be the one that the
 * disk to boot from was opened with. */
struct image *blank_build(const struct blank *blank, struct spool *disk, struct error *error);

/* Makes the kind of image file that `path` names. Unless `replace`, fails if there is a file. */
bool blank_save(const struct blank *blank, const char *path, bool replace, struct error *error);
