#include "image/image.h"

#include "base/charset.h"
#include "block/container/container.h"
#include "image/check.h"
#include "image/foreign.h"
#include "image/layers.h"
#include "image/partitions.h"
#include "volume/change.h"
#include "volume/drive.h"
#include "volume/read.h"

#include <stdlib.h>

static bool load(struct image *image, const struct filesystem *filesystem)
{
    volumes_unload(&image->volumes);
    bool ok = volume_load(&image->volumes, filesystem, image->device) != NULL;
    image->volumes.tree.recording = true;
    return ok;
}

bool image_reload(struct image *image)
{
    return load(image, image->volumes.first->filesystem);
}

static bool refuse(struct image *image, struct device *device, const char *subject)
{
    LOCAL_BUFFER(titles);
    const char *excuse = foreign_excuse(device);
    const char *kind = excuse ? NULL : foreign_kind(device);
    filesystem_list(true, &titles);
    if (excuse)
        return fail(image->error, EINVAL, "%s is %s", subject, excuse);
    if (image->options.filesystem)
        return fail(image->error, EINVAL, "%s has no %s volume", subject,
                    image->options.filesystem->title);
    if (kind)
        return fail(image->error, EINVAL, "%s is %s, not a %s disk", subject, kind,
                    buffer_text(&titles));
    if (device->has_gaps && !device_holds(device, block_offset(2), BLOCK_SIZE))
        return fail(
            image->error, EIO,
            "block 2, where a volume's header is, cannot be read; the disk may be copy-protected");
    return fail(image->error, EINVAL, "%s is not a %s disk", subject, buffer_text(&titles));
}

/* Lower is better. */
static size_t inconsistency(struct image *image, const struct filesystem *filesystem)
{
    struct scan scan = {0};
    if (!load(image, filesystem))
        return SIZE_MAX;
    scan_image(image, &scan);
    scan_free(&scan);
    volumes_unload(&image->volumes);
    return scan.damage * 16 + scan.notes;
}

/* Extensions and headers lie about the sector order, so they only break a tie. */
static bool load_in_best_order(struct image *image, const char *path)
{
    struct device *blocks = image->device;
    struct device *sectors = dos_order_open(blocks);
    if (!sectors)
        return false;
    const struct filesystem *as_blocks = filesystem_find(blocks, image->options.filesystem);
    const struct filesystem *as_sectors = filesystem_find(sectors, image->options.filesystem);
    bool use_sectors = as_sectors != NULL;
    if (as_blocks && as_sectors && as_blocks->yields != as_sectors->yields) {
        use_sectors = as_blocks->yields;
    } else if (as_blocks && as_sectors) {
        enum sector_order hint = blocks->order;
        if (hint == ORDER_UNKNOWN)
            hint = container_order_for(path, blocks->size);
        size_t of_blocks = inconsistency(image, as_blocks);
        image->device = sectors;
        size_t of_sectors = inconsistency(image, as_sectors);
        use_sectors = of_sectors == of_blocks ? hint == ORDER_DOS : of_sectors < of_blocks;
        volumes_unload(&image->volumes);
    }
    image->device = use_sectors ? sectors : device_pop(sectors);
    if (!as_blocks && !as_sectors)
        return refuse(image, blocks, "this");
    return load(image, use_sectors ? as_sectors : as_blocks);
}

static bool holds_volume(struct device *device, uint64_t offset, uint64_t size)
{
    struct device *slice = slice_open(device, offset, size);
    if (!slice)
        return false;
    bool found = filesystem_probe(slice) || foreign_is_volume(slice);
    device_pop(slice);
    return found;
}

/* Such a volume may hold a disk image as a file, just where a drive's next volume would be. */
static bool is_one_large_volume(struct device *device)
{
    enum { LARGEST_ON_CARD = 32 << 20 };
    for (const struct filesystem *const *each = FILESYSTEMS;
         *each && device->size > LARGEST_ON_CARD; each++)
        if ((*each)->stated_size && (*each)->stated_size(device) > LARGEST_ON_CARD)
            return true;
    return false;
}

static bool load_partition(struct image *image, unsigned number)
{
    const struct partition_map *map = &image->partitions;
    if (!map->scheme)
        return fail(image->error, EINVAL, "this image has no partitions");
    if (number > map->count)
        return fail(image->error, EINVAL, "there is no partition %u: the last is %zu", number,
                    map->count);
    const struct partition *partition = &map->partitions[number - 1];
    if (partition->flaw)
        return fail(image->error, EINVAL, "partition %u %s", number, partition->flaw);
    struct device *slice = slice_open(image->device, partition->start, partition->size);
    if (!slice)
        return false;
    image->device = slice;
    const struct filesystem *filesystem = filesystem_find(slice, image->options.filesystem);
    return filesystem ? load(image, filesystem) : refuse(image, slice, "that partition");
}

static bool load_volumes(struct image *image, const char *path)
{
    const struct filesystem *archive;
    if (!layers_open(image, &archive))
        return false;
    if (image->options.repairing)
        containers_allow_mending(image->device);

    if (archive && (archive->is_collection || !image_options_choose(&image->options)))
        return load(image, archive);
    if (!is_one_large_volume(image->device))
        partition_map_read(&image->device, holds_volume, &image->partitions);
    if (image->options.partition)
        return load_partition(image, image->options.partition);
    if (image->partitions.scheme)
        return load(image, &drive_filesystem);
    return load_in_best_order(image, path) && image_fence_other_half(image);
}

