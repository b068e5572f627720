/* A disk as a whole: which nodes it holds on to, and how it starts, syncs and stops. */
#include "vfs/disk/leftover.h"
#include "vfs/disk/loss.h"
#include "vfs/disk/mirror.h"

#include <stdlib.h>

/* ---- Pins ---- */

uint64_t disk_pins(const struct disk *disk, const struct node *node)
{
    bool is_counted = node->id < BUFFER_COUNT(&disk->pins, uint64_t);
    return is_counted ? BUFFER_ITEMS(&disk->pins, uint64_t)[node->id] : 0;
}

/* Once memory has run out, the counts are of no use, and every node is held to the end. */
static bool holds(void *keeper, const struct node *node)
{
    const struct disk *disk = keeper;
    return disk->pins.failed || disk_pins(disk, node) > 0;
}

void disk_pin(struct disk *disk, const struct node *node)
{
    if (node->id >= BUFFER_COUNT(&disk->pins, uint64_t))
        buffer_resize(&disk->pins, (size_t)(node->id + 1) * sizeof(uint64_t));
    if (!disk->pins.failed)
        BUFFER_ITEMS(&disk->pins, uint64_t)[node->id]++;
}

void disk_unpin(struct disk *disk, struct node *node, uint64_t count)
{
    uint64_t pins = disk_pins(disk, node);
    if (pins)
        BUFFER_ITEMS(&disk->pins, uint64_t)[node->id] -= MIN(count, pins);

    if (!holds(disk, node))
        tree_let_go(&disk->image->volumes.tree, node);
}

/* ---- Starting, syncing and stopping ---- */

static bool is_arriving(const struct node *node)
{
    return file_peek(node)->is_arriving;
}

static const struct keeper_ops keeper_ops = {.holds = holds,
                                             .release = file_release,
                                             .fork_is_going = loss_announce,
                                             .is_arriving = is_arriving};

void disk_start(struct disk *disk, struct image *image, const struct disk_options *options,
                struct memos *memos)
{
    *disk =
        (struct disk){.image = image, .error = image->error, .options = *options, .memos = memos};
    TAILQ_INIT(&disk->brief);
    TAILQ_INIT(&disk->lasting);

    image->volumes.tree.keeper_ops = &keeper_ops;
    image->volumes.tree.keeper = disk;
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
}

bool disk_needs_sync(const struct disk *disk)
{
    return disk->rescue_due_since || store_needs_sync(disk->image->store);
}

bool disk_sync(struct disk *disk)
{
    bool rescued = leftovers_rescue(disk, false);
    bool synced = store_sync(disk->image->store);
    return rescued && synced;
}

void disk_forget_contents(struct disk *disk)
{
    FOR_EACH_NODE (node, disk->image->volumes.tree.root) {
        file_forget_content(node);

        struct file *file = node->state;
        if (file)
            file->fork_was_read = false;
    }
}

uint64_t disk_serial(const struct node *node)
{
    uint64_t shown = file_peek(node)->shown_id;
    return shown ? shown : node->id;
}

void disk_note_shrunk(struct node *node)
{
    struct file *file = file_of(node);
    if (file)
        file->has_shrunk = true;
}

bool disk_has_shrunk(struct view view)
{
    return view.kind == VIEW_DATA && file_peek(view.node)->has_shrunk;
}

void disk_note_size_told(struct view view)
{
    if (disk_has_shrunk(view))
        file_of(view.node)->has_shrunk = false;
}

void disk_forget_node(struct node *node)
{
    struct file *file = node->state;
    if (!file)
        return;

    /* A draft that has not been stored is still its writer's. */
    for (struct open_view *open = file->views; open; open = open->next)
        if (open->draft == DRAFT_STORED)
            draft_free(open);

    file_note_fork_changed(file);
    memo_drop(&file->given_text);
    file->life = STORED;
    file->sidecar = SIDECAR_BY_MODE;
    file->time.source = TIME_ON_DISK;
    file->aux_given = 0;
    file->aux_kept = 0;
}

bool disk_stop(struct disk *disk)
{
    bool ok = true;
    if (disk->image)
        ok = leftovers_rescue(disk, true);

    mirrors_stop(disk);
    rescues_stop(&disk->rescues);
    trash_stop(&disk->trash);
    buffer_free(&disk->losses);
    buffer_free(&disk->pins);
    free(disk->buckets);
    return ok;
}
