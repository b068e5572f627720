/* Opening, reading, flushing and closing a view. write.c has what changes its bytes. */
#include "vfs/disk/content.h"

#include "codec/wrapper/sidecar.h"
#include "vfs/disk/commit.h"
#include "vfs/disk/leftover.h"
#include "vfs/disk/text.h"
#include "vfs/disk/view.h"

#include <assert.h>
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
    const struct leftover *leftover = file_peek(view.node)->leftover;

    if (view.kind == VIEW_SIDECAR) {
        buffer_print(&name, SIDECAR_PREFIX "%s", leftover ? leftover->name : given_name(view.node));
    } else if (leftover) {
        buffer_print(&name, "%s", leftover->name);
        if (view.kind == VIEW_FORK)
            suffix_append(METADATA_NAPS, &view.node->entry.metadata, RESOURCE_FORK, &name);
    } else {
        disk_append_name(disk, view, &name);
    }

    struct node *folder = leftover ? leftover->folder : view.node->parent;
    content_redirect(disk, view, folder, buffer_text(&name));
}

static struct open_view *add_open_view(struct disk *disk, struct file *file, enum view_kind kind)
{
    struct open_view *open = malloc(sizeof *open);
    if (!open) {
        (void)fail_memory(disk->error);
        return NULL;
    }

    *open = (struct open_view){.kind = kind, .next = file->views};
    file->views = open;
    return open;
}

struct open_view *content_open(struct disk *disk, struct view view, bool for_writing)
{
    struct file *file = file_of(view.node);
    if (!file)
        return NULL;

    struct open_view *open = file_open_view(view);
    if (!open)
        open = add_open_view(disk, file, view.kind);
    if (!open)
        return NULL;

    open->opens++;
    if (!for_writing)
        return open;

    bool is_one_fork = view.kind == VIEW_DATA || view.kind == VIEW_FORK;
    bool is_stored_by_name = !is_one_fork || file->leftover;
    if (open->writers == 0 && is_stored_by_name && file->life != GONE)
        remember_name(disk, view);

    open->has_kept_fork = false;
    open->writers++;
    return open;
}

bool disk_open(struct disk *disk, struct view view, bool for_writing)
{
    if (!view_is_alive(disk, view))
        return false;
    if (for_writing && !node_is_writable(view.node))
        return false;

    if (view.kind == VIEW_DATA) {
        if (!for_writing)
            file_note_action(disk, view.node, READ_DATA);
        else if (text_is_read_only(disk, view.node))
            return fail(disk->error, EACCES, "this program cannot be edited as text");
    }

    return content_open(disk, view, for_writing) != NULL;
}

bool disk_is_open(struct view view)
{
    return file_open_view(view) != NULL;
}

bool disk_has_draft(struct view view)
{
    const struct open_view *open = file_open_view(view);
    return open && open->draft != NO_DRAFT && open->draft != DRAFT_STORED;
}

void disk_drop_draft(struct view view)
{
    struct open_view *open = file_open_view(view);
    assert(open);

    open->draft = open->draft == WRITTEN_IN_PLACE ? NO_DRAFT : DRAFT_FAILED;
}

struct node *disk_file_behind(const struct disk *disk, struct view view)
{
    const struct open_view *open = file_open_view(view);
    if (!open || !open->folder)
        return view.node;

    return disk_file_named(disk, open->folder, buffer_text(&open->name));
}

/* ---- Reading ---- */

/* A fork that has been read from its start to its end is taken to be safe somewhere else. */
static void note_reading(struct disk *disk, struct view view, uint64_t start, uint64_t end,
                         uint64_t size)
{
    struct open_view *open = file_open_view(view);
    if (!open || view.kind == VIEW_DATA || open->draft != NO_DRAFT)
        return;

    bool leaves_gap = start > open->read_to;
    if (leaves_gap)
        return;

    open->read_to = MAX(open->read_to, end);
    if (open->read_to < size)
        return;

    struct file *file = view.node->state;
    file->fork_was_read = true;
    if (file->leftover)
        leftover_tell(disk, file->leftover, FORK_READ);
}

