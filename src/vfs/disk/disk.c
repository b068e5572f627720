#include "vfs/disk/leftover.h"
#include "vfs/disk/loss.h"

#include <stdlib.h>

void disk_start(struct disk *disk, struct image *image, const struct disk_options *options,
                struct memos *memos)
{
    *disk =
        (struct disk){.image = image, .error = image->error, .options = *options, .memos = memos};
    TAILQ_INIT(&disk->brief);
    TAILQ_INIT(&disk->lasting);
    image->tree.release_state = file_release;
}

void disk_keep_forks(struct disk *disk, const char *image_path,
                     void (*log)(void *context, const char *line), void *context)
{
    disk->log = log;
    disk->log_context = context;
    rescues_start(&disk->rescues, disk->image->store->medium, image_path);
    if (disk->options.no_trash)
        return;

    trash_start(&disk->trash, image_path);
    disk->trash.syncs = disk->image->options.sync;
    losses_watch(disk);
}

bool disk_needs_sync(const struct disk *disk)
{
    return disk->rescue_due_since || store_needs_sync(disk->image->store);
}

bool disk_sync(struct disk *disk)
{
    bool rescued = leftovers_rescue(disk, false);
    return store_sync(disk->image->store) && rescued;
}

void disk_forget_contents(struct disk *disk)
{
    FOR_EACH_NODE (node, disk->image->tree.root) {
        struct file *file = node->state;
        file_forget_text(node);
        if (file)
            file->fork_was_read = false;
    }
}

void disk_forget_node(struct node *node)
{
    struct file *file = node->state;
    if (!file)
        return;
    for (struct open_view *open = file->views; open; open = open->next) {
        if (open->draft == DRAFT_STORED) {
            spool_free(&open->bytes);
            open->draft = NO_DRAFT;
        }
    }
    file_note_sidecar_changed(file, true);
    memo_drop(&file->given_text);
    file->life = STORED;
    file->sidecar = SIDECAR_BY_MODE;
    file->time.source = TIME_ON_DISK;
    file->aux_given = file->aux_kept = 0;
}

bool disk_stop(struct disk *disk)
{
    bool ok = !disk->image || leftovers_rescue(disk, true);
    rescues_stop(&disk->rescues);
    trash_stop(&disk->trash);
    buffer_free(&disk->losses);
    free(disk->buckets);
    return ok;
}
