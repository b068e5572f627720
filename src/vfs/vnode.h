/* What can be asked of any file or folder in the tree. Changes go to a vnode's `disk`. */
#pragma once

#include "vfs/vfs.h"

#include <sys/stat.h>

/* The low bits of an id are the kind of view. */
enum { KIND_BITS = 3, KIND_MASK = (1 << KIND_BITS) - 1 };

/* ---- vnode.c: what it is ---- */

bool vnode_is_folder(struct vnode vnode);

/* Whether it is a folder whose images show as folders: one of the host's, or one in a zip. */
bool vnode_is_shelf(struct vnode vnode);

/* Whether it is one of the host's, or is in a zip; a disk's root is not. */
bool vnode_is_on_shelf(struct vnode vnode);

/* Whether it is the root of what a file holds. */
static inline bool vnode_is_root(struct vnode vnode)
{
    return vnode.disk && vnode.view.node == vnode.disk->image->volumes.tree.root;
}

/* Whether it is one of the host's files or folders, or the root of such a file. */
bool vnode_is_of_host(struct vnode vnode);

static inline bool vnode_is_direct(const struct vfs *vfs, struct vnode vnode)
{
    return vnode.disk && vnode.disk == vfs->direct;
}

/* Another node of the same image. */
static inline struct vnode vnode_beside(struct vnode vnode, struct node *node)
{
    return (struct vnode){vnode.item, vnode.disk, {node, VIEW_DATA}};
}

/* A root has the name of its file. */
const char *vnode_name(struct vnode vnode);

/* Appends the path from where the tree starts, with no slash in front. */
void vnode_path(const struct vfs *vfs, struct vnode vnode, struct buffer *path);

/* These append a path that a user could give: its own, and that of the image that it lies in. */
void vnode_full_path(const struct vfs *vfs, struct vnode vnode, struct buffer *path);
void vnode_image_path(const struct vfs *vfs, struct vnode vnode, struct buffer *path);

/* Why a file that vnode_show() has left a file should have opened as a volume, or NULL. */
const char *vnode_flaw(const struct vfs *vfs, struct vnode vnode);

/* Whether that flaw is that it cannot be read or unpacked. */
bool vnode_is_refused(const struct vfs *vfs, struct vnode vnode);

/* Whether it is an image, but without the partition or file system that the options choose. */
bool vnode_is_unchosen(const struct vfs *vfs, struct vnode vnode);

/* Whether the host's file that it is, or lies in, has that status. */
bool vnode_is_in_host_file(struct vnode vnode, const struct stat *status);

/* ---- vnode.c: going down ---- */

/* Finds a file or a folder by its own name, and does not enter it. */
bool vnode_child(struct vfs *vfs, struct vnode folder, const char *name, struct vnode *child);

/* Turns a file into the root of the volume that it holds, or fails with the reason. */
bool vnode_enter(struct vfs *vfs, struct vnode *vnode);

/* The same if the tree shows it as a folder. Any other is left as it is. */
bool vnode_show(struct vfs *vfs, struct vnode *vnode);

/* Whether only vnode_show() can tell if it shows as a file or as a folder. */
bool vnode_may_open(const struct vfs *vfs, struct vnode vnode);

/* Finds what a mount shows under a name, which may be a sidecar's or a preview's. */
bool vnode_lookup(struct vfs *vfs, struct vnode folder, const char *name, struct vnode *found);

/* ---- id.c ---- */

/* A number by which it can be found again. It is never 0 or 1. In the direct image it is good for
 * as long as the node is pinned, and elsewhere for as long as there is a file of that path. */
uint64_t vnode_id(const struct vfs *vfs, struct vnode vnode);

/* Compares the file with the host, and opens its image again if need be. Fails with ESTALE. */
bool vnode_of_id(struct vfs *vfs, uint64_t id, struct vnode *vnode);

/* Whether an id is of the direct image. Such a one stands for its view with no more ado. */
bool id_is_direct(uint64_t id);
uint64_t id_of_direct_view(struct view view);
struct view direct_view_of_id(uint64_t id);

/* The inode number that programs see. A file and its root have the same. */
uint64_t vnode_serial(const struct vfs *vfs, struct vnode vnode);

/* ---- content.c ---- */

/* All but the owner, and with no umask applied. */
bool vnode_status(struct vfs *vfs, struct vnode vnode, struct stat *status);

/* The room on its volume, or on the host's. */
struct space vnode_space(struct vfs *vfs, struct vnode vnode);

/* The bytes of one of the host's files. */
bool vnode_host_bytes(struct vfs *vfs, struct vnode vnode, struct reader *bytes);

/* Cuts `*into` to what was read. */
bool vnode_read(struct vfs *vfs, struct vnode vnode, uint64_t offset, struct span *into);

/* Call after reading: if the host's file has changed meanwhile, the bytes must not be used. For
 * what lies in the direct image, only a follower can tell. */
bool vnode_was_overtaken(const struct vfs *vfs, struct vnode vnode);

/* As lseek() with SEEK_HOLE or SEEK_DATA. */
bool vnode_seek(struct vfs *vfs, struct vnode vnode, bool hole, uint64_t *offset);

/* Appends where a symbolic link leads. */
bool vnode_read_link(struct vfs *vfs, struct vnode vnode, struct buffer *target);

/* The first appends each name and a NUL. */
void vnode_list_attributes(struct vfs *vfs, struct vnode vnode, struct buffer *names);
bool vnode_get_attribute(struct vfs *vfs, struct vnode vnode, const char *name,
                         struct buffer *value);

/* ---- listing.c ---- */

struct vnode_entry {
    const char *name;
    struct vnode vnode; /* not entered; if it is the host's, only its name and serial are known */
    uint64_t next;      /* the offset at which to go on after it */
};

/* Returns false if it has no room for the entry, which ends the listing. */
typedef bool entry_taker(void *context, const struct vnode_entry *entry);

/* Hands over the names that a mount shows in a folder, from `offset` on. A folder of the direct
 * image needs a `snapshot`, empty at first, which keeps what it had at offset 0: so removing some
 * names does not shift the rest. */
bool vnode_list(struct vfs *vfs, struct vnode folder, struct buffer *snapshot, uint64_t offset,
                entry_taker *take, void *context);
void snapshot_free(struct vfs *vfs, struct buffer *snapshot);

/* Call when a listing has been read to its end. Whoever has read all of one image is busy for a
 * moment, and will then want the next. */
void vnode_look_ahead(struct vfs *vfs, struct vnode folder);
