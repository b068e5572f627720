/* Knowing a Disk Copy 6 image that has lost its resource fork. It starts like a sound disk, but its
 * later blocks are packed, or are not where the volume expects them. */
#pragma once

#include "block/device.h"

/* Fails, and says what the device probably holds, if it has both ends of a Macintosh volume but is
 * too short for the middle. */
bool forkless_check(struct device *device);

/* For a device on which no volume could be loaded: adds to the error, if it may be such an image.
 */
void forkless_advise(struct device *device);
