#include "vfs/path.h"

#include "image/refresh.h"
#include "vfs/cache.h"
#include "vfs/walk.h"
#include "volume/path.h"

/* ---- Zips that have one image ---- */

static bool has_first_name(struct vnode root, const char *path)
{
    LOCAL_BUFFER(name);
    path_take_name(&path, &name);

    const char *rest = buffer_text(&name);
    return node_follow(root.view.node, &rest);
}

/* A zip that shows its members may be taken for the one image among them. */
static bool try_only_image(struct vfs *vfs, struct vnode *root, const char *path)
{
    uint64_t zip = vnode_id(vfs, *root);

    if (!vfs_honours_choice(vfs, root))
        return false;
    if (vfs_find_only_image(vfs, root) && has_first_name(*root, path))
        return true;
    return vnode_of_id(vfs, zip, root);
}

static bool reopen(struct vfs *vfs, struct vnode *root, bool keeps_zip)
{
    struct item *item = root->item;

    cache_close(vfs, item);
    item->keeps_zip = keeps_zip;
    *root = (struct vnode){.item = item};
    return vnode_enter(vfs, root);
}

/* A zip that shows as the one disk in it may be taken for a zip. */
static bool try_members(struct vfs *vfs, struct vnode *root, const char *path)
{
    if (!reopen(vfs, root, true))
        return false;
    return has_first_name(*root, path) || reopen(vfs, root, false);
}

/* Turns a root that lacks a path's first name into another that has it, if there is one. */
static bool choose_root(struct vfs *vfs, struct vnode *root, const char *path)
{
    if (path_is_spent(path) || has_first_name(*root, path))
        return true;
    if (vnode_is_shelf(*root))
        return try_only_image(vfs, root, path);

    const struct image *image = root->disk->image;
    bool is_zipped = image->device->zip_depth > image->store->device.zip_depth;
    bool has_children = item_child_count(root->item) > 0;
    if (is_zipped && !has_children && !vnode_is_direct(vfs, *root))
        return try_members(vfs, root, path);
    return true;
}

/* ---- Disks on the way to deleted files ---- */

/* Makes a root show its own files, or its deleted ones again. */
static bool set_on_way(struct vfs *vfs, struct vnode *root, bool is_on_way)
{
    struct item *item = root->item;
    item->is_on_way = is_on_way;
    item_remove_children(vfs, item);
    if (!item_is_direct(vfs, item))
        return reopen(vfs, root, item->keeps_zip);

    vfs->direct->image->options.deleted = !is_on_way;
    bool ok = image_refresh(vfs->direct->image, NULL);
    *root = vfs_top(vfs);
    return ok;
}

static bool goes_into_image(struct vfs *vfs, struct vnode root, const char *path)
{
    struct node *node = node_follow(root.view.node, &path);
    if (!node || node->is_folder || !path[0])
        return false;

    struct vnode file = vnode_beside(root, node);
    return vnode_enter(vfs, &file);
}

/* Only the last volume of a path shows its deleted files. One that the path leaves, for an image
 * among its own files, is made to show those. */
static bool make_way(struct vfs *vfs, struct vnode *root, const char *path)
{
    bool shows_deleted = root->disk->image->options.deleted && !vnode_is_shelf(*root);
    bool may_go_on = strchr(path + strspn(path, "/"), '/') != NULL;
    if (!shows_deleted || !may_go_on)
        return true;

    if (set_on_way(vfs, root, true) && goes_into_image(vfs, *root, path))
        return true;
    return set_on_way(vfs, root, false);
}

/* ---- Steps ---- */

static bool step_on_host(struct vfs *vfs, struct route *route, const char **path)
{
    LOCAL_BUFFER(name);
    path_take_name(path, &name);

    if (strcmp(buffer_text(&name), ".") == 0)
        return true;
    if (!vnode_child(vfs, route->end, buffer_text(&name), &route->end))
        return fail_about(vfs->error, buffer_text(&name));
    return true;
}

