/* The resolver: a path goes on through any file that opens as a volume. */
#pragma once

#include "vfs/vnode.h"

struct route {
    /* A file that the path ends at is not entered, unless a slash follows its name. */
    struct vnode end;

    /* The last volume that the path entered, and the rest of the path from there. These are set
     * even when the path leads nowhere. `volume.disk` is NULL if it entered none. */
    struct vnode volume;
    const char *inner;
};

/* Follows a path from a folder. Names on a disk are in any case; those on a shelf are exact. In a
 * zip with just one image, that image's name may be given or left out; finding that out may
 * open the zip anew, so every vnode from before the call is invalid after it. */
bool path_follow(struct vfs *vfs, struct vnode folder, const char *path, struct route *route);

/* For work that needs a disk. Turns a file into the root of its volume, and a zip into that of the
 * one image in it. Fails with EISDIR for a zip that has none or several. */
bool vnode_find_disk(struct vfs *vfs, struct vnode *vnode);

/* Turns the root of an archive into that of the one disk image in it, at any depth of folders and
 * archives. `choice`, if not NULL, has the partition and the file system to open in that image.
 * Fails if there are several, or none. */
bool vnode_find_packed_disk(struct vfs *vfs, struct vnode *vnode,
                            const struct image_options *choice);
