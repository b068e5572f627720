/* The vtable, and what concerns a volume as a whole. */
#include "fs/mfs/mfs.h"

#include "fs/filesystems.h"
#include "volume/metadata/finder.h"
#include "volume/startup.h"

#include <utf8proc.h>

enum {
    UNITS_IN_CLUMP = 8,
};

/* Case is ignored, for accented letters too, but accents are not. */
static int32_t mfs_fold(int32_t character)
{
    return character < 0 ? character : utf8proc_tolower(character);
}

static bool allows_in_file_name(uint8_t byte, size_t index)
{
    (void)byte;
    (void)index;
    return true;
}

static bool mfs_probe(struct device *device)
{
    struct mfs mfs;
    return mfs_read_header(device, &mfs);
}

static bool mfs_load(struct volume *volume)
{
    struct mfs *mfs = mfs_of(volume);
    if (!mfs_read_header(volume->device, mfs))
        return fail(volume->error, EIO, "the MFS header cannot be read");

    struct span header = mfs_header(mfs);
    volume->size = MAX(mfs_unit_offset(mfs, FIRST_UNIT + mfs->units),
                       block_offset(mfs->directory_start + mfs->directory_blocks));
    volume->name = name_of(get_counted(header, HEADER_NAME, VOLUME_NAME_LIMIT));

    struct metadata *root = &volume->root->entry.metadata;
    root->created = date_from_mac(get_be32(header, HEADER_CREATED));
    root->modified = MAX(date_from_mac(get_be32(header, HEADER_BACKED_UP)), root->created);

    bool is_locked = get_be16(header, HEADER_ATTRIBUTES) & VOLUME_LOCKS;
    if (is_locked && !volume->read_only)
        volume->read_only = "the MFS volume is locked";

    if (!mfs_load_directory(volume))
        return false;
    return volume->options->finder_folders ? mfs_load_folders(volume) : true;
}

static bool mfs_set_name(struct volume *volume, struct span name)
{
    put_counted(mfs_header(mfs_of(volume)), HEADER_NAME, VOLUME_NAME_LIMIT, name);
    return true;
}

static bool mfs_make_bootable(struct volume *volume, struct volume *source)
{
    static const char *const names[] = {"System", "Finder", NULL};
    if (!startup_copy_files(volume, source, names))
        return false;

    /* Their folder stays behind, in the other disk's Desktop file. */
    for (size_t i = 0; i < node_child_count(volume->root); i++) {
        struct node *file = node_child(volume->root, i);
        struct metadata change = file->entry.metadata;
        put_be16(SPAN(change.finder_info), FINDER_FOLDER, 0);
        if (!node_update(file, &change))
            return false;
    }
    return startup_copy_boot_blocks(volume, source);
}

struct layout {
    size_t blocks, first_unit_block, unit_size;
};

/* As Mac OS lays out a disk of that many bytes, or NULL if it does not. */
static const struct layout *layout_for(uint64_t size)
{
    static const struct layout layouts[] = {{800, 16, 1024}, {1600, 30, 2048}, {2880, 50, 3072}};

    for (size_t i = 0; i < COUNT(layouts); i++)
        if (size == block_offset(layouts[i].blocks))
            return &layouts[i];
    return NULL;
}

static bool mfs_format(struct device *disk, struct span name, wall_time now)
{
    const struct layout *layout = layout_for(disk->size);
    if (!layout)
        return fail(disk->error, EINVAL, "an MFS disk is 400K, 800K or 1440K");

    size_t directory_start = HEADER_BLOCK + HEADER_BLOCKS;
    uint64_t spare = block_offset(layout->blocks - HEADER_BLOCKS);
    uint64_t units = (spare - block_offset(layout->first_unit_block)) / layout->unit_size;

    uint8_t bytes[HEADER_SIZE] = {0};
    struct span header = SPAN(bytes);
    put_be16(header, 0, SIGNATURE);
    put_be32(header, HEADER_CREATED, date_to_mac(now));
    put_be32(header, HEADER_BACKED_UP, date_to_mac(now));
    put_be16(header, HEADER_DIRECTORY_START, directory_start);
    put_be16(header, HEADER_DIRECTORY_BLOCKS, layout->first_unit_block - directory_start);
    put_be16(header, HEADER_UNITS, units);
    put_be32(header, HEADER_UNIT_SIZE, layout->unit_size);
    put_be32(header, HEADER_CLUMP_SIZE, layout->unit_size * UNITS_IN_CLUMP);
    put_be16(header, HEADER_FIRST_UNIT_BLOCK, layout->first_unit_block);
    put_be32(header, HEADER_NEXT_FILE_NUMBER, 1);
    put_be16(header, HEADER_FREE_UNITS, units);
    put_counted(header, HEADER_NAME, VOLUME_NAME_LIMIT, name);

    if (!device_write(disk, block_offset(HEADER_BLOCK), header))
        return false;
    return device_write(disk, spare, header);
}

/* The Mac had no catalog command. This follows the Finder's list view. */
static void mfs_catalog(struct node *node, struct buffer *text)
{
    finder_print_heading(node->volume, text);
    node_sort_children(node);

    FOR_EACH_NODE (file, node)
        if (!file->is_folder)
            finder_print_line(file, text);
    finder_print_totals(node->volume, node_child_count(node->volume->root), text);
}

const struct filesystem mfs_filesystem = {
    .id = "mfs",
    .title = "MFS",
    .file_names = {.limit = NAME_LIMIT,
                   .allows = allows_in_file_name,
                   .text = "an MFS name is 1 to 31 Mac OS Roman characters"},
    .volume_names = {.limit = VOLUME_NAME_LIMIT,
                     .allows = finder_allows,
                     .text =
                         "an MFS volume name is 1 to 27 Mac OS Roman characters, with no colon"},
    .types = FINDER_TYPE_RULE,
    .prefers_macbinary = true,
    .has_forks = true,
    .largest_fork = INT32_MAX,
    .default_blocks = 800,
    .state_size = sizeof(struct mfs),
    .fold = mfs_fold,
    .default_type = finder_default_type,
    .probe = mfs_probe,
    .load = mfs_load,
    .describe = mfs_describe,
    .find_stored = mfs_find_stored,
    .space = mfs_space,
    .read = mfs_read,
    .create = mfs_create,
    .write = mfs_write,
    .resize = mfs_resize,
    .update = mfs_update,
    .move = mfs_move,
    .remove = mfs_remove,
    .set_name = mfs_set_name,
    .flush = mfs_flush,
    .format = mfs_format,
    .make_bootable = mfs_make_bootable,
    .take_all = mfs_take_all,
    .check = mfs_check,
    .catalog = mfs_catalog,
};
