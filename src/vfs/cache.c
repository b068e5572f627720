#include "vfs/cache.h"

#include "os/system.h"
#include "vfs/disk/trash_view.h"
#include "vfs/nested.h"
#include "vfs/shelf/files.h"

#include <assert.h>
#include <stdlib.h>

enum {
    MOST_OPEN = 48,
    USUAL_WEIGHT = 32 << 20,
    MOST_WEIGHT = 768 << 20, /* with those that are hot */
    ALWAYS_KEPT = 2,
};

#define STAYS_HOT (5 * SECOND)

/* ---- Opening ---- */

static void weigh(struct vfs *vfs, struct opened *opened)
{
    vfs->open_weight -= opened->weight;
    opened->weight = opened->copy.memory.capacity;
    if (opened->disk && opened->disk != vfs->direct)
        opened->weight += image_weight(opened->disk->image);
    vfs->open_weight += opened->weight;
}

/* To read a nested file is to read those around it. */
static void note_use(struct vfs *vfs, struct opened *opened)
{
    if (opened->item->is_nested)
        note_use(vfs, opened->item->parent->opened);

    TAILQ_REMOVE(&vfs->opened, opened, by_use);
    TAILQ_INSERT_TAIL(&vfs->opened, opened, by_use);
    if (opened->is_hot)
        opened->used_at = system_nanoseconds();
}

static struct opened *new_opened(struct vfs *vfs, struct item *item)
{
    struct opened *opened = malloc(sizeof *opened);
    if (!opened) {
        (void)fail_memory(vfs->error);
        return NULL;
    }

    *opened = (struct opened){.vfs = vfs, .item = item, .files = {-1, -1}};
    opened->loan.status[IMAGE_FILE] =
        (struct file_status){true, item->facts.size, item->facts.modified, item->facts.changed};
    return opened;
}

static void enlist(struct vfs *vfs, struct opened *opened)
{
    struct item *item = opened->item;

    vfs->openings++;
    opened->is_hot = item->evicted_at && vfs->openings - item->evicted_at <= MOST_OPEN;
    TAILQ_INSERT_TAIL(&vfs->opened, opened, by_use);
    vfs->open_count++;
    item->opened = opened;
}

struct opened *cache_open(struct vfs *vfs, struct item *item)
{
    if (!item->opened) {
        struct opened *opened = new_opened(vfs, item);
        if (!opened)
            return NULL;

        bool is_open = item->is_nested ? nested_open(vfs, opened) : shelf_open_file(vfs, opened);
        if (!is_open) {
            free(opened);
            return NULL;
        }
        enlist(vfs, opened);
    }

    note_use(vfs, item->opened);
    return item->opened;
}

/* Takes over the image, also on failure. */
static bool start_disk(struct vfs *vfs, struct opened *opened, struct image *image)
{
    opened->disk = malloc(sizeof *opened->disk);
    if (!opened->disk) {
        image_close(image);
        return fail_memory(vfs->error);
    }

    disk_start(opened->disk, image, &vfs->options.disk, &vfs->memos);
    return true;
}

static bool stop_disk(struct opened *opened)
{
    if (!opened->disk)
        return true;

    bool is_rescued = disk_stop(opened->disk);
    bool is_synced = image_close(opened->disk->image);
    free(opened->disk);
    keys_free(&opened->keys);
    buffer_free(&opened->listing);
    opened->disk = NULL;
    opened->listed = NULL;
    return is_rescued && is_synced;
}

static void append_real_path(const struct vfs *vfs, const struct item *item, struct buffer *path)
{
    if (!item->parent) {
        buffer_append(path, buffer_span(&vfs->shelf_path));
        return;
    }

    append_real_path(vfs, item->parent, path);
    bool has_slash = path->size && path->data[path->size - 1] == '/';
    buffer_print(path, "%s%s", has_slash ? "" : "/", item->name);
}

/* For an image that is one of the host's files. */
static struct kept_source trash_of(struct vfs *vfs, const struct item *item)
{
    LOCAL_BUFFER(path);
    append_real_path(vfs, item, &path);

    trash_turn_to(&vfs->trash, buffer_text(&path));
    return trash_as_source(&vfs->trash);
}

static struct image *open_image(struct vfs *vfs, struct opened *opened)
{
    const struct item *item = opened->item;
    struct image_options options = vfs->options.image;
    options.watched = false;
    options.keeps_zip = item->keeps_zip;
    if (nested_lies_on_disk(item)) {
        options.partition = 0;
        options.filesystem = NULL;
    }

