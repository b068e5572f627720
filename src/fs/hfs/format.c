/* New volumes, and what makes one start a Macintosh. */
#include "fs/hfs/hfs.h"

#include "volume/startup.h"

enum {
    SMALLEST_BLOCKS = 800,
    LARGEST_BLOCKS = 4 << 20,
    LARGEST_NEW_TREE = 4 << 20,
    UNITS_IN_CLUMP = 4
};

/* As Mac OS does it: the smallest unit that lets 16 bits count them, and each tree a 128th of the
 * disk. */
static void lay_out(struct span mdb, uint32_t blocks)
{
    uint32_t unit_blocks = 1 + blocks / (MOST_UNITS + 1);
    uint32_t unit_size = unit_blocks * BLOCK_SIZE;
    uint32_t first = MDB_BLOCK + 1 + DIVIDE_UP(blocks / unit_blocks, 8 * BLOCK_SIZE);
    uint32_t tree_units = DIVIDE_UP(MIN(blocks / 128, LARGEST_NEW_TREE / BLOCK_SIZE), unit_blocks);
    put_be16(mdb, 0, SIGNATURE);
    put_be16(mdb, MDB_BITMAP_BLOCK, MDB_BLOCK + 1);
    put_be16(mdb, MDB_UNITS, (blocks - first - SPARE_FROM_END / BLOCK_SIZE) / unit_blocks);
    put_be32(mdb, MDB_UNIT_SIZE, unit_size);
    put_be32(mdb, MDB_CLUMP_SIZE, (uint64_t)UNITS_IN_CLUMP * unit_size);
    put_be16(mdb, MDB_FIRST_UNIT_BLOCK, first);
    put_be32(mdb, MDB_NEXT_ID, FIRST_FREE_ID);
    for (size_t tree = 0; tree < TREES; tree++)
        put_be32(mdb, MDB_TREE_CLUMPS + 4 * tree, (uint64_t)tree_units * unit_size);
}

static bool make_trees(struct volume *volume)
{
    struct hfs *hfs = hfs_of(volume);
    uint32_t units = get_be32(hfs_mdb(volume), MDB_TREE_CLUMPS) / hfs->unit_size;
    for (enum tree_number number = 0; number < TREES; number++) {
        struct hfs_fork file = hfs_fork_of_tree(volume, number);
        struct extent extent;
        if (!hfs_allocate(volume, 0, units, &extent) || !hfs_fork_append(&file, extent))
            return false;
    }
    hfs_open_trees(volume);
    return btree_format(&hfs->trees[EXTENTS_TREE]) && btree_format(&hfs->trees[CATALOG_TREE]);
}

bool hfs_format(struct device *disk, struct span name, wall_time now)
{
    struct hfs hfs = {.spare_offset = disk->size - SPARE_FROM_END, .spare_is_due = true};
    struct volume_set set = {.fixed_time = now};
    struct volume volume = {
        .set = &set, .error = disk->error, .device = disk, .size = disk->size, .state = &hfs};
    struct catalog_key room;
    uint64_t blocks = disk->size / BLOCK_SIZE;
    if (blocks < SMALLEST_BLOCKS || blocks > LARGEST_BLOCKS)
        return fail(disk->error, EINVAL, "an HFS disk is from 400K to 2G");
    lay_out(SPAN(hfs.mdb), (uint32_t)blocks);
    put_be32(SPAN(hfs.mdb), MDB_CREATED, date_to_mac(now));
    put_counted(SPAN(hfs.mdb), MDB_NAME, VOLUME_NAME_LIMIT, name);
    hfs_read_geometry(&hfs);
    hfs_load_bitmap(&volume);
    return make_trees(&volume) &&
           hfs_add_folder(&volume, ROOT_ID, hfs_key(ABOVE_ROOT_ID, name, &room), now) &&
           hfs_flush(&volume);
}

/* ---- Starting up ---- */

bool hfs_bless(struct node *folder)
{
    if (!volume_begin_change(folder->volume))
        return false;
    put_be32(hfs_mdb(folder->volume), MDB_BLESSED, folder->entry.place.id);
    return true;
}

static struct node *blessed_folder(struct volume *volume)
{
    FOR_EACH_NODE (node, volume->root)
        if (node->is_folder && node->entry.place.id == get_be32(hfs_mdb(volume), MDB_BLESSED))
            return node;
    return volume->root;
}

bool hfs_make_bootable(struct volume *volume, struct volume *source)
{
    static const char *const names[] = {"System", "Finder", NULL};
    struct node *from = blessed_folder(source);
    struct node *folder = volume->root;
    bool copied = from == source->root ? startup_copy_files(volume, source, names)
                                       : (folder = startup_copy(from, folder)) != NULL;
    return copied && hfs_bless(folder) && startup_copy_boot_blocks(volume, source);
}
