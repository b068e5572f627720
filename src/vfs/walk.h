/* Going through all of a shelf: the host's folders, and the zips in them. */
#pragma once

#include "vfs/vnode.h"

enum step { GO_ON, PASS_OVER, STOP };

/* `vnode` is as the tree shows it, so an image is its root. It is valid only during the visit,
 * which must not follow a path or walk. It
 * is NULL for a name that cannot be looked at, or a folder that cannot be listed, and the error
 * then says why. `path` is from the top of the walk. */
typedef enum step vnode_visitor(void *context, const struct vnode *vnode, const char *path);

/* Visits all that is on a shelf, in the order of the names, and goes into each folder and zip that
 * is not passed over. It does not go into disks. Returns false if it was stopped. Every vnode from
 * before the walk is invalid after it. */
bool vfs_walk(struct vfs *vfs, struct vnode shelf, vnode_visitor *visit, void *context);

/* The same for the members of an archive of any kind, and of the archives among them. */
bool vfs_walk_archive(struct vfs *vfs, struct vnode archive, vnode_visitor *visit, void *context);

/* Turns a shelf into the root of the image on it, if it has one and no more, whatever else it
 * holds. An archive such as StuffIt's counts only if there is no other image. If not, it sets no
 * error, and leaves `*vnode` invalid. */
bool vfs_find_only_image(struct vfs *vfs, struct vnode *vnode);

/* Fails if `*vnode` is or holds images, and none of them has the partition or file system that the
 * options choose. It may walk, and then finds `*vnode` again. */
bool vfs_honours_choice(struct vfs *vfs, struct vnode *vnode);
