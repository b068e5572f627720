/* Naming what we cannot open, so that the user knows which tool can. These may leave a failed read
 * in the device's error. */
#pragma once

#include "block/device.h"

/* Says what a device holds that no file system of ours recognised: "a CP/M disk". Or NULL. */
const char *foreign_kind(struct device *device);

/* Says what a device holds and why it is of no use, if it is a disk of one of our own kinds that is
 * too damaged or too well protected to open. Otherwise NULL. */
const char *foreign_excuse(struct device *device);

/* Whether a device holds a volume that we cannot open, but that a drive's partition may hold. */
bool foreign_is_volume(struct device *device);
