/* Changing a view's bytes. A fork is written in place. Anything else only makes sense whole, so
 * writes to it gather in a draft, which is stored when it is flushed. */
#include "vfs/disk/leftover.h"
#include "vfs/disk/view.h"

/* ---- In a draft ---- */

/* Readies a draft for a change that reaches to `end`. One that has yet to be started gets the first
 * `kept` bytes of what the view shows. */
static bool prepare_draft(struct disk *disk, struct view view, struct open_view *open, uint64_t end,
                          uint64_t kept)
{
    if (end > disk->image->device->size + LARGEST_TEXT)
        return fail(disk->error, EFBIG, "the file is too large");
    if (draft_has_bytes(open))
        return true;

    struct wrapped room;
    struct reader shown;
    if (!view_show(disk, view, &room, &shown))
        return false;
    if (!spool_fill(&open->bytes, reader_slice(shown, 0, kept)))
        return false;

    open->draft = DRAFT_STORED;
    return true;
}

static void note_draft_changed(struct view view, struct open_view *open, enum draft outcome)
{
    if (draft_has_bytes(open))
        open->draft = MAX(open->draft, outcome);

    struct file *file = view.node->state;
    struct exact_time before = file->time;
    file_note_written(view.node);

    /* A sidecar has a time of its own. */
    if (view.kind == VIEW_SIDECAR) {
        file->sidecar_time = file->time;
        file->time = before;
    }
}

static bool write_draft(struct disk *disk, struct view view, uint64_t offset, struct span bytes)
{
    struct open_view *open = file_open_view(view);
    if (!open)
        return fail(disk->error, EBADF, "it is not open");

    bool ok = prepare_draft(disk, view, open, offset + bytes.size, UINT64_MAX);
    if (ok)
        ok = spool_write(&open->bytes, offset, bytes, disk->error);

    note_draft_changed(view, open, ok ? DRAFT_WRITTEN : DRAFT_FAILED);
    return ok;
}

/* truncate() by name is an open, a truncation and a close. */
static bool truncate_draft(struct disk *disk, struct view view, uint64_t size)
{
    if (!disk_open(disk, view, true))
        return false;

    struct open_view *open = file_open_view(view);
    bool ok = prepare_draft(disk, view, open, size, size);
    if (ok)
        ok = spool_resize(&open->bytes, size, disk->error);
    note_draft_changed(view, open, ok ? DRAFT_TRUNCATED : DRAFT_FAILED);

    bool is_stored = disk_close(disk, view, true);
    return ok && is_stored;
}

/* ---- In place ---- */

/* Dates the file and ends the transaction, whose steps so far were `ok`. */
static bool finish_in_place(struct disk *disk, struct view view, bool ok)
{
    struct file *file = file_of(view.node);
    if (!file)
        return disk_abort(disk);

    if (ok)
        ok = node_touch(view.node);
    if (!disk_finish(disk, view.node, ok))
        return false;

    file_note_written(view.node);
    if (view.kind == VIEW_FORK) {
        file_note_fork_changed(file);
        if (file->sidecar == SIDECAR_AWAITED)
            file->sidecar = SIDECAR_BY_MODE;
    } else if (file->life == STORED) {
        file_note_metadata_changed(file);
    }
    return true;
}

/* The trash wants a fork as its writer found it, and not as it was before each write. */
static bool write_fork_in_place(struct disk *disk, struct view view, uint64_t offset,
                                struct span bytes)
{
    struct open_view *open = file_open_view(view);
    uint32_t size = view.node->entry.size[RESOURCE_FORK];

    if (open && open->has_kept_fork)
        disk->kept_already = view.node;
    bool ok = node_write(view.node, RESOURCE_FORK, offset, bytes);
    disk->kept_already = NULL;
    if (!finish_in_place(disk, view, ok))
        return false;

    bool only_appended = size > 0 && offset >= size;
    if (open && !only_appended)
        open->has_kept_fork = true;
    return true;
}

static bool write_data_in_place(struct disk *disk, struct view view, uint64_t offset,
                                struct span bytes)
{
    struct open_view *open = file_open_view(view);
    bool may_become_wrapper = disk->options.bundle && view.node->entry.size[DATA_FORK] == 0;
    if (open && may_become_wrapper)
        open->draft = WRITTEN_IN_PLACE;

    bool ok = node_write(view.node, DATA_FORK, offset, bytes);
    return finish_in_place(disk, view, ok);
}

static bool truncate_in_place(struct disk *disk, struct view view, uint64_t size)
{
    struct leftover *dropped = NULL;
    bool ok = true;

    /* With NAPS names a fork is a file of its own, which a copy empties and writes anew. */
    bool empties_fork = view.kind == VIEW_FORK && size == 0;
    if (empties_fork && disk->options.metadata == METADATA_NAPS)
        ok = leftover_prepare_for_old_name(disk, view.node, &dropped);
    if (ok)
        ok = node_resize(view.node, view_fork(view), size);

    if (!finish_in_place(disk, view, ok)) {
        leftover_discard(disk, dropped);
        return false;
    }

    leftover_enter(disk, dropped);
    return true;
}

/* ---- Either way ---- */

bool disk_write(struct disk *disk, struct view view, uint64_t offset, struct span bytes)
{
    if (!view_is_plain(disk, view))
        return write_draft(disk, view, offset, bytes);
    if (view.kind == VIEW_FORK)
        return write_fork_in_place(disk, view, offset, bytes);
    return write_data_in_place(disk, view, offset, bytes);
}

bool disk_truncate(struct disk *disk, struct view view, uint64_t size)
{
    if (view_is_plain(disk, view))
        return truncate_in_place(disk, view, size);
    return truncate_draft(disk, view, size);
}

bool disk_reserve(struct disk *disk, struct view view, uint64_t offset, uint64_t size,
                  bool may_grow)
{
    const struct volume *volume = view.node->volume;
    struct space space = volume->filesystem->space(volume);
    uint64_t held = view.node->entry.size[view_fork(view)];
    uint64_t end = offset + size;
    bool grows = end > held;

    if (view_is_plain(disk, view) && (may_grow || !grows)) {
        bool ok = node_reserve(view.node, view_fork(view), offset, size);
        return finish_in_place(disk, view, ok);
    }

    if (grows && end - held > space.free * space.unit)
        return fail(disk->error, ENOSPC, "the disk is full");
    return fail(disk->error, ENOTSUP, "room can be kept only for bytes that a fork has");
}
