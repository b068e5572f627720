#include "image/partitions.h"

#include "image/foreign.h"
#include "image/image.h"
#include "volume/scan/scan.h"

#include <stdio.h>

/* A partition may pass the end of an image that was cut short, and then the drive's stated size or
 * the volume's own bears it out. If neither does, the map is wrong, and may be about the others. */
static bool has_false_size(const struct partition_map *map, const struct partition *partition,
                           const struct volume *volume)
{
    uint64_t present = volume->device->size;
    if (partition->size <= present || map->count == 1)
        return false;

    bool fits_drive = partition->start + partition->size <= map->drive_size;
    bool is_volume_cut = volume->size > present;
    return !fits_drive && !is_volume_cut;
}

/* A partition that holds no volume of the wanted kind is left out. */
static bool graft_partition(struct volume *drive, const struct partition *partition,
                            unsigned number)
{
    struct device *slice = slice_open(drive->device, partition->start, partition->size);
    if (!slice)
        return false;

    const struct filesystem *found = filesystem_find(slice, image_of(drive)->options.filesystem);
    if (!found) {
        device_pop(slice);
        return true;
    }

    char prefix[24];
    snprintf(prefix, sizeof prefix, "%u-", number);
    struct volume *grafted = volume_graft(drive->root, found, slice, prefix);
    if (!grafted)
        return false;

    grafted->partition = number;
    if (has_false_size(&image_of(drive)->partitions, partition, grafted))
        return fail(drive->error, EINVAL,
                    "the map says that partition %u runs past the end of the image, though its "
                    "volume does not; each partition can be opened alone, with --partition N",
                    number);
    return true;
}

/* Fails, and says why no partition was grafted. */
static bool refuse_empty(struct volume *drive)
{
    const struct partition_map *map = &image_of(drive)->partitions;
    const struct filesystem *wanted = image_of(drive)->options.filesystem;

    for (size_t i = 0; i < map->count; i++)
        if (map->partitions[i].is_missing)
            return fail(drive->error, EINVAL, "partition %zu %s", i + 1, map->partitions[i].flaw);

    if (wanted)
        return fail(drive->error, EINVAL, "no partition of this %s drive holds a %s volume",
                    map->scheme, wanted->title);
    if (foreign_is_iso_9660(drive->device))
        return fail(drive->error, EINVAL,
                    "this is an ISO 9660 disc, and none of its partitions holds a volume that can "
                    "be opened");
    return fail(drive->error, EINVAL,
                "no partition of this %s drive holds a volume that can be opened; "
                "`orchardfs info` lists what they hold",
                map->scheme);
}

static bool drive_load(struct volume *volume)
{
    const struct partition_map *map = &image_of(volume)->partitions;
    const struct image_options *options = &image_of(volume)->options;

    /* It may start with a plain map, and pass for a drive that was cut short. */
    if (foreign_is_packed_udif(volume->device))
        return fail(volume->error, EINVAL, "this is %s", foreign_excuse(volume->device));

    volume->root->sealed = true;
    for (size_t i = 0; i < map->count; i++) {
        const struct partition *partition = &map->partitions[i];
        if (partition->is_foreign || partition->is_missing)
            continue;
        if (partition->flaw)
            return fail(volume->error, EINVAL,
                        "partition %zu %s; a sound one can be opened alone, with --partition N",
                        i + 1, partition->flaw);
        if (!graft_partition(volume, partition, (unsigned)i + 1))
            return false;
    }

    bool may_be_empty = options->list_partitions && !options->filesystem;
    if (!node_child_count(volume->root) && !may_be_empty)
        return refuse_empty(volume);
    return true;
}

static struct space drive_space(const struct volume *volume)
{
    struct space sum = {.unit = BLOCK_SIZE};
    for (size_t i = 0; i < node_child_count(volume->root); i++) {
        const struct volume *inner = node_child(volume->root, i)->volume;
        struct space space = inner->filesystem->space(inner);
        sum.total += space.total * space.unit / BLOCK_SIZE;
        sum.free += space.free * space.unit / BLOCK_SIZE;
    }
    return sum;
}

/* Each partition that is there is checked as a volume. One that is not puts no other at risk. */
static void drive_check(struct volume *volume, struct scan *scan)
{
    const struct partition_map *map = &image_of(volume)->partitions;

    for (size_t i = 0; i < map->count; i++)
        if (map->partitions[i].is_missing)
            scan_report(scan, FINDING_DECORATION, volume->root, "partition %zu %s", i + 1,
                        map->partitions[i].flaw);
}

static void drive_catalog(struct node *node, struct buffer *text)
{
    for (size_t i = 0; i < node_child_count(node); i++) {
        struct node *root = node_child(node, i);
        if (i > 0)
            buffer_append_byte(text, '\n');
        buffer_print(text, "Partition %s\n", node_name(root));
        root->volume->filesystem->catalog(root, text);
    }
}

static bool allows_nothing(uint8_t byte, size_t index)
{
    (void)byte;
    (void)index;
    return false;
}

const struct filesystem drive_filesystem = {
    .id = "partitioned",
    .title = "partitioned drive",
    .file_names = {.allows = allows_nothing, .text = "a drive holds only volumes"},
    .is_drive = true,
    .fold = fold_ascii,
    .load = drive_load,
    .space = drive_space,
    .check = drive_check,
    .catalog = drive_catalog,
};
