/* The table of file systems. Nothing outside this folder names one of them, but to offer it. */
#pragma once

#include "volume/volume.h"

extern const struct filesystem prodos_filesystem, pascal_filesystem, mfs_filesystem, hfs_filesystem,
    dos_filesystem, cpm_filesystem, rdos_filesystem;

/* Those that can be made and written, in the order in which they are looked for. Ends in NULL. */
extern const struct filesystem *const FILESYSTEMS[];

/* Those that are only read. Their signs are weaker, so they are looked for only on a disk that has
 * none of the others. Ends in NULL. */
extern const struct filesystem *const READ_ONLY_FILESYSTEMS[];

/* The one with that id, in any case and of either list, or NULL. */
const struct filesystem *filesystem_named(const char *id);

/* The first of FILESYSTEMS that is on the device, or NULL. */
const struct filesystem *filesystem_probe(struct device *device);

/* The same, without the search for a volume that is not in its usual place. */
const struct filesystem *filesystem_glance(struct device *device);

/* The first of READ_ONLY_FILESYSTEMS that is on the device, or NULL. */
const struct filesystem *filesystem_probe_read_only(struct device *device);

/* `wanted` if it is on the device, or else NULL. With none wanted, the first of either list. */
const struct filesystem *filesystem_find(struct device *device, const struct filesystem *wanted);

/* Appends the id, or the title, of each in one of those lists: "a, b or c". */
void filesystem_list(const struct filesystem *const *list, bool titles, struct buffer *text);
