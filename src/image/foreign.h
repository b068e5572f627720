/* Naming what we cannot open, so that the user knows which tool can. These may leave a failed read
 * in the device's error. */
#pragma once

#include "block/device.h"

/* Says what a device holds that no file system of ours recognised: "a Lisa disk". Or NULL. */
const char *foreign_kind(struct device *device);

/* Says what a device holds and why it is of no use, if its kind alone would not explain that: it
 * is one of ours that is too damaged to open or has no catalog, or it hides a disk. Otherwise NULL.
 */
const char *foreign_excuse(struct device *device);

/* Whether a disk shows the one sign of copy protection that an image keeps: sectors that cannot be
 * read in the standard way. A missing catalog is no such sign. */
bool foreign_may_be_protected(struct device *device);

bool foreign_is_iso_9660(struct device *device);

/* Whether a device is a UDIF image whose blocks are compressed or left out, so that what seems to
 * be a map or a volume at its start would give wrong bytes. foreign_excuse() then names it. */
bool foreign_is_packed_udif(struct device *device);

/* Whether a device is just as large as one of Apple's floppy disks. */
bool foreign_has_floppy_size(const struct device *device);

/* Whether a device holds a volume that we cannot open, but that a drive's partition may hold. */
bool foreign_is_volume(struct device *device);
