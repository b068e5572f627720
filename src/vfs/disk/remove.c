#include "vfs/disk/remove.h"

#include "base/charset.h"
#include "vfs/disk/content.h"
#include "vfs/disk/leftover.h"

static bool is_whole(struct view view)
{
    return view.kind == VIEW_DATA || is_bundle(view.kind) ||
           file_seen(view.node)->life == LONE_SIDECAR;
}

bool remove_view(struct view view)
{
    if (file_seen(view.node)->leftover)
        return true;
    if (is_whole(view))
        return file_keep_open_views(view.node) && node_remove(view.node);
    return node_is_writable(view.node) && node_resize(view.node, RESOURCE_FORK, 0);
}

void remove_settle(struct disk *disk, struct view view, enum event event)
{
    struct file *file = file_of(view.node);
    if (view.kind != VIEW_DATA)
        content_redirect(disk, view, NULL, "");
    if (file && file->leftover) {
        leftover_tell(disk, file->leftover, event);
    } else if (file && !is_whole(view)) {
        file_note_sidecar_changed(file, true);
        file->sidecar = SIDECAR_AWAITED;
        file->maker = 0;
    }
}

/* What a removal leaves in memory. GONE is nothing. */
static enum life life_after_removal(struct disk *disk, struct view view, const char *name)
{
    struct node *node = view.node;
    const struct file *file = file_seen(node);
    bool unread = has_fork(node) && !file->fork_was_read;
    if (node->is_folder || file->leftover || file->life == LONE_SIDECAR)
        return GONE;
    if (!is_whole(view))
        return unread && !ends_with(name, "#rsrc") ? DROPPED : GONE;
    if (view.kind != VIEW_DATA || !file_caller_did(disk, node, READ_DATA))
        return REMOVED;
    return unread && !file_caller_did(disk, node, READ_SMALL_FORK) ? MOVED_UNREAD : MOVED;
}

bool disk_remove(struct disk *disk, struct view view, const char *name)
{
    struct node *node = view.node;
    struct node *folder = node->parent;
    enum life life = life_after_removal(disk, view, name);
    struct leftover *leftover =
        life == GONE || !node_is_writable(node) ? NULL : leftover_prepare(disk, node, life);
    disk_pin(disk, node);
    bool ok = disk_finish(disk, NULL, (life == GONE || leftover) && remove_view(view));
    if (ok && life == REMOVED)
        leftovers_tell(disk, folder, given_name(node), FILE_REMOVED);
    if (ok)
        remove_settle(disk, view, SIDECAR_REMOVED);
    if (ok && folder)
        file_note_written(folder);
    leftover_enter(disk, leftover, ok);
    disk_unpin(disk, node, 1);
    return ok;
}
