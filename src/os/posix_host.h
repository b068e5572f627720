/* The table of mounts, which posix.c needs and POSIX lacks. */
#pragma once

#include "os/system.h"

#include <limits.h>

/* The type that our mounts are given here, whatever the host calls them. */
#define OUR_MOUNT_TYPE "fuse.orchardfs"

struct listed_mount {
    char path[PATH_MAX];
    struct system_mount about;
};

/* Appends a `struct listed_mount` for each mount of this program, and asks none of them anything.
 */
void host_list_our_mounts(struct buffer *mounts);
