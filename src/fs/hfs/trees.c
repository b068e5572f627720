/* The files that the two B*-trees live in. */
#include "fs/hfs/hfs.h"

enum { LARGEST_CLUMP = 8 << 20 };

static enum tree_number number_of(const struct btree *tree)
{
    return (enum tree_number)(tree - hfs_of(tree->owner)->trees);
}

static struct hfs_fork file_of(const struct btree *tree)
{
    return hfs_fork_of_tree(tree->owner, number_of(tree));
}

void hfs_open_trees(struct volume *volume)
{
    static const struct btree_kind *const kinds[TREES] = {&hfs_extents_kind, &hfs_catalog_kind};
    for (enum tree_number number = 0; number < TREES; number++) {
        struct btree *tree = &hfs_of(volume)->trees[number];
        *tree = (struct btree){.kind = kinds[number], .owner = volume, .error = volume->error};
        uint64_t size = get_be32(file_of(tree).room, 0);
        tree->capacity = (uint32_t)(MIN(size, volume->device->size) / NODE_SIZE);
        btree_open(tree);
    }
}

bool hfs_transfer_node(struct btree *tree, uint32_t number, struct span node, bool writing)
{
    struct hfs_fork file = file_of(tree);
    return (writing ? hfs_fork_write : hfs_fork_read)(&file, (uint64_t)number * NODE_SIZE, node);
}

/* A tree grows by its clump, but takes no more than half of what is free. The extents file can
 * have only three pieces, so it settles for one piece, of any size. */
bool hfs_grow_tree(struct btree *tree)
{
    struct volume *volume = tree->owner;
    struct hfs *hfs = hfs_of(volume);
    struct hfs_fork file = file_of(tree);
    uint64_t size = (uint64_t)tree->capacity * NODE_SIZE;
    uint32_t clump = get_be32(hfs_mdb(volume), MDB_TREE_CLUMPS + 4 * (size_t)number_of(tree));
    uint32_t units = MAX(MIN(MIN(clump, LARGEST_CLUMP) / hfs->unit_size, hfs->free_units / 2), 1);
    struct extent piece;
    bool grown = file.id == EXTENTS_ID
                     ? hfs_allocate(volume, 0, units, &piece) && hfs_fork_append(&file, piece)
                     : hfs_fork_extend(&file, size + (uint64_t)units * hfs->unit_size);
    if (!grown || !hfs_fork_clear(&file, size, get_be32(file.room, 0)))
        return false;
    tree->capacity = get_be32(file.room, 0) / NODE_SIZE;
    hfs->spare_is_due = true;
    return (uint64_t)tree->capacity * NODE_SIZE > size ||
           fail(volume->error, EIO, "the %s has the wrong size", tree->kind->name);
}
