#include "vfs/vnode.h"

#include "base/charset.h"
#include "base/io.h"
#include "vfs/disk/written.h"
#include "vfs/nested.h"
#include "vfs/shelf/shelf.h"

/* ---- What it is ---- */

bool vnode_is_folder(struct vnode vnode)
{
    if (vnode.disk)
        return vnode.view.node->is_folder && vnode.view.kind == VIEW_DATA;
    return vnode.item->kind == ITEM_FOLDER || vnode.item->kind == ITEM_OUR_MOUNT;
}

bool vnode_is_on_shelf(struct vnode vnode)
{
    return !vnode.disk || vnode.view.node->volume->filesystem->is_collection;
}

bool vnode_is_shelf(struct vnode vnode)
{
    return vnode_is_folder(vnode) && vnode_is_on_shelf(vnode);
}

bool vnode_is_of_host(struct vnode vnode)
{
    return !vnode.disk || (vnode_is_root(vnode) && !vnode.item->is_nested);
}

const char *vnode_name(struct vnode vnode)
{
    bool is_item = !vnode.disk || vnode_is_root(vnode);
    return is_item ? path_leaf(vnode.item->name) : node_name(vnode.view.node);
}

void vnode_path(const struct vfs *vfs, struct vnode vnode, struct buffer *path)
{
    size_t start = path->size;
    item_path(vfs, vnode.item, path);
    if (!vnode.disk || vnode_is_root(vnode))
        return;

    if (path->size > start)
        buffer_append_byte(path, '/');
    node_path(vnode.view.node, path);
}

void vnode_full_path(const struct vfs *vfs, struct vnode vnode, struct buffer *path)
{
    LOCAL_BUFFER(inner);
    vnode_path(vfs, vnode, &inner);

    buffer_append(path, buffer_span(&vfs->start_path));
    if (inner.size)
        buffer_print(path, "/%s", buffer_text(&inner));
}

void vnode_image_path(const struct vfs *vfs, struct vnode vnode, struct buffer *path)
{
    vnode_full_path(vfs, (struct vnode){.item = vnode.item}, path);
}

/* What has been found out about a file. Never NULL. */
static const struct item *known_of(const struct vfs *vfs, struct vnode vnode)
{
    static const struct item nothing;

    if (!vnode.disk)
        return vnode.item;
    const struct item *item = nested_known_item(vfs, vnode.item, vnode.view.node);
    return item ? item : &nothing;
}

const char *vnode_flaw(const struct vfs *vfs, struct vnode vnode)
{
    return known_of(vfs, vnode)->flaw;
}

bool vnode_is_refused(const struct vfs *vfs, struct vnode vnode)
{
    return known_of(vfs, vnode)->is_refused;
}

bool vnode_is_unchosen(const struct vfs *vfs, struct vnode vnode)
{
    return known_of(vfs, vnode)->is_unchosen;
}

bool vnode_is_in_host_file(struct vnode vnode, const struct stat *status)
{
    const struct facts *facts = &item_outermost(vnode.item)->facts;
    return facts->device == status->st_dev && facts->inode == status->st_ino;
}

/* ---- Going down ---- */

bool vnode_child(struct vfs *vfs, struct vnode folder, const char *name, struct vnode *child)
{
    LOCAL_BUFFER(composed);

    if (!folder.disk) {
        *child = (struct vnode){.item = shelf_lookup(vfs, folder.item, name)};
        return child->item;
    }

    const struct node *parent = folder.view.node;
    struct node *node = tree_find(parent->volume->tree, parent, name_compose(name, &composed));
    if (!node)
        return fail(vfs->error, ENOENT, "%s", strerror(ENOENT));
    *child = vnode_beside(folder, node);
    return true;
}

static struct item *item_of_file(struct vfs *vfs, struct vnode file)
{
    return file.disk ? nested_item(vfs, file.item, file.view.node) : file.item;
}

static bool enter_item(struct vfs *vfs, struct item *item, struct vnode *root)
{
    struct disk *disk = cache_enter(vfs, item);
    if (!disk)
        return false;

    *root = (struct vnode){item, disk, {disk->image->volumes.tree.root, VIEW_DATA}};
    return true;
}

bool vnode_enter(struct vfs *vfs, struct vnode *vnode)
{
    struct item *item = item_of_file(vfs, *vnode);
    if (!item)
        return false;

    if (item->kind != ITEM_IMAGE && !item_insist(vfs, item))
        return false;
    return enter_item(vfs, item, vnode);
}

bool vnode_may_open(const struct vfs *vfs, struct vnode vnode)
{
    if (!vnode.disk)
        return true;
    if (vnode.view.kind != VIEW_DATA || vnode.view.node->is_folder)
        return false;
    if (vnode_is_on_shelf(vnode))
        return true;

    /* A file does not turn into a folder under the hands of the program that writes it. */
    return vfs->options.nested && !disk_has_written(vnode.view.node);
}

bool vnode_show(struct vfs *vfs, struct vnode *vnode)
{
    if (!vnode_may_open(vfs, *vnode))
        return true;

    struct item *item = item_of_file(vfs, *vnode);
    if (!item)
        return false;
    return item->kind == ITEM_IMAGE ? enter_item(vfs, item, vnode) : true;
}

bool vnode_lookup(struct vfs *vfs, struct vnode folder, const char *name, struct vnode *found)
{
    *found = folder;

    bool exists = folder.disk ? disk_lookup(folder.disk, folder.view.node, name, &found->view)
                              : vnode_child(vfs, folder, name, found);
    return exists && vnode_show(vfs, found);
}
