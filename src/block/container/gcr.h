/* Apple's group-coded recording: from the bytes that a drive reads off a track, to blocks. */
#pragma once

#include "block/device.h"

enum gcr_media { GCR_5_25, GCR_3_5 };

enum { GCR_5_25_TRACKS = 80, GCR_3_5_TRACKS = 80 };

struct gcr_sectors {
    struct buffer content;
    struct buffer decoded; /* a bit for each 256 bytes */
    size_t count;          /* of those decoded, in which one that was read twice counts twice */
};

struct gcr_disk {
    enum gcr_media media;
    unsigned sides;
    struct gcr_sectors sectors;
    struct gcr_sectors old_sectors; /* of 13 a track. Some disks have a track of each kind. */
    bool saw_13_sectors;
};

/* Starts a disk with no sectors. End it with gcr_finish(), or else with gcr_free(). */
void gcr_begin(struct gcr_disk *disk, enum gcr_media media, unsigned sides);

void gcr_free(struct gcr_disk *disk);

/* Decodes the sectors among `nibbles`. Pass two turns of the track, as one may cross its end.
 * `track` is where the head was. Some 5.25" disks pack their tracks closer, so there a sector goes
 * where its address says, unless that track has supplied its own. */
void gcr_add_track(struct gcr_disk *disk, unsigned track, unsigned side, struct span nibbles);

/* A device on which each block that was not found, or failed its checksum, cannot be read.
 * Frees the disk's buffers. */
struct device *gcr_finish(struct gcr_disk *disk, struct device *outer);

/* Decodes a range of `outer` that holds .nib tracks. */
struct device *nibbles_open(struct device *outer, uint64_t start, uint64_t size);
