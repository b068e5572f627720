/* The names in a folder, as a mount shows them, a page at a time. */
#include "vfs/cache.h"
#include "vfs/shelf/shelf.h"
#include "vfs/vnode.h"

#include <assert.h>

/* ---- In a volume: an offset is an index among the folder's views ---- */

void snapshot_free(struct vfs *vfs, struct buffer *snapshot)
{
    if (!snapshot->data)
        return;

    for (size_t i = 0; i < BUFFER_COUNT(snapshot, struct view); i++)
        disk_unpin(vfs->direct, BUFFER_ITEMS(snapshot, struct view)[i].node, 1);
    buffer_free(snapshot);
}

static const struct buffer *views_in_snapshot(struct vfs *vfs, struct vnode folder,
                                              struct buffer *snapshot, uint64_t offset)
{
    assert(snapshot);
    if (offset > 0 && snapshot->data)
        return snapshot;

    snapshot_free(vfs, snapshot);
    bool ok = disk_list(folder.disk, folder.view.node, snapshot);
    for (size_t i = 0; i < BUFFER_COUNT(snapshot, struct view); i++)
        disk_pin(folder.disk, BUFFER_ITEMS(snapshot, struct view)[i].node);
    return ok ? snapshot : NULL;
}

/* An image that cannot change keeps the last folder's, for the next page. */
static const struct buffer *views_in_cache(struct vnode folder)
{
    struct opened *opened = folder.item->opened;
    if (opened->listed == folder.view.node)
        return &opened->listing;

    opened->listed = NULL;
    buffer_resize(&opened->listing, 0);
    if (!disk_list(folder.disk, folder.view.node, &opened->listing))
        return NULL;

    opened->listed = folder.view.node;
    return &opened->listing;
}

static void list_views(struct vnode folder, const struct buffer *views, uint64_t offset,
                       entry_taker *take, void *context)
{
    LOCAL_BUFFER(name);

    for (uint64_t i = offset; i < BUFFER_COUNT(views, struct view); i++) {
        struct view view = BUFFER_ITEMS(views, struct view)[i];
        bool has_left = view.node->parent != folder.view.node;
        if (has_left)
            continue;

        buffer_resize(&name, 0);
        disk_append_name(folder.disk, view, &name);
        struct vnode_entry entry = {buffer_text(&name), {folder.item, folder.disk, view}, i + 1};
        if (!take(context, &entry))
            return;
    }
}

/* ---- On the host: an offset is an item's number ---- */

static bool list_items(struct vfs *vfs, struct vnode folder, uint64_t offset, entry_taker *take,
                       void *context)
{
    if (!vnode_is_folder(folder))
        return fail(vfs->error, EIO, "it can no longer be opened");
    if (offset == 0 && !shelf_list(vfs, folder.item))
        return false;

    size_t first = item_child_from(folder.item, (uint32_t)offset);
    for (size_t i = first; i < item_child_count(folder.item); i++) {
        struct item *item = item_child(folder.item, i);
        struct vnode_entry entry = {item->name, {.item = item}, (uint64_t)item->number + 1};
        if (!take(context, &entry))
            break;
    }
    return true;
}

bool vnode_list(struct vfs *vfs, struct vnode folder, struct buffer *snapshot, uint64_t offset,
                entry_taker *take, void *context)
{
    if (!folder.disk)
        return list_items(vfs, folder, offset, take, context);

    const struct buffer *views = vnode_is_direct(vfs, folder)
                                     ? views_in_snapshot(vfs, folder, snapshot, offset)
                                     : views_in_cache(folder);
    if (views)
        list_views(folder, views, offset, take, context);
    return views;
}

void vnode_look_ahead(struct vfs *vfs, struct vnode folder)
{
    const struct item *item = folder.item;
    bool is_in_host_folder = item->parent && !item->is_nested && !vfs->start_name.size;

    if (vnode_is_root(folder) && is_in_host_folder)
        shelf_look_ahead(vfs, item);
}
