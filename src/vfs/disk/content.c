/* A fork is read and written in place. Anything else only makes sense whole, so writes to it
 * gather in a draft, which is stored when it is flushed. */
#include "vfs/disk/content.h"

#include "codec/wrapper/sidecar.h"
#include "vfs/disk/commit.h"
#include "vfs/disk/leftover.h"
#include "vfs/disk/text.h"
#include "vfs/disk/view.h"

#include <stdlib.h>

/* ---- Opening ---- */

void content_redirect(struct disk *disk, struct view view, struct node *folder, const char *name)
{
    struct open_view *open = file_open_view(view);
    if (!open)
        return;
    if (folder)
        disk_pin(disk, folder);
    if (open->folder)
        disk_unpin(disk, open->folder, 1);
    open->folder = folder;
    buffer_resize(&open->name, 0);
    buffer_print(&open->name, "%s", name);
}

static void remember_name(struct disk *disk, struct view view)
{
    LOCAL_BUFFER(name);
    const struct leftover *leftover = file_seen(view.node)->leftover;
    if (!leftover && view.kind == VIEW_SIDECAR)
        buffer_print(&name, SIDECAR_PREFIX "%s", given_name(view.node));
    else if (!leftover)
        disk_append_name(disk, view, &name);
    else
        buffer_print(&name, "%s%s", view.kind == VIEW_SIDECAR ? SIDECAR_PREFIX : "",
                     leftover->name);
    if (leftover && view.kind == VIEW_FORK)
        suffix_append(METADATA_NAPS, &view.node->entry.metadata, RESOURCE_FORK, &name);
    content_redirect(disk, view, leftover ? leftover->folder : view.node->parent,
                     buffer_text(&name));
}

struct open_view *content_open(struct disk *disk, struct view view, bool for_writing)
{
    struct file *file = file_of(view.node);
    struct open_view *open = file_open_view(view);
    if (file && !open && (open = calloc(1, sizeof *open))) {
        *open = (struct open_view){.kind = view.kind, .next = file->views};
        file->views = open;
    }
    if (!file || !open) {
        (void)fail_memory(disk->error);
        return NULL;
    }
    bool is_stored_by_name = view.kind >= VIEW_SIDECAR || file->leftover;
    if (for_writing && !open->writers && is_stored_by_name && file->life != GONE)
        remember_name(disk, view);
    if (for_writing)
        open->has_kept_fork = false;
    open->opens++;
    open->writers += for_writing;
    return open;
}

bool disk_open(struct disk *disk, struct view view, bool for_writing)
{
    bool is_data = view.kind == VIEW_DATA;
    if (!view_is_alive(disk, view) || (for_writing && !node_is_writable(view.node)))
        return false;
    if (for_writing && is_data && text_is_converted(disk, view.node) &&
        file_seen(view.node)->conversion == CONVERTED_READ_ONLY)
        return fail(disk->error, EACCES, "this program cannot be edited as text");
    if (is_data && !for_writing)
        file_note_action(disk, view.node, READ_DATA);
    return content_open(disk, view, for_writing);
}

bool disk_is_open(struct view view)
{
    return file_open_view(view);
}

bool disk_has_draft(struct view view)
{
    const struct open_view *open = file_open_view(view);
    return open && open->draft != NO_DRAFT && open->draft != DRAFT_STORED;
}

void disk_drop_draft(struct view view)
{
    struct open_view *open = file_open_view(view);
    open->draft = open->draft == WRITTEN_IN_PLACE ? NO_DRAFT : DRAFT_FAILED;
}

struct node *disk_file_behind(const struct disk *disk, struct view view)
{
    const struct open_view *open = file_open_view(view);
    return open && open->folder ? disk_file_named(disk, open->folder, buffer_text(&open->name))
                                : view.node;
}

/* ---- Reading ---- */

static void note_reading(struct disk *disk, struct view view, uint64_t start, uint64_t end,
                         uint64_t size)
{
    struct open_view *open = file_open_view(view);
    struct file *file = view.node->state;
    if (!open || view.kind == VIEW_DATA || open->draft != NO_DRAFT || start > open->read_to)
        return;
    open->read_to = MAX(open->read_to, end);
    if (open->read_to < size)
        return;
    file->fork_was_read = true;
    if (file->leftover)
        leftover_tell(disk, file->leftover, FORK_READ);
}