bool disk_read(struct disk *disk, struct view view, uint64_t offset, struct span *into)
{
    if (view.kind == VIEW_DATA && !node_is_readable(view.node))
        return false;

    struct wrapped room;
    struct reader shown;
    if (!view_show(disk, view, &room, &shown))
        return false;
    if (!reader_read(shown, offset, into))
        return false;

    note_reading(disk, view, offset, offset + into->size, shown.size);
    return true;
}

bool disk_seek(struct disk *disk, struct view view, bool hole, uint64_t *offset)
{
    struct view_status status;
    if (!disk_status(disk, view, &status))
        return false;

    /* A resource fork shows no holes, so that to copy it is to read all of it. */
    if (view.kind == VIEW_DATA && view_is_plain(disk, view))
        return node_seek(view.node, DATA_FORK, hole, offset);

    if (*offset >= status.size)
        return fail(disk->error, ENXIO, "that offset is past the end");
    if (hole)
        *offset = status.size;
    return true;
}

/* ---- Flushing ---- */

static bool commit_draft(struct disk *disk, struct view view, struct open_view *open)
{
    if (open->draft == DRAFT_FAILED)
        return fail(disk->error, EIO, "a write failed, so the file was left as it was");

    struct reader bytes = spool_reader(&open->bytes, disk->error);
    if (open->folder) {
        struct parsed_name name;
        if (!names_parse(disk, open->folder, buffer_text(&open->name), &name))
            return false;
        return commit_named(disk, &name, bytes, view_time(view));
    }

    bool has_lost_its_name = view.kind != VIEW_DATA || node_is_removed(view.node);
    if (has_lost_its_name)
        return true;
    return commit_data(disk, view.node, bytes, view_time(view));
}

/* Data that went straight to the disk and turns out to be a wrapper becomes a draft after all. */
static bool take_back_wrapper(struct disk *disk, struct node *node, struct open_view *open)
{
    if (open->draft != WRITTEN_IN_PLACE || node_is_removed(node))
        return true;

    struct reader data = node_reader(node, DATA_FORK);
    if (!commit_would_unwrap(disk, node, data))
        return true;
    if (!spool_fill(&open->bytes, data))
        return false;

    open->draft = DRAFT_WRITTEN;
    return true;
}

bool disk_flush(struct disk *disk, struct view view, bool all)
{
    struct open_view *open = file_open_view(view);
    if (!open)
        return true;
    if (!take_back_wrapper(disk, view.node, open))
        return false;

    bool may_wait = open->draft == DRAFT_TRUNCATED && !all;
    if (!draft_is_unstored(open) || may_wait)
        return true;
    if (!commit_draft(disk, view, open))
        return false;

    open->draft = DRAFT_STORED;
    return true;
}

/* ---- Closing ---- */

static bool close_writer(struct disk *disk, struct view view, struct open_view *open)
{
    assert(open->writers > 0);
    if (open->writers > 1) {
        open->writers--;
        return true;
    }

    bool ok = disk_flush(disk, view, true);
    open->writers = 0;
    if (view.kind == VIEW_DATA)
        file_of(view.node)->is_arriving = false;
    content_redirect(disk, view, NULL, "");

    /* What was written to a removed file is all that its readers have. */
    if (!node_is_removed(view.node))
        draft_free(open);
    return ok;
}

bool disk_close(struct disk *disk, struct view view, bool was_writing)
{
    struct file *file = view.node->state;
    struct open_view *open = file_open_view(view);
    assert(open && open->opens > 0);

    bool ok = true;
    if (was_writing)
        ok = close_writer(disk, view, open);

    open->opens--;
    if (open->opens > 0)
        return ok;
    file_remove_open_view(file, open);

    bool is_living_leftover = file->leftover && file->life != GONE;
    if (!file->views && !is_living_leftover)
        file_free_kept(file);

    /* A sidecar that was refused must not stay under its name. */
    if (!ok && file->life == UNSTORED)
        leftover_tell(disk, file->leftover, EXPIRED);
    return ok;
}
