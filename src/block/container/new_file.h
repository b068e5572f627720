/* A volume, as the bytes of the kind of image file that a name's extension asks for. */
#pragma once

#include "block/device.h"

struct new_file {
    /* The caller fills these in, and zeroes the rest. */
    struct device *device; /* what it cannot give becomes zeros */
    uint64_t size;
    struct span volume_name;
    unsigned track_sectors; /* if the volume is laid out in sectors, and not in blocks */
    struct buffer tags;     /* emptied if the file takes them */

    struct buffer head, tail; /* what the container puts before and after the volume */
    struct device *shuffled;  /* the device in DOS order, if the file is to be */
};

#define LOCAL_NEW_FILE(name) __attribute__((cleanup(new_file_free))) struct new_file name

/* Sets `*bytes` to the whole file that `path` names. Fails if its extension is unknown, or its
 * container cannot hold this volume. `bytes` reads the device as it is read itself, so `file` must
 * outlive it. */
bool new_file_lay_out(struct new_file *file, const char *path, struct reader *bytes);

/* The volume alone, which needs only `device` and `size`. */
struct reader new_file_volume(const struct new_file *file);

void new_file_free(struct new_file *file);