static void guard(struct volume *volume)
{
    const struct node *outside = volume->root->parent;
    if (!volume->read_only)
        volume->read_only = outside ? outside->volume->read_only : store_doubt(volume->set->store);
    if (volume->read_only)
        return;
    struct scan scan = {0};
    scan_volume(volume, &scan);
    if (scan.damage || scan.failed) {
        buffer_print(&volume->refusal, "the disk is damaged (");
        scan_describe_worst(&scan, &volume->refusal);
        buffer_print(&volume->refusal, "); run `orchardfs check --repair`");
        volume->read_only = buffer_text(&volume->refusal);
    }
    scan_free(&scan);
}

bool image_load(struct image *image)
{
    if (!load_volumes(image, buffer_text(&image->path)))
        return false;

    if (!image->options.repairing)
        FOR_EACH_VOLUME (volume, &image->volumes)
            guard(volume);
    return true;
}

void image_strip(struct image *image)
{
    volumes_unload(&image->volumes);
    while (image->device != &image->store->device)
        image->device = device_pop(image->device);
    buffer_free(&image->volumes.other_half);
}

struct image *image_open_medium(struct medium *medium, const char *path,
                                const struct image_options *options)
{
    struct error *error = medium->error;
    medium->traffic = options->traffic;
    struct store *store = store_open(medium);
    struct image *image = store ? malloc(sizeof *image) : NULL;
    if (!image) {
        if (store) {
            device_pop(&store->device);
            (void)fail_memory(error);
        }
        return NULL;
    }
    *image = (struct image){
        .error = error,
        .options = *options,
        .store = store,
        .device = &store->device,
        .volumes = {
            .error = error, .store = store, .options = options->volume, .fixed_time = NO_DATE}};
    store->sync_each_commit = options->sync;
    store->takes_turns = options->access == ACCESS_SHARED;
    buffer_print(&image->path, "%s", path);
    if (options->watched && (store->watch = watch_open(medium)))
        store->watch->status = store->seen;
    if ((!options->watched || store->watch) && image_load(image))
        return image;
    image_close(image);
    return NULL;
}

struct image *image_open(const char *path, const struct image_options *options, struct error *error)
{
    struct medium *medium = file_medium_open(path, options->access, error);
    return medium ? image_open_medium(medium, path, options) : NULL;
}

bool image_close(struct image *image)
{
    if (!image)
        return true;
    store_abort(image->store);
    bool ok = store_sync(image->store);
    image_strip(image);
    device_pop(image->device);
    buffer_free(&image->path);
    free(image);
    return ok;
}

const char *image_read_only(const struct image *image)
{
    const char *reason = NULL;
    FOR_EACH_VOLUME (volume, &image->volumes) {
        if (!volume->read_only && !volume->root->sealed)
            return NULL;
        reason = reason ? reason : volume->read_only;
    }
    return reason;
}

size_t image_weight(const struct image *image)
{
    enum { NODE_WEIGHT = 320 }; /* with its name, and its share of the index */

    size_t weight = (size_t)CACHE_LINES * CACHE_LINE;
    weight += (size_t)image->volumes.tree.last_id * NODE_WEIGHT;
    for (const struct device *device = image->device; device; device = device->below)
        weight += device->weight;
    return weight;
}

struct image *image_of(const struct volume *volume)
{
    return (struct image *)(void *)((uint8_t *)volume->set - offsetof(struct image, volumes));
}

bool image_finish(struct image *image, bool ok)
{
    return volumes_finish(&image->volumes, image->device, ok);
}

void image_describe_containers(const struct image *image, struct buffer *text)
{
    LOCAL_BUFFER(list);
    if (image->partitions.scheme)
        buffer_print(&list, "%s", image->partitions.scheme);
    for (const struct device *device = image->device; device; device = device->below) {
        if (device->container && list.size)
            buffer_prepend(&list, SPAN_OF_TEXT(", "));
        if (device->container)
            buffer_prepend(&list, span_of_string(device->container));
    }
    buffer_print(text, "%s", list.size ? buffer_text(&list) : "raw");
}

struct node *image_find(struct image *image, const char *path)
{
    LOCAL_BUFFER(composed);
    struct node *node = image->volumes.tree.root;
    if (!utf8_compose(span_of_string(path), &composed))
        node = NULL;
    char *rest = (char *)composed.data;
    for (char *name; node && (name = strsep(&rest, "/"));) {
        if (name[0] && !node->is_folder) {
            error_set(image->error, ENOTDIR, "%s: %s is not a folder", path, node_name(node));
            return NULL;
        }
        if (strcmp(name, "..") == 0)
            node = node->parent ? node->parent : node;
        else if (name[0] && strcmp(name, ".") != 0)
            node = tree_find(&image->volumes.tree, drive_folder_for(node, name), name);
    }
    if (!node)
        error_set(image->error, ENOENT, "%s: no such file or folder on the disk", path);
    return node;
}
