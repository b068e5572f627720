#include "vfs/disk/view.h"

#include "vfs/disk/previews.h"
#include "vfs/disk/text.h"

static const struct spool *draft_of(struct view view)
{
    const struct open_view *open = file_open_view(view);
    return open && open->draft >= DRAFT_STORED ? &open->bytes : NULL;
}

bool view_is_plain(const struct disk *disk, struct view view)
{
    if (draft_of(view) || node_is_removed(view.node))
        return false;
    return view.kind == VIEW_FORK ||
           (view.kind == VIEW_DATA && !text_is_converted(disk, view.node));
}

bool disk_content_is_stable(const struct disk *disk, struct view view)
{
    bool as_stored = view.node->is_folder || !(disk->options.convert || disk->options.bundle);
    return view.node->volume->read_only || (view.kind == VIEW_DATA && as_stored);
}

static bool has_name(const struct node *node)
{
    const struct file *file = file_seen(node);
    return !node_is_removed(node) || (file->leftover && file->life < DROPPED);
}

bool view_is_alive(const struct disk *disk, struct view view)
{
    if (view.node->is_gone)
        return fail(disk->error, ESTALE, "another program has removed it");
    return has_name(view.node) || view.node->is_folder || file_open_view(view) ||
           fail(disk->error, ESTALE, "it has been removed");
}

bool view_show(struct disk *disk, struct view view, struct wrapped *room, struct reader *shown)
{
    static const enum wrapper wrappers[] = {[VIEW_SIDECAR] = APPLEDOUBLE,
                                            [VIEW_MACBINARY] = MACBINARY,
                                            [VIEW_APPLESINGLE] = APPLESINGLE};
    const struct file *file = file_seen(view.node);
    struct reader fork = file_fork(view.node, RESOURCE_FORK);
    struct whole_file whole;
    if (!view_is_alive(disk, view))
        return false;
    if (draft_of(view)) {
        *shown = spool_reader(draft_of(view), disk->error);
    } else if (view.kind == VIEW_PREVIEW) {
        return previews_show(disk, view.node, shown);
    } else if (view.kind == VIEW_DATA) {
        return text_show(disk, view.node, shown);
    } else if (view.kind == VIEW_FORK || file->life == UNSTORED) {
        *shown = fork;
    } else if (view.kind == VIEW_SIDECAR && file->given_header) {
        *shown =
            wrapper_with_header(buffer_span(&file->given_header->bytes), fork, room, disk->error);
    } else {
        file_whole(view.node, &whole);
        *shown = wrapper_write(wrappers[view.kind], &whole, room, disk->error);
    }
    return true;
}

struct exact_time view_time(struct view view)
{
    const struct file *file = file_seen(view.node);
    if (view.kind == VIEW_SIDECAR && file->sidecar_time.source != TIME_ON_DISK)
        return file->sidecar_time;
    if (file->time.source != TIME_ON_DISK)
        return file->time;
    return (struct exact_time){.seconds = date_to_host(view.node->entry.metadata.modified)};
}

static bool shows_lock(struct view view)
{
    const struct file *file = file_seen(view.node);
    bool awaited =
        view.kind != VIEW_DATA && !is_bundle(view.kind) && file->sidecar == SIDECAR_AWAITED;
    return view.kind != VIEW_PREVIEW && view.node->entry.metadata.locked && !file->is_arriving &&
           !awaited && file->life != LONE_SIDECAR;
}

bool disk_status_is_at_hand(struct view view)
{
    const struct shown_preview *preview = file_seen(view.node)->preview;
    return view.kind != VIEW_PREVIEW || (preview && preview->size);
}

bool disk_status(struct disk *disk, struct view view, struct view_status *status)
{
    struct wrapped room;
    struct reader shown = {0};
    struct exact_time time = view_time(view);
    bool is_text = view.kind == VIEW_DATA && text_is_converted(disk, view.node);
    if (is_text && !draft_of(view))
        shown.size = file_seen(view.node)->text_size;
    else if (view.kind == VIEW_PREVIEW ? !previews_size(disk, view.node, &shown.size)
                                       : !view_show(disk, view, &room, &shown))
        return false;
    /* The file counts the blocks of both forks. But tar takes a file with none to be all zeros. */
    bool counts_blocks = view.kind == VIEW_DATA || is_bundle(view.kind);
    *status = (struct view_status){
        .size = shown.size,
        .blocks = counts_blocks ? view.node->entry.blocks : MIN(shown.size, 1),
        .modified = {(time_t)time.seconds, time.nanoseconds},
        .read_only = shows_lock(view) ||
                     (is_text && file_seen(view.node)->conversion == CONVERTED_READ_ONLY),
        .has_name = has_name(view.node),
    };
    if (view.kind == VIEW_PREVIEW)
        status->blocks = DIVIDE_UP(shown.size, BLOCK_SIZE);
    return view_is_alive(disk, view);
}
