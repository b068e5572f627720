/* Naming what we cannot open, so that the user knows which tool can. */
#pragma once

#include "block/device.h"

/* Says what a device holds that no file system of ours recognised: "a CP/M disk". Or NULL. */
const char *foreign_kind(struct device *device);

/* The same for a disk of one of our own kinds that is of no use, with the reason. */
const char *foreign_excuse(struct device *device);

/* Whether it is a volume of a kind that drives hold. */
bool foreign_is_volume(struct device *device);
