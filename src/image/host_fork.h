/* The resource fork of an image that is a file on the host. */
#pragma once

#include "block/device.h"

struct host_place {
    int folder;
    const char *name;
    int file;
};

/* Appends the fork, if there is one, from the sidecar `._NAME`. Unless `data`, which is the file's
 * content, is plainly a whole disk, an attribute and unar's `NAME.rsrc` are tried as well. */
bool host_fork_load(struct host_place place, struct device *data, struct buffer *fork);
