/* The SCSI drivers of a Macintosh drive, taken from one drive for another. */
#pragma once

#include "block/device.h"

enum { FIRST_DRIVER_BLOCK = 64, MOST_DRIVERS = 16 };

/* All is as it will be on a drive whose drivers start at FIRST_DRIVER_BLOCK. A zeroed one has no
 * drivers. */
struct drivers {
    uint8_t descriptor[BLOCK_SIZE]; /* block 0, with only its list of drivers filled in */
    size_t count;
    uint8_t entries[MOST_DRIVERS][BLOCK_SIZE];
    struct buffer code; /* their partitions, one after another */
};

#define LOCAL_DRIVERS(name) __attribute__((cleanup(drivers_free))) struct drivers name = {0}

/* Fills in an empty `drivers` from a whole drive. Fails with ENOENT if a Macintosh would find none
 * there. After any failure it is empty again. */
bool drivers_read(struct device *drive, struct drivers *drivers);

/* Leaves it empty. */
void drivers_free(struct drivers *drivers);
