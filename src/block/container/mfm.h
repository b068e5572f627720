/* The recording of 720K and 1440K floppies: from the cells of a track, to blocks. */
#pragma once

#include "block/device.h"

/* A zeroed one has no sectors yet. */
struct mfm_disk {
    struct buffer content; /* with room for the most sectors that a track can have */
    struct buffer decoded; /* a bit for each block of that */
    unsigned track_sectors;
};

/* `cells` is one turn, with a byte for each: clocks and data alike. */
void mfm_add_track(struct mfm_disk *disk, unsigned track, unsigned side, struct span cells);

/* A device on which each block that was not found, or failed its checksum, cannot be read.
 * Frees the disk's buffers. */
struct device *mfm_finish(struct mfm_disk *disk, struct device *outer);
