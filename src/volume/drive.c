/* A partitioned drive, as a volume whose root holds a folder for each partition. */
#include "volume/drive.h"

#include "image/image.h"
#include "volume/scan/scan.h"

#include <stdio.h>

static bool drive_load(struct volume *volume)
{
    const struct partition_map *map = &volume->image->partitions;
    volume->root->sealed = true;
    for (size_t i = 0; i < map->count; i++) {
        const struct partition *partition = &map->partitions[i];
        struct volume *grafted;
        char prefix[24];
        if (partition->flaw)
            return fail(volume->error, EINVAL,
                        "partition %zu %s; a sound one can be opened alone, with --partition N",
                        i + 1, partition->flaw);
        snprintf(prefix, sizeof prefix, "%zu-", i + 1);
        if (!volume_graft(volume->root, partition->start, partition->size,
                          volume->image->options.filesystem, prefix, &grafted))
            return false;
        if (grafted)
            grafted->partition = (unsigned)i + 1;
    }

    const struct image_options *options = &volume->image->options;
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
        buffer_print(text, "%sPartition %s\n", i ? "\n" : "", node_name(root));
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
    .fold = fold_ascii,
    .load = drive_load,
    .space = drive_space,
    .check = drive_check,
    .catalog = drive_catalog,
};

struct node *drive_folder_for(struct node *folder, const char *name)
{
    bool is_drive = folder->volume->filesystem == &drive_filesystem;
    if (!is_drive || node_child_count(folder) != 1)
        return folder;

    bool names_the_volume = tree_find(folder->volume->tree, folder, name);
    return names_the_volume ? folder : node_child(folder, 0);
}

bool folder_takes_files(const struct node *folder)
{
    struct error *error = folder->volume->error;
    if (!folder->sealed)
        return true;

    bool is_drive = folder->volume->filesystem == &drive_filesystem;
    if (!is_drive || !node_child_count(folder))
        return fail(error, EPERM, "this folder holds only volumes; go into one of them");
    return fail(error, EPERM,
                "a drive holds only volumes; go into one, such as %s, or give --partition N",
                node_name(node_child(folder, 0)));
}
