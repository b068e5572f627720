/* Finding the one disk image in an archive. */
#include "vfs/cache.h"
#include "vfs/path.h"
#include "vfs/walk.h"

struct search {
    struct vfs *vfs;
    size_t disks;
    uint64_t last_disk; /* its id */
    struct error flaw;  /* of the first member that should have opened; its code is 0 if none */
};

static enum step note_member(void *context, const struct vnode *vnode, const char *path)
{
    struct search *search = context;
    if (!vnode)
        return GO_ON;

    if (vnode_is_root(*vnode) && !vnode->disk->image->device->is_archive) {
        search->last_disk = vnode_id(search->vfs, *vnode);
        search->disks++;
    }

    const char *flaw = vnode_is_folder(*vnode) ? NULL : vnode_flaw(search->vfs, *vnode);
    if (flaw && !search->flaw.code)
        error_set(&search->flaw, EINVAL, "%s: %s", path, flaw);
    return GO_ON;
}

static bool fail_as_not_one(const struct search *search)
{
    struct error *error = search->vfs->error;

    if (search->disks)
        return fail(error, EISDIR,
                    "this archive holds %zu disk images; `orchardfs ls -R` lists them, and a path "
                    "may go on to one",
                    search->disks);
    if (!search->flaw.code)
        return fail(error, EINVAL,
                    "this is an archive of files, and no disk; `orchardfs get -r` copies them out");

    *error = search->flaw;
    return false;
}

static bool reopen_with_choice(struct vfs *vfs, struct vnode *root,
                               const struct image_options *choice)
{
    struct item *item = root->item;

    /* A choice reaches through the archives that are marked as zips are. */
    for (struct item *inner = item; inner->is_nested; inner = inner->parent)
        inner->parent->keeps_zip = true;
    vfs->options.image.partition = choice->partition;
    vfs->options.image.filesystem = choice->filesystem;

    cache_close(vfs, item);
    *root = (struct vnode){.item = item};
    return vnode_enter(vfs, root);
}

bool vnode_find_packed_disk(struct vfs *vfs, struct vnode *vnode,
                            const struct image_options *choice)
{
    struct search search = {.vfs = vfs};

    vfs_walk_archive(vfs, *vnode, note_member, &search);
    if (search.disks != 1)
        return fail_as_not_one(&search);

    if (!vnode_of_id(vfs, search.last_disk, vnode))
        return false;
    return choice ? reopen_with_choice(vfs, vnode, choice) : true;
}
