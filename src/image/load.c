/* Choosing the volumes of an image: an archive, a drive's partitions, or one disk in the sector
 * order that suits it best. */
#include "block/container/container.h"
#include "image/check.h"
#include "image/deleted.h"
#include "image/foreign.h"
#include "image/hybrid.h"
#include "image/image.h"
#include "image/layers.h"
#include "image/partitions.h"
#include "image/wreck.h"

#include <assert.h>

/* Replaces whatever was loaded with the volume on the top device. */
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

/* What to add to the news that a disk has no catalog. */
static const char *suspicion(struct device *device)
{
    if (!foreign_may_be_protected(device))
        return "";
    return "; some sectors cannot be read, so it may be copy-protected or damaged";
}

/* Fails, and says as nearly as it can what the top device holds in place of a volume. */
static bool refuse(struct image *image, const char *subject)
{
    enum { HEADER_BLOCK = 2 };
    LOCAL_BUFFER(titles);
    struct device *device = image->device;
    const struct filesystem *wanted = image->options.filesystem;

    const char *excuse = foreign_excuse(device);
    bool has_other_volume = wanted && filesystem_find(device, NULL);
    if (excuse && !has_other_volume)
        return fail(image->error, EINVAL, "%s is %s%s", subject, excuse, suspicion(device));
    if (wanted)
        return fail(image->error, EINVAL, "%s has no %s volume", subject, wanted->title);

    filesystem_list(FILESYSTEMS, true, &titles);
    const char *kind = foreign_kind(device);
    if (kind)
        return fail(image->error, EINVAL, "%s is %s, not a %s disk", subject, kind,
                    buffer_text(&titles));

    if (device->has_gaps && !device_holds(device, block_offset(HEADER_BLOCK), BLOCK_SIZE))
        return fail(image->error, EIO,
                    "block 2, where a volume's header is, cannot be read; the disk may be "
                    "copy-protected or damaged");
    if (foreign_has_floppy_size(device))
        return fail(image->error, EINVAL, "%s is not a %s disk: it has no catalog of those kinds%s",
                    subject, buffer_text(&titles), suspicion(device));
    return fail(image->error, EINVAL, "%s is not a %s disk", subject, buffer_text(&titles));
}

static enum sector_order claimed_order(const struct image *image, const struct device *device)
{
    if (device->order != ORDER_UNKNOWN)
        return device->order;
    return container_order_for(buffer_text(&image->path), device->size);
}

/* For a top device on which no volume is found. */
static bool load_wreck_or_refuse(struct image *image, const char *subject)
{
    /* A shelf has many files that are no disks, and they are not searched for the advice alone. */
    bool is_in_sectors = image->device->size % (BLOCK_SIZE / 2) == 0;
    if (!is_in_sectors && !image->options.deleted)
        return refuse(image, subject);

    struct wreck wreck = wreck_find(image, claimed_order(image, image->device));
    if (wreck.filesystem && image->options.deleted)
        return wreck_load(image, wreck);

    (void)refuse(image, subject);
    if (wreck.filesystem)
        wreck_advise(wreck, image->error);
    return false;
}

/* ---- One disk ---- */

/* A disk as it looks in one sector order. */
struct view {
    struct device *device;
    const struct filesystem *filesystem; /* NULL if none is found so */
};

/* Lower is better. Leaves the view's device on top, and nothing loaded. */
static size_t inconsistency(struct image *image, struct view view)
{
    enum { NOTES_PER_DAMAGE = 16 };
    size_t score = SIZE_MAX;

    image->device = view.device;
    if (load(image, view.filesystem)) {
        struct scan scan = {0};
        scan_image(image, &scan);
        score = scan.damage * NOTES_PER_DAMAGE + scan.notes;
        scan_free(&scan);
    }

    volumes_unload(&image->volumes);
    return score;
}

/* Extensions and headers lie about the sector order, so they only break a tie. */
static bool is_in_dos_order(struct image *image, struct view blocks, struct view sectors)
{
    if (!blocks.filesystem || !sectors.filesystem)
        return sectors.filesystem != NULL;

    bool blocks_are_writable = blocks.filesystem->format != NULL;
    bool sectors_are_writable = sectors.filesystem->format != NULL;
    if (blocks_are_writable != sectors_are_writable)
        return sectors_are_writable;
    if (blocks.filesystem->yields != sectors.filesystem->yields)
        return blocks.filesystem->yields;

    size_t of_blocks = inconsistency(image, blocks);
    size_t of_sectors = inconsistency(image, sectors);
    if (of_sectors != of_blocks)
        return of_sectors < of_blocks;
    return claimed_order(image, blocks.device) == ORDER_DOS;
}

/* A search reads the whole floppy, and one of the two orders is always wrong. So a volume in its
 * usual place, in either order, comes before any that has to be searched for. */
static void find_in_both_orders(const struct filesystem *wanted, struct view *blocks,
                                struct view *sectors)
{
    if (!wanted) {
        blocks->filesystem = filesystem_glance(blocks->device);
        sectors->filesystem = filesystem_glance(sectors->device);
        if (blocks->filesystem || sectors->filesystem)
            return;
    }

    blocks->filesystem = filesystem_find(blocks->device, wanted);
    sectors->filesystem = filesystem_find(sectors->device, wanted);
}

static bool load_in_best_order(struct image *image)
{
    struct view blocks = {.device = image->device};
    struct view sectors = {.device = dos_order_open(image->device)};
    if (!sectors.device)
        return false;

    find_in_both_orders(image->options.filesystem, &blocks, &sectors);
    if (is_in_dos_order(image, blocks, sectors)) {
        image->device = sectors.device;
        return load(image, sectors.filesystem);
    }

    image->device = device_pop(sectors.device);
    return blocks.filesystem ? load(image, blocks.filesystem) : load_wreck_or_refuse(image, "this");
}

/* ---- Drives ---- */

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
    if (device->size <= LARGEST_ON_CARD)
        return false;

    for (const struct filesystem *const *each = FILESYSTEMS; *each; each++)
        if ((*each)->stated_size && (*each)->stated_size(device) > LARGEST_ON_CARD)
            return true;
    return false;
}

static bool load_partition(struct image *image, unsigned number)
{
    const struct partition_map *map = &image->partitions;
    assert(number > 0);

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
    return filesystem ? load(image, filesystem) : load_wreck_or_refuse(image, "that partition");
}

/* ---- The whole ---- */

static bool load_volumes(struct image *image)
{
    const struct filesystem *archive;
    if (!layers_open(image, &archive))
        return false;
    if (image->options.repairing)
        containers_allow_mending(image->device);

    /* In a collection, a choice of partition or file system is meant for the images inside. Any
     * other archive is turned away below, as a disk that lacks them would be. */
    if (archive && (archive->is_collection || !image_options_choose(&image->options)))
        return load(image, archive);

    if (foreign_is_packed_udif(image->device))
        return refuse(image, "this");
    if (!is_one_large_volume(image->device))
        partition_map_read(&image->device, holds_volume, &image->partitions);
    if (image->options.partition)
        return load_partition(image, image->options.partition);
    if (image->partitions.scheme)
        return load(image, &drive_filesystem);

    if (!load_in_best_order(image))
        return false;
    return hybrid_fence_other_half(image);
}

/* Makes a volume read-only if what holds it is, or if a write could worsen its damage. */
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
    assert(image->device == &image->store->device);

    if (!load_volumes(image))
        return false;
    if (image->options.deleted)
        return image_show_remains(image);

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
