/* Volumes, as the bytes of a whole drive. */
#pragma once

#include "block/partition/drivers.h"

enum { MOST_NEW_VOLUMES = 32 };

enum drive_map { MAP_NONE, MAP_APM, MAP_CFFA };

struct new_partition {
    /* The caller fills these in. */
    struct reader content;
    struct span name;
    const char *filesystem; /* its id */

    uint64_t start;
};

struct new_drive {
    struct device device; /* reads the volumes as it is read itself; it is not to be popped */
    struct buffer head;   /* all that comes before the first volume */

    /* The caller fills these in, and zeroes the rest. */
    enum drive_map map;
    const struct drivers *drivers; /* or NULL */
    size_t count;
    struct new_partition partitions[MOST_NEW_VOLUMES];
};

#define LOCAL_NEW_DRIVE(name) __attribute__((cleanup(new_drive_free))) struct new_drive name

/* Makes `drive->device`. Fails if the map has no place for such volumes. */
bool new_drive_lay_out(struct new_drive *drive, struct error *error);

void new_drive_free(struct new_drive *drive);
