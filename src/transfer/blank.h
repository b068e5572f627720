/* New disks, built in memory. */
#pragma once

#include "volume/image.h"

struct blank {
    const struct filesystem *filesystem;
    const char *name; /* in UTF-8 */
    uint32_t blocks;
    wall_time now;
    struct volume *boot_from; /* the disk to take boot blocks and system files from, or NULL */
};

/* Fills an empty buffer with a bare volume, and gives its name as it is stored. `error` must be
 * the one that the disk to boot from was opened with. */
bool blank_build(const struct blank *blank, struct buffer *disk, struct disk_name *name,
                 struct error *error);

/* Makes the kind of image file that `path` names. With no `blocks`, the disk has its usual size. */
bool blank_save(const struct blank *blank, const char *path, bool replace, struct error *error);