bool disk_read(struct disk *disk, struct view view, uint64_t offset, struct span *into)
{
    struct wrapped room;
    struct reader shown;
    if (view.kind == VIEW_DATA && !node_is_readable(view.node))
        return false;
    if (!view_show(disk, view, &room, &shown) || !reader_read(shown, offset, into))
        return false;
    note_reading(disk, view, offset, offset + into->size, shown.size);
    return true;
}

bool disk_seek(struct disk *disk, struct view view, bool hole, uint64_t *offset)
{
    struct view_status status;
    if (!disk_status(disk, view, &status))
        return false;
    /* A fork shows no holes, so that to copy it is to read all of it. */
    if (view.kind == VIEW_DATA && view_is_plain(disk, view))
        return node_seek(view.node, DATA_FORK, hole, offset);
    if (*offset >= status.size)
        return fail(disk->error, ENXIO, "that offset is past the end");
    *offset = hole ? status.size : *offset;
    return true;
}

/* ---- Writing ---- */

/* Starts a draft, unless there is one, with the first `kept` bytes of what the view shows. */
static bool load_draft(struct disk *disk, struct view view, struct open_view *open, uint64_t kept)
{
    struct wrapped room;
    struct reader shown;
    if (open->draft >= DRAFT_STORED)
        return true;
    if (!view_show(disk, view, &room, &shown) ||
        !spool_fill(&open->bytes, reader_slice(shown, 0, kept)))
        return false;
    open->draft = DRAFT_STORED;
    return true;
}

static bool finish_in_place(struct disk *disk, struct view view, bool ok)
{
    struct file *file = file_of(view.node);
    if (!disk_finish(disk, view.node, ok && file && node_touch(view.node)) || !file)
        return false;
    file_note_written(view.node);
    if (view.kind == VIEW_FORK || file->life == STORED)
        file_note_sidecar_changed(file, view.kind == VIEW_FORK);
    if (view.kind == VIEW_FORK && file->sidecar == SIDECAR_AWAITED)
        file->sidecar = SIDECAR_BY_MODE;
    return true;
}

