#include "image/partitions.h"

#include "image/image.h"
#include "volume/scan/scan.h"

#include <stdio.h>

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
    return true;
}

static bool drive_load(struct volume *volume)
{
    const struct partition_map *map = &image_of(volume)->partitions;
    const struct image_options *options = &image_of(volume)->options;

    volume->root->sealed = true;
    for (size_t i = 0; i < map->count; i++) {
        const struct partition *partition = &map->partitions[i];
        if (partition->flaw)
            return fail(volume->error, EINVAL,
                        "partition %zu %s; a sound one can be opened alone, with --partition N",
                        i + 1, partition->flaw);
        if (!graft_partition(volume, partition, (unsigned)i + 1))
            return false;
    }

    if (node_child_count(volume->root))
        return true;
    if (options->filesystem)
        return fail(volume->error, EINVAL, "no partition of this %s drive holds a %s volume",
                    map->scheme, options->filesystem->title);
    if (options->list_partitions)
        return true;
    return fail(volume->error, EINVAL,
                "no partition of this %s drive holds a volume that can be opened; "
                "`orchardfs info` lists what they hold",
                map->scheme);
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

/* The map was checked when it was read, and each partition is checked as a volume. */
static void drive_check(struct volume *volume, struct scan *scan)
{
    (void)volume;
    (void)scan;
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
