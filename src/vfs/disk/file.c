#include "vfs/disk/file.h"

#include "vfs/disk/loss.h"

#include <stdlib.h>

const struct file *file_seen(const struct node *node)
{
    static const struct file blank;
    return node->state ? node->state : &blank;
}

struct file *file_of(struct node *node)
{
    if (!node->state && !(node->state = calloc(1, sizeof(struct file))))
        (void)fail_memory(node->volume->error);
    return node->state;
}

void file_free_kept(struct file *file)
{
    for (size_t fork = 0; file->kept && fork < FORKS; fork++)
        spool_free(&file->kept[fork]);
    free(file->kept);
    file->kept = NULL;

    trashed_release(file->trashed);
    file->trashed = NULL;
}

void file_release(struct node *node)
{
    struct file *file = node->state;
    for (struct open_view *next; file->views; file->views = next) {
        next = file->views->next;
        spool_free(&file->views->bytes);
        buffer_free(&file->views->name);
        free(file->views);
    }
    file_free_kept(file);
    file_forget_text(node);
    memo_drop(&file->given_text);
    memo_drop(&file->given_header);
    free(file->leftover);
    free(file);
}

void file_forget_text(struct node *node)
{
    struct file *file = node->state;
    if (!file)
        return;
    file->examined = file->lacks_preview = false;
    memo_drop(&file->text);
    if (file->preview)
        memo_drop(&file->preview->bytes);
    free(file->preview);
    file->preview = NULL;
}

bool disk_finish(struct disk *disk, struct node *changed, bool ok)
{
    if (changed)
        file_forget_text(changed);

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
    return process && process == disk_caller(disk);
}

static size_t find_visit(struct disk *disk, const struct file *file)
{
    size_t i = 0;
    while (i < COUNT(file->visitors) && !disk_caller_is(disk, file->visitors[i]))
        i++;
    return i;
}

void file_note_action(struct disk *disk, struct node *node, enum action action)
{
    struct file *file = node->volume->read_only ? NULL : file_of(node);
    if (!file)
        return;
    size_t i = find_visit(disk, file);
    unsigned actions = i < COUNT(file->actions) ? file->actions[i] | action : action;
    for (i = MIN(i, COUNT(file->actions) - 1); i > 0; i--) {
        file->visitors[i] = file->visitors[i - 1];
        file->actions[i] = file->actions[i - 1];
    }
    file->visitors[0] = disk_caller(disk);
    file->actions[0] = (uint8_t)actions;
}

bool file_caller_did(struct disk *disk, const struct node *node, enum action action)
{
    const struct file *file = file_seen(node);
    size_t i = find_visit(disk, file);
    return i < COUNT(file->actions) && file->actions[i] & action;
}

void file_note_written(struct node *node)
{
    struct file *file = file_of(node);
    struct timespec now;
    if (!file)
        return;
    clock_gettime(CLOCK_REALTIME, &now);
    file->time = (struct exact_time){now.tv_sec, (int32_t)now.tv_nsec, TIME_WRITTEN};
    memo_drop(&file->given_text);
}

void file_note_sidecar_changed(struct file *file, bool with_fork)
{
    memo_drop(&file->given_header);
    file->sidecar_time.source = TIME_ON_DISK;
    file->fork_was_read &= !with_fork;
}

/* ---- Its bytes ---- */

struct open_view *file_open_view(struct view view)
{
    struct open_view *open = file_seen(view.node)->views;
    while (open && open->kind != view.kind)
        open = open->next;
    return open;
}

bool file_has_writers(struct node *node)
{
    const struct open_view *open = file_open_view((struct view){node, VIEW_DATA});
    return open && open->writers;
}

struct reader file_fork(struct node *node, enum fork fork)
{
    const struct file *file = file_seen(node);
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
    for (enum fork fork = DATA_FORK; fork < FORKS && !node->is_folder; fork++)
        whole->forks[fork] = file_fork(node, fork);
}

bool file_keep_fork(struct node *node, struct node *from, enum fork fork)
{
    struct file *file = file_of(node);
    if (file && !file->kept && !(file->kept = calloc(FORKS, sizeof *file->kept)))
        return fail_memory(node->volume->error);
    return file && spool_fill(&file->kept[fork], file_fork(from, fork));
}

bool file_keep_open_views(struct node *node)
{
    for (const struct open_view *open = file_seen(node)->views; open && !node->is_folder;
         open = open->next)
        for (enum fork fork = DATA_FORK; fork < FORKS; fork++)
            if ((is_bundle(open->kind) || fork == view_fork((struct view){node, open->kind})) &&
                !file_keep_fork(node, node, fork))
                return false;
    return true;
}