static bool fail_as_missing(struct vfs *vfs, const struct route *route, const char *reached)
{
    if (!vnode_is_shelf(route->volume))
        return fail(vfs->error, ENOENT, "%s: no such file or folder on the disk", route->inner);

    const char *name = reached;
    while (name > route->inner && name[-1] != '/')
        name--;
    return fail(vfs->error, ENOENT, "%.*s: %s", (int)(reached - name), name, strerror(ENOENT));
}

static bool step_in_volume(struct vfs *vfs, struct route *route, const char **path)
{
    route->volume = (struct vnode){0}; /* choosing may close it */
    if (vnode_is_root(route->end) && !make_way(vfs, &route->end, *path))
        return false;
    if (vnode_is_root(route->end) && !choose_root(vfs, &route->end, *path))
        return false;
    route->volume = route->end;

    struct node *node = node_follow(route->end.view.node, path);
    if (!node)
        return fail_as_missing(vfs, route, *path);
    route->end.view.node = node;
    return true;
}

static bool fail_as_no_folder(struct vfs *vfs, const struct route *route)
{
    const char *name = vnode_name(route->end);
    const char *flaw = vnode_flaw(vfs, route->end);

    if (flaw)
        return fail(vfs->error, ENOTDIR, "%s: %s", name, flaw);
    if (vnode_is_on_shelf(route->end))
        return fail(vfs->error, ENOTDIR, "%s: this is no folder, archive or disk image", name);
    return fail(vfs->error, ENOTDIR, "%s: %s is not a folder", route->inner, name);
}

/* `path` starts with a slash. After a plain file, a slash and no more means nothing. */
static bool step_into_file(struct vfs *vfs, struct route *route, const char **path)
{
    if (vnode_enter(vfs, &route->end)) {
        bool starts_with_name = (*path)[1] && (*path)[1] != '.';
        route->volume = route->end;
        route->inner = starts_with_name ? *path + 1 : *path;
        return true;
    }

    if (!path_is_spent(*path) || vnode_flaw(vfs, route->end))
        return fail_as_no_folder(vfs, route);
    *path += strlen(*path);
    return true;
}

bool path_follow(struct vfs *vfs, struct vnode folder, const char *path, struct route *route)
{
    *route = (struct route){.end = folder, .volume = folder, .inner = path};

    for (;;) {
        bool is_folder = vnode_is_folder(route->end);
        if (is_folder ? path_is_spent(path) : !path[0])
            return true;

        bool ok;
        if (!is_folder)
            ok = step_into_file(vfs, route, &path);
        else if (route->end.disk)
            ok = step_in_volume(vfs, route, &path);
        else
            ok = step_on_host(vfs, route, &path);
        if (!ok)
            return false;
    }
}

/* ---- Disks ---- */

static bool find_disk_in_zip(struct vfs *vfs, struct vnode *zip)
{
    struct node *member;

    size_t files = count_members(zip->view.node, &member);
    if (files == 1) {
        *zip = vnode_beside(*zip, member);
        return vnode_find_disk(vfs, zip);
    }

    if (!vfs_honours_choice(vfs, zip))
        return false;
    if (vfs_find_only_image(vfs, zip))
        return true;
    return fail(vfs->error, EISDIR,
                "this ZIP archive holds %zu files; `orchardfs ls` lists them, and a path may go on "
                "into one",
                files);
}

bool vnode_find_disk(struct vfs *vfs, struct vnode *vnode)
{
    if (!vnode_is_folder(*vnode) && !vnode_enter(vfs, vnode))
        return false;

    if (!vnode_is_root(*vnode))
        return fail(vfs->error, EINVAL,
                    "this path does not end at one disk image; `orchardfs ls` lists what is there");
    return vnode_is_shelf(*vnode) ? find_disk_in_zip(vfs, vnode) : true;
}