/* Writes at `offset` or, with no bytes, makes that the size. */
static bool change_draft(struct disk *disk, struct view view, uint64_t offset,
                         const struct span *bytes)
{
    struct open_view *open = file_open_view(view);
    struct file *file = view.node->state;
    uint64_t limit = disk->image->device->size + LARGEST_TEXT;
    if (!open)
        return fail(disk->error, EBADF, "it is not open");
    bool ok = offset + (bytes ? bytes->size : 0) <= limit ||
              fail(disk->error, EFBIG, "the file is too large");
    ok = ok && load_draft(disk, view, open, bytes ? UINT64_MAX : offset);
    if (ok)
        ok = bytes ? spool_write(&open->bytes, offset, *bytes, disk->error)
                   : spool_resize(&open->bytes, offset, disk->error);
    if (open->draft >= DRAFT_STORED)
        open->draft = ok ? MAX(open->draft, bytes ? DRAFT_WRITTEN : DRAFT_TRUNCATED) : DRAFT_FAILED;
    struct exact_time before = file->time;
    file_note_written(view.node);
    if (view.kind == VIEW_SIDECAR) {
        file->sidecar_time = file->time;
        file->time = before;
    }
    return ok;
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

bool disk_write(struct disk *disk, struct view view, uint64_t offset, struct span bytes)
{
    struct open_view *open = file_open_view(view);

    if (!view_is_plain(disk, view))
        return change_draft(disk, view, offset, &bytes);
    if (view.kind == VIEW_FORK)
        return write_fork_in_place(disk, view, offset, bytes);

    if (open && disk->options.bundle && !view.node->entry.size[DATA_FORK])
        open->draft = WRITTEN_IN_PLACE;
    return finish_in_place(disk, view, node_write(view.node, DATA_FORK, offset, bytes));
}

static bool truncate_in_place(struct disk *disk, struct view view, uint64_t size)
{
    struct leftover *dropped = NULL;
    bool replaces_fork = view.kind == VIEW_FORK && !size && disk->options.metadata == METADATA_NAPS;
    bool ok = !replaces_fork || leftover_prepare_for_old_name(disk, view.node, &dropped);
    ok = finish_in_place(disk, view, ok && node_resize(view.node, view_fork(view), size));
    leftover_enter(disk, dropped, ok);
    return ok;
}

bool disk_truncate(struct disk *disk, struct view view, uint64_t size)
{
    if (view_is_plain(disk, view))
        return truncate_in_place(disk, view, size);
    /* truncate() by name is an open, a truncation and a close. */
    if (!disk_open(disk, view, true))
        return false;
    bool ok = change_draft(disk, view, size, NULL);
    return disk_close(disk, view, true) && ok;
}

bool disk_reserve(struct disk *disk, struct view view, uint64_t offset, uint64_t size,
                  bool may_grow)
{
    const struct volume *volume = view.node->volume;
    struct space space = volume->filesystem->space(volume);
    uint64_t held = view.node->entry.size[view_fork(view)];
    bool grows = offset + size > held;
    if (view_is_plain(disk, view) && (may_grow || !grows))
        return finish_in_place(disk, view, node_reserve(view.node, view_fork(view), offset, size));
    if (grows && offset + size - held > space.free * space.unit)
        return fail(disk->error, ENOSPC, "the disk is full");
    return fail(disk->error, ENOTSUP, "room can be kept only for bytes that a fork has");
}

/* ---- Closing ---- */

static bool store_draft(struct disk *disk, struct view view, struct open_view *open)
{
    struct reader bytes = spool_reader(&open->bytes, disk->error);
    struct meaning name;
    if (open->draft == DRAFT_FAILED)
        return fail(disk->error, EIO, "a write failed, so the file was left as it was");
    if (open->folder)
        return names_interpret(disk, open->folder, buffer_text(&open->name), &name) &&
               commit_named(disk, &name, bytes, view_time(view));
    return view.kind != VIEW_DATA || node_is_removed(view.node) ||
           commit_data(disk, view.node, bytes, view_time(view));
}

bool disk_flush(struct disk *disk, struct view view, bool all)
{
    struct open_view *open = file_open_view(view);
    if (open && open->draft == WRITTEN_IN_PLACE && !node_is_removed(view.node) &&
        commit_would_unwrap(disk, view.node, node_reader(view.node, DATA_FORK))) {
        if (!spool_fill(&open->bytes, node_reader(view.node, DATA_FORK)))
            return false;
        open->draft = DRAFT_WRITTEN;
    }
    if (!open || open->draft < (all ? DRAFT_TRUNCATED : DRAFT_WRITTEN))
        return true;
    if (!store_draft(disk, view, open))
        return false;
    open->draft = DRAFT_STORED;
    return true;
}

bool disk_close(struct disk *disk, struct view view, bool was_writing)
{
    struct file *file = view.node->state;
    struct open_view *open = file_open_view(view);
    bool last_writer = was_writing && open->writers == 1;
    bool ok = !last_writer || disk_flush(disk, view, true);
    open->writers -= was_writing;
    if (last_writer) {
        if (view.kind == VIEW_DATA)
            file_of(view.node)->is_arriving = false;
        content_redirect(disk, view, NULL, "");
    }
    /* What was written to a removed file is all that its readers have. */
    if (open->opens == 1 || (last_writer && !node_is_removed(view.node))) {
        spool_free(&open->bytes);
        open->draft = NO_DRAFT;
    }
    if (--open->opens)
        return ok;
    struct open_view **link = &file->views;
    while (*link != open)
        link = &(*link)->next;
    *link = open->next;
    buffer_free(&open->name);
    free(open);
    if (!file->views && (!file->leftover || file->life == GONE))
        file_free_kept(file);
    if (!ok && file->life == UNSTORED)
        leftover_tell(disk, file->leftover, EXPIRED);
    return ok;
}
