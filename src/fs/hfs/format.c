/* New volumes. */
#include "fs/hfs/hfs.h"

enum {
    SMALLEST_BLOCKS = 800,
    LARGEST_BLOCKS = 4 << 20,
    LARGEST_NEW_TREE = 4 << 20,
    DISK_TO_TREE_RATIO = 128,
    UNITS_IN_CLUMP = 4,
};

/* As Mac OS does it: the smallest unit that lets 16 bits count them, and each tree a 128th of the
 * disk. */
static void lay_out(struct span mdb, uint32_t blocks)
{
    uint32_t unit_blocks = 1 + blocks / (MOST_UNITS + 1);
    uint32_t unit_size = unit_blocks * BLOCK_SIZE;
    uint32_t first = MDB_BLOCK + 1 + DIVIDE_UP(blocks / unit_blocks, 8 * BLOCK_SIZE);
    uint32_t tree_blocks = MIN(blocks / DISK_TO_TREE_RATIO, LARGEST_NEW_TREE / BLOCK_SIZE);
    uint32_t tree_units = DIVIDE_UP(tree_blocks, unit_blocks);

    put_be16(mdb, 0, SIGNATURE);
    put_be16(mdb, MDB_BITMAP_BLOCK, MDB_BLOCK + 1);
    put_be16(mdb, MDB_UNITS, (blocks - first - SPARE_FROM_END / BLOCK_SIZE) / unit_blocks);
    put_be32(mdb, MDB_UNIT_SIZE, unit_size);
    put_be32(mdb, MDB_CLUMP_SIZE, (uint64_t)UNITS_IN_CLUMP * unit_size);
    put_be16(mdb, MDB_FIRST_UNIT_BLOCK, first);
    put_be32(mdb, MDB_NEXT_ID, FIRST_FREE_ID);
    for (enum tree_number tree = 0; tree < TREES; tree++)
        put_be32(mdb, clump_field(tree), (uint64_t)tree_units * unit_size);
}

static bool make_trees(struct volume *volume)
{
    struct hfs *hfs = hfs_of(volume);
    uint32_t units = get_be32(hfs_mdb(volume), MDB_TREE_CLUMPS) / hfs->unit_size;

    for (enum tree_number number = 0; number < TREES; number++) {
        struct hfs_fork file = hfs_fork_of_tree(volume, number);
        if (!hfs_fork_add_piece(&file, units))
            return false;
    }

    hfs_open_trees(volume);
    return btree_format(&hfs->trees[EXTENTS_TREE]) && btree_format(&hfs->trees[CATALOG_TREE]);
}

bool hfs_format(struct device *disk, struct span name, wall_time now)
{
    uint64_t blocks = disk->size / BLOCK_SIZE;
    if (blocks < SMALLEST_BLOCKS || blocks > LARGEST_BLOCKS)
        return fail(disk->error, EINVAL, "an HFS disk is from 400K to 2G");

    struct hfs hfs = {.spare_offset = disk->size - SPARE_FROM_END, .spare_is_due = true};
    lay_out(SPAN(hfs.mdb), (uint32_t)blocks);
    put_be32(SPAN(hfs.mdb), MDB_CREATED, date_to_mac(now));
    put_counted(SPAN(hfs.mdb), MDB_NAME, VOLUME_NAME_LIMIT, name);
    hfs_read_geometry(&hfs);

    /* Just enough of a volume for the usual code to fill it in. */
    struct volume_set set = {.fixed_time = now};
    struct volume volume = {
        .set = &set, .error = disk->error, .device = disk, .size = disk->size, .state = &hfs};
    hfs_load_bitmap(&volume);
    if (!make_trees(&volume))
        return false;

    struct catalog_key room;
    if (!hfs_add_folder(&volume, ROOT_ID, hfs_key(ABOVE_ROOT_ID, name, &room), now))
        return false;
    return hfs_flush(&volume);
}
