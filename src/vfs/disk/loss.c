#include "vfs/disk/loss.h"

#include "vfs/disk/file.h"
#include "volume/script.h"

enum { LARGEST_DATA = 16 << 20 };

/* A file in the trash that the open transaction has put there, or may take back. */
struct loss {
    struct trashed *trashed; /* NULL if it could not be kept */
    const struct node *node; /* NULL if an earlier transaction lost it */
    bool has_heir;
};

static struct loss *find_loss(const struct disk *disk, const struct node *node)
{
    struct loss *losses = BUFFER_ITEMS(&disk->losses, struct loss);

    for (size_t i = 0; i < BUFFER_COUNT(&disk->losses, struct loss); i++)
        if (losses[i].node == node)
            return &losses[i];
    return NULL;
}

/* Takes over the caller's hold. Returns false if memory has run out, and the file then stays. */
static bool add_loss(struct disk *disk, struct loss loss)
{
    BUFFER_PUSH(&disk->losses, loss);
    if (!disk->losses.failed)
        return true;

    disk->losses.failed = false;
    trashed_release(loss.trashed);
    return false;
}

/* The path that a mount of the whole image shows, whatever the options of this one. */
static void append_usual_path(const struct node *node, struct buffer *path)
{
    const struct volume *volume = node->volume;
    unsigned partition = image_of(volume)->options.partition;

    if (partition) {
        char name[SPELLING_SIZE];
        volume_spell_name(volume, name);
        buffer_print(path, "%u-%s/", partition, name);
    }
    node_path(volume->filesystem->has_folders ? node->parent : volume->root, path);

    bool needs_slash = path->size && path->data[path->size - 1] != '/';
    buffer_print(path, "%s%s", needs_slash ? "/" : "", node_name(node));
}

static void tell_of_failure(struct disk *disk, const struct error *error)
{
    LOCAL_BUFFER(line);

    if (disk->told_of_trash)
        return;
    disk->told_of_trash = true;

    buffer_print(&line, "the trash cannot be used, so forks that are removed are not kept: %s",
                 error->message);
    disk->log(disk->log_context, buffer_text(&line));
}

static struct trashed *put_in_trash(struct disk *disk, struct node *node, bool with_all_data)
{
    LOCAL_BUFFER(path);
    struct whole_file file;
    struct error error;

    append_usual_path(node, &path);
    whole_file_of(node, &file);

    struct trashed *trashed = NULL;
    if (with_all_data || node->entry.size[DATA_FORK] <= LARGEST_DATA)
        trashed = trash_put(&disk->trash, &file, buffer_text(&path), &error);
    if (trashed)
        return trashed;

    /* The data is too large, cannot be read, or does not fit. The fork alone may do. */
    file.forks[DATA_FORK] = (struct reader){0};
    file.has[DATA_FORK] = false;
    trashed = trash_put(&disk->trash, &file, buffer_text(&path), &error);
    if (!trashed)
        tell_of_failure(disk, &error);
    return trashed;
}

struct trashed *loss_keep(struct disk *disk, struct node *node, bool with_all_data)
{
    if (!disk->trash.root.size || !has_fork(node) || node_is_removed(node))
        return NULL;

    const struct loss *known = find_loss(disk, node);
    if (known)
        return known->trashed;

    struct loss loss = {.trashed = put_in_trash(disk, node, with_all_data), .node = node};
    return add_loss(disk, loss) ? loss.trashed : NULL;
}

bool loss_is_spared(const struct disk *disk, struct node *node)
{
    uint64_t heir = file_peek(node)->heir;
    if (!heir)
        return false;

    FOR_EACH_NODE (each, disk->image->volumes.tree.root)
        if (each->id == heir)
            return reader_equal(node_reader(each, RESOURCE_FORK), node_reader(node, RESOURCE_FORK));
    return false;
}

void loss_announce(void *context, struct node *node)
{
    struct disk *disk = context;

    if (!disk->trash.root.size)
        return;
    if (node != disk->kept_already && !loss_is_spared(disk, node))
        loss_keep(disk, node, false);
}

static bool holds_same_fork(struct disk *disk, struct node *heir, const struct trashed *trashed)
{
    return reader_equal(node_reader(heir, RESOURCE_FORK),
                        trashed_fork(trashed, RESOURCE_FORK, disk->error));
}

void losses_note_heir(struct disk *disk, struct node *heir, struct trashed *earlier)
{
    if (earlier)
        add_loss(disk, (struct loss){.trashed = trashed_hold(earlier)});

    struct loss *losses = BUFFER_ITEMS(&disk->losses, struct loss);
    for (size_t i = 0; i < BUFFER_COUNT(&disk->losses, struct loss); i++)
        if (losses[i].trashed && holds_same_fork(disk, heir, losses[i].trashed))
            losses[i].has_heir = true;
}

void losses_settle(struct disk *disk, bool is_committed)
{
    struct loss *losses = BUFFER_ITEMS(&disk->losses, struct loss);

    /* After a write that failed, only recovery can tell what the image holds. */
    bool is_undone = !is_committed && !disk->image->store->halted;

    for (size_t i = 0; i < BUFFER_COUNT(&disk->losses, struct loss); i++) {
        struct loss *loss = &losses[i];
        bool never_left = is_undone && loss->node;
        bool has_stayed = is_committed && loss->has_heir;

        if (loss->trashed && (never_left || has_stayed))
            loss->trashed->is_withdrawn = true;
        trashed_release(loss->trashed);
    }
    buffer_resize(&disk->losses, 0);
}
