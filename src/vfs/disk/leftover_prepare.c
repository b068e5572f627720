/* Making a leftover: what is copied of a file, and where its forks wait. */
#include "vfs/disk/leftover.h"

#include "base/io.h"
#include "vfs/disk/loss.h"
#include "vfs/disk/text.h"

#include <stdlib.h>

static struct leftover *out_of_memory(struct disk *disk)
{
    (void)fail_memory(disk->error);
    return NULL;
}

/* `name` is what the file was called by the user, and `stored_name` by the disk. */
static struct leftover *new_leftover(struct disk *disk, struct node *folder, const char *name,
                                     const char *stored_name, enum life life)
{
    LOCAL_BUFFER(path);
    node_path(folder, &path);
    buffer_print(&path, "%s%s", path.size ? "/" : "", stored_name);

    if (!disk->buckets)
        disk->buckets = calloc(LEFTOVER_BUCKETS, sizeof *disk->buckets);
    if (!disk->buckets || path.failed)
        return out_of_memory(disk);

    struct node *node = tree_new_node(&disk->image->volumes.tree, folder->volume);
    struct file *file = node ? file_of(node) : NULL;
    if (!file)
        return out_of_memory(disk);

    size_t name_size = strlen(name) + 1;
    size_t path_size = path.size + 1;
    struct leftover *leftover = malloc(sizeof *leftover + name_size + path_size);
    if (!leftover)
        return out_of_memory(disk);

    *leftover = (struct leftover){.node = node,
                                  .folder = folder,
                                  .process = disk_caller(disk),
                                  .is_brief = life == REMOVED || life == RENAMED,
                                  .path = leftover->name + name_size};
    memcpy(leftover->name, name, name_size);
    memcpy(leftover->path, buffer_text(&path), path_size);

    file->leftover = leftover;
    file->life = life;
    disk_pin(disk, node);
    disk_pin(disk, folder);
    return leftover;
}

static bool set_aside(struct leftover *leftover, struct node *node, enum fork fork)
{
    return file_keep_bytes(leftover->node, fork, file_fork(node, fork));
}

/* Only where there is no trash does a fork have to wait in memory. */
static bool keep_forks(struct disk *disk, struct leftover *leftover, struct node *node)
{
    struct file *copy = leftover->node->state;
    bool stays_on_disk = copy->life == RENAMED;

    /* The next text of this name takes its habits from the old. */
    bool needs_data = life_awaits_rescue(copy->life) || text_is_converted(disk, node);

    bool is_lost = !stays_on_disk && !loss_is_spared(disk, node);
    struct trashed *trashed = is_lost ? loss_keep(disk, node, needs_data) : NULL;
    if (trashed && (trashed->has_data || !needs_data)) {
        copy->trashed = trashed_hold(trashed);
        return true;
    }

    if (needs_data && !set_aside(leftover, node, DATA_FORK))
        return false;
    if (!has_fork(node))
        return true;
    if (!stays_on_disk)
        return set_aside(leftover, node, RESOURCE_FORK);

    leftover->original = node;
    disk_pin(disk, node);
    return true;
}

static bool copy_file(struct disk *disk, struct leftover *leftover, struct node *node)
{
    struct file *copy = leftover->node->state;
    const struct file *file = file_peek(node);

    leftover->node->entry = node->entry;
    leftover->life_before = file->life;
    leftover->has_new_sidecar = file->sidecar == SIDECAR_GIVEN;
    copy->own_types = file->own_types;
    copy->time = file->time;
    copy->sidecar_time = file->sidecar_time;

    /* mv gives up on a sidecar whose inode number changes, as its file goes, while it is copied. */
    if (copy->life == MOVED || copy->life == MOVED_UNREAD)
        copy->shown_id = node->id;

    if (life_awaits_rescue(copy->life)) {
        uint64_t size = (uint64_t)node->entry.size[DATA_FORK] + node->entry.size[RESOURCE_FORK];
        if (!rescue_is_possible(&disk->rescues, size + disk->leftover_bytes, disk->error))
            return false;
    }

    return keep_forks(disk, leftover, node);
}

/* Returns `leftover`, which may be NULL, as a copy of the file; or discards it and returns NULL. */
static struct leftover *filled_from(struct disk *disk, struct leftover *leftover, struct node *node)
{
    if (!leftover)
        return NULL;
    if (copy_file(disk, leftover, node))
        return leftover;

    leftover_discard(disk, leftover);
    return NULL;
}

struct leftover *leftover_prepare(struct disk *disk, struct node *node, enum life life)
{
    struct leftover *leftover =
        new_leftover(disk, node->parent, given_name(node), node_name(node), life);
    return filled_from(disk, leftover, node);
}

struct leftover *leftover_prepare_unstored(struct disk *disk, struct node *folder, const char *name,
                                           struct reader bytes)
{
    struct leftover *leftover = new_leftover(disk, folder, name, name, UNSTORED);
    if (!leftover)
        return NULL;

    /* The whole sidecar, header and all, lies where a fork would. */
    if (file_keep_bytes(leftover->node, RESOURCE_FORK, bytes))
        return leftover;

    leftover_discard(disk, leftover);
    return NULL;
}

bool leftover_prepare_for_old_name(struct disk *disk, struct node *node, struct leftover **dropped)
{
    *dropped = NULL;
    if (!has_fork(node) || file_peek(node)->fork_was_read)
        return true;

    const struct leftover *old = leftover_of_old_name(disk, node);
    if (!old)
        return true;

    struct leftover *leftover =
        new_leftover(disk, old->folder, old->name, path_leaf(old->path), DROPPED);
    *dropped = filled_from(disk, leftover, node);
    return *dropped != NULL;
}
