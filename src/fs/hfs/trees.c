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
    uint64_t offset = (uint64_t)number * NODE_SIZE;
    if (!writing)
        return hfs_fork_read(&file, offset, node);

    hfs_of(tree->owner)->catalog_is_proven = false;
    return hfs_fork_write(&file, offset, node);
}

/* A tree grows by its clump, but takes no more than half of what is free. */
static uint32_t units_to_add(const struct btree *tree)
{
    const struct hfs *hfs = hfs_of(tree->owner);
    uint32_t clump = get_be32(hfs_mdb(tree->owner), clump_field(number_of(tree)));
    uint32_t clump_units = MIN(clump, LARGEST_CLUMP) / hfs->unit_size;
    uint32_t units = MIN(clump_units, hfs->free_units / 2);
    return MAX(units, 1);
}

/* The extents file can have only three pieces, so it settles for one piece, of any size. */
static bool extend_file(const struct hfs_fork *file, uint64_t size, uint32_t units)
{
    if (file->id == EXTENTS_ID)
        return hfs_fork_add_piece(file, units);
    return hfs_fork_extend(file, size + (uint64_t)units * hfs_of(file->volume)->unit_size);
}

bool hfs_grow_tree(struct btree *tree)
{
    struct volume *volume = tree->owner;
    struct hfs_fork file = file_of(tree);
    uint64_t size = (uint64_t)tree->capacity * NODE_SIZE;

    if (!extend_file(&file, size, units_to_add(tree)))
        return false;
    if (!hfs_fork_clear(&file, size, get_be32(file.room, 0)))
        return false;

    tree->capacity = get_be32(file.room, 0) / NODE_SIZE;
    hfs_of(volume)->spare_is_due = true;

    if ((uint64_t)tree->capacity * NODE_SIZE <= size)
        return fail(volume->error, EIO, "the %s has the wrong size", tree->kind->name);
    return true;
}
