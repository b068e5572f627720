/* The table of file systems. Nothing outside this folder names one of them, but to offer it. */
#pragma once

#include "volume/volume.h"

extern const struct filesystem prodos_filesystem, pascal_filesystem, mfs_filesystem, hfs_filesystem,
    dos_filesystem;

/* All that can be on a disk, in the order in which they are looked for. Ends in NULL. */
extern const struct filesystem *const FILESYSTEMS[];

/* The one with that id, in any case, or NULL. */
const struct filesystem *filesystem_named(const char *id);

/* The first that is on the device, or NULL. */
const struct filesystem *filesystem_probe(struct device *device);

/* `wanted` if it is on the device, or else NULL. With none wanted, as filesystem_probe(). */
const struct filesystem *filesystem_find(struct device *device, const struct filesystem *wanted);

/* Appends every file system's id, or its title: "a, b or c". */
void filesystem_list(bool titles, struct buffer *text);
