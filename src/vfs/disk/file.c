#include "vfs/disk/file.h"

#include "vfs/disk/loss.h"

#include <stdlib.h>

const struct file *file_peek(const struct node *node)
{
    static const struct file blank;
    return node->state ? node->state : &blank;
}

struct file *file_of(struct node *node)
{
    if (node->state)
        return node->state;

    node->state = calloc(1, sizeof(struct file));
    if (!node->state)
        (void)fail_memory(node->volume->error);
    return node->state;
}

void file_release(struct node *node)
{
    struct file *file = node->state;

    while (file->views)
        file_remove_open_view(file, file->views);
    file_free_kept(file);

    file_forget_content(node);
    memo_drop(&file->given_text);
    memo_drop(&file->given_header);

    free(file->leftover);
    free(file);
}

void file_forget_content(struct node *node)
{
    struct file *file = node->state;
    if (!file)
        return;

    file->examined = false;
    memo_drop(&file->text);

    file->lacks_preview = false;
    if (file->preview)
        memo_drop(&file->preview->bytes);
    free(file->preview);
    file->preview = NULL;
}

/* ---- Transactions ---- */

bool disk_finish(struct disk *disk, struct node *changed, bool ok)
{
    if (changed)
        file_forget_content(changed);

    bool is_committed = image_finish(disk->image, ok);
    losses_settle(disk, is_committed);
    return is_committed;
}

/* ---- Who did what ---- */

pid_t disk_caller(struct disk *disk)
{
    if (!disk->process)
        disk->process = system_process_of(disk->thread);
    return disk->process;
}

bool disk_caller_is(struct disk *disk, pid_t process)
{
    return process != 0 && process == disk_caller(disk);
}

/* Returns REMEMBERED_CALLERS if the caller is not among them. */
static size_t find_caller(struct disk *disk, const struct file *file)
{
    for (size_t i = 0; i < REMEMBERED_CALLERS; i++)
        if (disk_caller_is(disk, file->callers[i]))
            return i;
    return REMEMBERED_CALLERS;
}

void file_note_action(struct disk *disk, struct node *node, enum action action)
{
    if (node->volume->read_only)
        return;
    struct file *file = file_of(node);
    if (!file)
        return;

    size_t place = find_caller(disk, file);
    unsigned earlier = place < REMEMBERED_CALLERS ? file->actions[place] : 0;

    /* The caller moves to the front. A new one pushes out the oldest. */
    for (size_t i = MIN(place, REMEMBERED_CALLERS - 1); i > 0; i--) {
        file->callers[i] = file->callers[i - 1];
        file->actions[i] = file->actions[i - 1];
    }
    file->callers[0] = disk_caller(disk);
    file->actions[0] = (uint8_t)(earlier | action);
}

bool file_caller_did(struct disk *disk, const struct node *node, enum action action)
{
    const struct file *file = file_peek(node);
    size_t place = find_caller(disk, file);
    return place < REMEMBERED_CALLERS && (file->actions[place] & action);
}

void file_note_written(struct node *node)
{
    struct file *file = file_of(node);
    if (!file)
        return;

    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    file->time = (struct exact_time){now.tv_sec, (int32_t)now.tv_nsec, TIME_WRITTEN};
    memo_drop(&file->given_text);
}

void file_note_metadata_changed(struct file *file)
{
    memo_drop(&file->given_header);
    file->sidecar_time.source = TIME_ON_DISK;
}

void file_note_fork_changed(struct file *file)
{
    file_note_metadata_changed(file);
    file->fork_was_read = false;
}

/* ---- Open views ---- */

struct open_view *file_open_view(struct view view)
{
    for (struct open_view *open = file_peek(view.node)->views; open; open = open->next)
        if (open->kind == view.kind)
            return open;
    return NULL;
}

void file_remove_open_view(struct file *file, struct open_view *open)
{
    struct open_view **link = &file->views;
    while (*link != open)
        link = &(*link)->next;
    *link = open->next;

    spool_free(&open->bytes);
    buffer_free(&open->name);
    free(open);
}

bool file_has_writers(struct node *node)
{
    const struct open_view *open = file_open_view((struct view){node, VIEW_DATA});
    return open && open->writers > 0;
}

void draft_free(struct open_view *open)
{
    spool_free(&open->bytes);
    open->draft = NO_DRAFT;
}

/* ---- Its bytes ---- */

struct reader file_fork(struct node *node, enum fork fork)
{
    const struct file *file = file_peek(node);
    struct error *error = node->volume->error;

    if (!node_is_removed(node))
        return node_reader(node, fork);
    if (file->trashed)
        return trashed_fork(file->trashed, fork, error);
    if (file->kept)
        return spool_reader(&file->kept[fork], error);
    return reader_of_span(NO_SPAN, error);
}

void file_whole(struct node *node, struct whole_file *whole)
{
    whole_file_of(node, whole);
    if (node->is_folder)
        return;

    for (enum fork fork = DATA_FORK; fork < FORKS; fork++)
        whole->forks[fork] = file_fork(node, fork);
}

bool file_keep_bytes(struct node *node, enum fork fork, struct reader bytes)
{
    struct file *file = file_of(node);
    if (!file)
        return false;

    if (!file->kept)
        file->kept = calloc(FORKS, sizeof *file->kept);
    if (!file->kept)
        return fail_memory(node->volume->error);

    return spool_fill(&file->kept[fork], bytes);
}

void file_free_kept(struct file *file)
{
    if (file->kept) {
        for (enum fork fork = DATA_FORK; fork < FORKS; fork++)
            spool_free(&file->kept[fork]);
        free(file->kept);
        file->kept = NULL;
    }

    trashed_release(file->trashed);
    file->trashed = NULL;
}

bool file_keep_open_views(struct node *node)
{
    if (node->is_folder)
        return true;

    for (const struct open_view *open = file_peek(node)->views; open; open = open->next) {
        struct view view = {node, open->kind};

        for (enum fork fork = DATA_FORK; fork < FORKS; fork++) {
            bool is_shown = is_bundle(view.kind) || fork == view_fork(view);
            if (is_shown && !file_keep_bytes(node, fork, file_fork(node, fork)))
                return false;
        }
    }
    return true;
}
