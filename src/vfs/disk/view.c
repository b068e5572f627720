#include "vfs/disk/view.h"

#include "vfs/disk/previews.h"
#include "vfs/disk/text.h"

static const struct spool *draft_of(struct view view)
{
    const struct open_view *open = file_open_view(view);
    return open && draft_has_bytes(open) ? &open->bytes : NULL;
}

bool view_is_plain(const struct disk *disk, struct view view)
{
    if (draft_of(view) || node_is_removed(view.node))
        return false;
    if (view.kind == VIEW_DATA)
        return !text_is_converted(disk, view.node);
    return view.kind == VIEW_FORK;
}

bool disk_content_is_stable(const struct disk *disk, struct view view)
{
    if (view.node->volume->read_only)
        return true;
    if (view.kind != VIEW_DATA)
        return false;

    bool may_be_rewritten = disk->options.convert || disk->options.bundle;
    return view.node->is_folder || !may_be_rewritten;
}

static bool has_name(const struct node *node)
{
    if (!node_is_removed(node) || disk_is_mirror(node))
        return true;

    const struct file *file = file_peek(node);
    return file->leftover && file->life != DROPPED && file->life != GONE;
}

bool view_is_alive(const struct disk *disk, struct view view)
{
    if (view.node->is_gone)
        return fail(disk->error, ESTALE, "another program has removed it");
    if (has_name(view.node) || view.node->is_folder || file_open_view(view))
        return true;
    return fail(disk->error, ESTALE, "it has been removed");
}

/* What a fork, a sidecar or a bundle shows. */
static struct reader show_with_fork(struct disk *disk, struct view view, struct wrapped *room)
{
    static const enum wrapper wrappers[] = {[VIEW_SIDECAR] = APPLEDOUBLE,
                                            [VIEW_MACBINARY] = MACBINARY,
                                            [VIEW_APPLESINGLE] = APPLESINGLE};
    const struct file *file = file_peek(view.node);
    struct reader fork = file_fork(view.node, RESOURCE_FORK);

    /* An unstored sidecar is kept whole, in place of a fork. */
    if (view.kind == VIEW_FORK || file->life == UNSTORED)
        return fork;

    if (view.kind == VIEW_SIDECAR && file->given_header) {
        struct span header = buffer_span(&file->given_header->bytes);
        return wrapper_with_header(header, fork, room, disk->error);
    }

    struct whole_file whole;
    file_whole(view.node, &whole);
    bool is_for_macos = view.kind == VIEW_SIDECAR && disk->options.metadata == METADATA_MACOS;
    return wrapper_write(is_for_macos ? MACOS_SIDECAR : wrappers[view.kind], &whole, room,
                         disk->error);
}

bool view_show(struct disk *disk, struct view view, struct wrapped *room, struct reader *shown)
{
    if (!view_is_alive(disk, view))
        return false;

    const struct spool *draft = draft_of(view);
    if (draft) {
        *shown = spool_reader(draft, disk->error);
        return true;
    }

    if (view.kind == VIEW_PREVIEW)
        return previews_show(disk, view.node, shown);
    if (view.kind == VIEW_DATA)
        return text_show(disk, view.node, shown);

    *shown = show_with_fork(disk, view, room);
    return true;
}

struct exact_time view_time(struct view view)
{
    const struct file *file = file_peek(view.node);
    if (view.kind == VIEW_SIDECAR && file->sidecar_time.source != TIME_ON_DISK)
        return file->sidecar_time;
    if (file->time.source != TIME_ON_DISK)
        return file->time;
    return (struct exact_time){.seconds = date_to_host(view.node->entry.metadata.modified)};
}

/* A lock is hidden while it would stop a copy from bringing the rest of the file. */
static bool shows_lock(struct view view)
{
    const struct file *file = file_peek(view.node);

    if (view.kind == VIEW_PREVIEW || !view.node->entry.metadata.locked)
        return false;
    if (file->is_arriving || file->life == LONE_SIDECAR)
        return false;
    return stands_for_file(view.kind) || file->sidecar != SIDECAR_AWAITED;
}

bool disk_status_is_at_hand(struct view view)
{
    const struct shown_preview *preview = file_peek(view.node)->preview;
    return view.kind != VIEW_PREVIEW || (preview && preview->size);
}

static bool find_size(struct disk *disk, struct view view, uint64_t *size)
{
    if (view.kind == VIEW_PREVIEW)
        return previews_size(disk, view.node, size);

    bool is_text = view.kind == VIEW_DATA && text_is_converted(disk, view.node);
    if (is_text && !draft_of(view)) {
        *size = file_peek(view.node)->text_size;
        return true;
    }

    struct wrapped room;
    struct reader shown;
    if (!view_show(disk, view, &room, &shown))
        return false;

    *size = shown.size;
    return true;
}

static uint64_t count_blocks(struct view view, uint64_t size)
{
    if (view.kind == VIEW_PREVIEW)
        return DIVIDE_UP(size, BLOCK_SIZE);
    if (stands_for_file(view.kind))
        return view.node->entry.blocks;

    /* The file counts the blocks of both forks. But tar takes a file with none to be all zeros. */
    return MIN(size, 1);
}

bool disk_status(struct disk *disk, struct view view, struct view_status *status)
{
    uint64_t size;
    if (!find_size(disk, view, &size))
        return false;

    struct exact_time time = view_time(view);
    bool is_fixed_text = view.kind == VIEW_DATA && text_is_read_only(disk, view.node);
    *status = (struct view_status){
        .size = size,
        .blocks = count_blocks(view, size),
        .modified = {date_fit_time_t(time.seconds), time.nanoseconds},
        .read_only = shows_lock(view) || is_fixed_text,
        .has_name = has_name(view.node),
    };
    return view_is_alive(disk, view);
}
