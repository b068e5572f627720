/* Copying what is on a shelf out, as `get` does. */
#pragma once

#include "transfer/export.h"
#include "vfs/vnode.h"

/* Prints a file as it is, even if it is an image or an archive. */
bool unpack_to_output(struct vfs *vfs, struct vnode file);

/* Copies a file as it is, or a folder or a root with all in it as a mount would show that. Each
 * failure goes to `options->complain`, and the rest is still copied. `options->image_path` is not
 * used. Every vnode is invalid afterwards. */
bool unpack(struct vfs *vfs, struct vnode vnode, const char *path,
            const struct export_options *options);
