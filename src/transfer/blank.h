/* New disks. */
#pragma once

#include "transfer/save.h"

struct blank {
    const struct filesystem *filesystem;
    const char *name; /* in UTF-8 */
    uint64_t size;    /* 0 for the usual one */
    wall_time now;
    struct volume *boot_from; /* the disk to take boot blocks and system files from, or NULL */
};

/* The file system for a new image, if the user names none. `boot_from` may be NULL. */
const struct filesystem *blank_usual_filesystem(const char *path, const struct volume *boot_from);

/* Builds a bare volume in an empty spool, and returns it open. `error` must be the one that the
 * disk to boot from was opened with. */
struct image *blank_build(const struct blank *blank, struct spool *disk, struct error *error);

/* The same, with a Macintosh volume's name in any encoding. Those below take one too. */
struct image *blank_build_in(const struct blank *blank, enum encoding encoding, struct spool *disk,
                             struct error *error);

/* Makes the kind of image file that `path` names. Unless `replace`, fails if there is a file. */
bool blank_save(const struct blank *blank, enum encoding encoding, const char *path, bool replace,
                struct error *error);

/* The same for a drive with a volume for each of 1 to MOST_NEW_VOLUMES names. Each is like `blank`,
 * but only the first is made bootable. */
bool blank_save_drive(const struct blank *blank, enum encoding encoding, const char *const *names,
                      size_t count, const struct drive_plan *plan, const char *path, bool replace,
                      struct error *error);