    if (item->is_on_way)
        options.deleted = false;
    if (options.deleted && !item->is_nested)
        options.kept = trash_of(vfs, item);

    if (!item->is_nested)
        shelf_prepare_image(vfs, opened);
    struct medium *medium = lent_medium_open(&opened->loan, vfs->error);
    if (!medium)
        return NULL;

    if (item->is_nested)
        medium->zip_depth = item->parent->opened->disk->image->device->zip_depth;
    return image_open_medium(medium, item->name, &options);
}

struct disk *cache_enter(struct vfs *vfs, struct item *item)
{
    struct opened *opened = cache_open(vfs, item);
    if (!opened)
        return NULL;
    if (opened->disk)
        return opened->disk;

    struct image *image = open_image(vfs, opened);
    note_use(vfs, opened);
    if (!image || !start_disk(vfs, opened, image))
        return NULL;

    if (!keys_give(&opened->keys, &image->volumes.tree)) {
        stop_disk(opened);
        (void)fail_memory(vfs->error);
    }
    weigh(vfs, opened);
    return opened->disk;
}

bool cache_adopt(struct vfs *vfs, struct item *item, struct image *image)
{
    struct opened *opened = new_opened(vfs, item);
    if (!opened) {
        image_close(image);
        return false;
    }

    enlist(vfs, opened);
    if (!start_disk(vfs, opened, image))
        return false;
    vfs->direct = opened->disk;
    return true;
}

/* ---- Closing ---- */

static bool close_opened(struct vfs *vfs, struct opened *opened)
{
    bool ok = stop_disk(opened);
    shelf_close_file(opened);

    TAILQ_REMOVE(&vfs->opened, opened, by_use);
    vfs->open_count--;
    vfs->open_weight -= opened->weight;
    free(opened);
    return ok;
}

bool cache_close(struct vfs *vfs, struct item *item)
{
    struct opened *opened = item->opened;
    if (!opened)
        return true;

    item->opened = NULL;
    for (size_t i = 0; item->kind == ITEM_IMAGE && i < item_child_count(item); i++)
        cache_close(vfs, item_child(item, i));
    return close_opened(vfs, opened);
}

/* ---- The budget ---- */

static bool is_or_holds(const struct item *outer, const struct item *item)
{
    while (item != outer && item->is_nested)
        item = item->parent;
    return item == outer;
}

static bool may_close(const struct vfs *vfs, const struct opened *opened)
{
    const struct opened *last = TAILQ_LAST(&vfs->opened, opened_queue);
    return opened->item != vfs->top && !is_or_holds(opened->item, last->item);
}

static struct item *oldest_open(const struct vfs *vfs)
{
    struct opened *each;
    TAILQ_FOREACH(each, &vfs->opened, by_use)
    if (may_close(vfs, each))
        return each->item;
    return NULL;
}

/* The last few stay whatever they weigh, and so do those that several readers take turns with.
 * Otherwise each read of a large image would unpack it again. */
static struct item *oldest_heavy(const struct vfs *vfs)
{
    int64_t now = system_nanoseconds();
    struct item *oldest = NULL;
    size_t heavy = 0;

    struct opened *each;
    TAILQ_FOREACH(each, &vfs->opened, by_use)
    {
        if (!each->weight)
            continue;
        heavy++;

        bool is_in_demand = each->is_hot && now - each->used_at < STAYS_HOT;
        bool is_spared = is_in_demand && vfs->open_weight <= MOST_WEIGHT;
        if (!oldest && !is_spared && may_close(vfs, each))
            oldest = each->item;
    }
    return heavy > ALWAYS_KEPT ? oldest : NULL;
}

void vfs_make_room(struct vfs *vfs)
{
    if (vfs->direct)
        tree_sweep(&vfs->direct->image->volumes.tree);
    if (vfs->open_count <= 1)
        return;

    /* An archive gains weight as its members are read. */
    struct item *used = TAILQ_LAST(&vfs->opened, opened_queue)->item;
    weigh(vfs, used->opened);
    for (; used->is_nested; used = used->parent)
        weigh(vfs, used->parent->opened);

    while (vfs->open_count > MOST_OPEN) {
        struct item *oldest = oldest_open(vfs);
        assert(oldest);
        cache_close(vfs, oldest);
    }

    while (vfs->open_weight > USUAL_WEIGHT) {
        struct item *oldest = oldest_heavy(vfs);
        if (!oldest)
            break;
        oldest->evicted_at = vfs->openings;
        cache_close(vfs, oldest);
    }
}
