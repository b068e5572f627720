#include "vfs/disk/remove.h"

#include "base/charset.h"
#include "vfs/disk/content.h"
#include "vfs/disk/leftover.h"
#include "vfs/disk/loss.h"

static bool removes_whole_file(struct view view)
{
    return stands_for_file(view.kind) || file_peek(view.node)->life == LONE_SIDECAR;
}

bool remove_view(struct view view)
{
    struct node *node = view.node;
    if (file_peek(node)->leftover)
        return true;

    if (removes_whole_file(view)) {
        if (!file_keep_open_views(node))
            return false;
        return node_remove(node);
    }

    if (!node_is_writable(node))
        return false;
    return node_resize(node, RESOURCE_FORK, 0);
}

void remove_settle(struct disk *disk, struct view view, enum event event)
{
    if (view.kind != VIEW_DATA)
        content_redirect(disk, view, NULL, "");

    struct file *file = file_of(view.node);
    if (!file)
        return;

    if (file->leftover) {
        leftover_tell(disk, file->leftover, event);
    } else if (!removes_whole_file(view)) {
        file_note_fork_changed(file);
        file->sidecar = SIDECAR_AWAITED;
        file->maker = 0;
    }
}

/* What a removal leaves in memory. GONE is nothing. */
static enum life life_after_removal(struct disk *disk, struct view view, const char *name)
{
    const struct node *node = view.node;
    const struct file *file = file_peek(node);
    if (node->is_folder || file->leftover || file->life == LONE_SIDECAR)
        return GONE;

    /* A sidecar may be taken for litter, but whoever removes NAME#rsrc means the fork. */
    bool has_unread_fork = has_fork(node) && !file->fork_was_read;
    if (!removes_whole_file(view))
        return has_unread_fork && !ends_with(name, FORK_SUFFIX) ? DROPPED : GONE;

    /* To read NAME and then remove it is how mv takes it off the disk. */
    bool is_move = view.kind == VIEW_DATA && file_caller_did(disk, node, READ_DATA);
    if (!is_move)
        return REMOVED;
    if (loss_is_spared(disk, view.node))
        return MOVED;
    if (has_unread_fork && !file_caller_did(disk, node, READ_SMALL_FORK))
        return MOVED_UNREAD;
    return MOVED;
}

bool disk_remove(struct disk *disk, struct view view, const char *name)
{
    enum life life = life_after_removal(disk, view, name);
    struct node *node = view.node;
    struct node *folder = node->parent;

    struct leftover *leftover = NULL;
    if (life != GONE) {
        if (!node_is_writable(node))
            return disk_abort(disk);
        leftover = leftover_prepare(disk, node, life);
        if (!leftover)
            return disk_abort(disk);
    }

    bool ok = remove_view(view);
    if (!disk_finish(disk, NULL, ok)) {
        leftover_discard(disk, leftover);
        return false;
    }

    if (life == REMOVED)
        leftovers_tell(disk, folder, given_name(node), FILE_REMOVED);
    remove_settle(disk, view, SIDECAR_REMOVED);
    if (folder)
        file_note_written(folder);
    leftover_enter(disk, leftover);
    return true;
}
