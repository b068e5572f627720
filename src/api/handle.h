/* The public library is a third front end on the tree. This is what its calls share. */
#pragma once

#include "orchardfs/orchardfs.h"
#include "vfs/path.h"

#define NESTED_IS_READ_ONLY "what is reached through an image or an archive is read-only"

struct orchardfs {
    struct error error;
    struct vfs *vfs;      /* NULL if the open failed */
    struct buffer backup; /* the name of the one that a repair made */
};

/* Opens the tree of a handle that has none. `filesystem` is an id, or NULL. */
bool handle_open(struct orchardfs *handle, const char *path, const char *filesystem,
                 struct image_options options);

/* Closes the tree, and leaves the handle as if its open had failed. */
bool handle_close(struct orchardfs *handle);

/* What a call returns when it has failed. */
static inline int handle_failure(const struct orchardfs *handle)
{
    return -handle->error.code;
}

/* These two start a call: each makes any earlier vnode or node of a nested image invalid. The first
 * finds the folder that the handle was opened at, and the second follows a path from there. */
bool handle_root(struct orchardfs *handle, struct vnode *root);
bool handle_find(struct orchardfs *handle, const char *path, struct vnode *found);

static inline enum fork fork_of(enum orchardfs_fork fork)
{
    return fork == ORCHARDFS_DATA_FORK ? DATA_FORK : RESOURCE_FORK;
}
