/* Telling a block that was wiped from one that is merely empty. A wrong count, a blank block and
 * blocks with no owner are each found on sound disks, so a loss takes all three. */
#include "fs/prodos/prodos.h"

enum { BOOT_BLOCKS = 2 };

/* What a fork's index blocks lead to. */
struct census {
    uint32_t blocks;
    uint32_t first_blank; /* the number of the first data block under a blank index block */
};

/* Counts `block` and all under it. `number` is that of the first data block that it leads to. */
static void take_census(struct volume *volume, unsigned level, uint32_t block, uint32_t number,
                        struct census *census)
{
    uint8_t index[BLOCK_SIZE];
    if (!block)
        return;

    census->blocks++;
    if (level == SEEDLING)
        return;
    if (!prodos_read_block(volume, block, SPAN(index)))
        return;

    if (prodos_index_is_blank(SPAN(index)))
        census->first_blank = MIN(census->first_blank, number);

    uint32_t blocks_per_slot = prodos_fork_capacity(level - 1);
    for (uint32_t slot = 0; slot < pointers_at(level); slot++) {
        uint32_t child = get_pointer(SPAN(index), slot);
        take_census(volume, level - 1, child, number + slot * blocks_per_slot, census);
    }
}

static struct census census_of(struct volume *volume, const struct prodos_fork *fork)
{
    struct census census = {.first_blank = NOTHING_LOST};
    if (is_fork_storage(fork->storage))
        take_census(volume, fork->storage, fork->key, 0, &census);
    return census;
}

static uint32_t blocks_owned_by(const struct node *node)
{
    if (node->is_folder)
        return node->sealed ? node->entry.blocks : node->entry.place.directory_blocks;

    struct prodos_file file;
    if (!prodos_file_load(node, &file))
        return 0;

    uint32_t blocks = is_extended(&file) ? 1 : 0; /* the key block */
    for (size_t i = 0; i < file.fork_count; i++)
        blocks += census_of(node->volume, &file.forks[i]).blocks;
    return blocks;
}

uint32_t prodos_unowned_blocks(struct volume *volume)
{
    struct prodos *prodos = prodos_of(volume);
    if (prodos->knows_unowned)
        return prodos->unowned_blocks;

    uint32_t used = prodos->total_blocks - prodos->free_blocks;
    uint32_t owned = BOOT_BLOCKS + prodos_bitmap_blocks(prodos->total_blocks);
    FOR_EACH_NODE (node, volume->root)
        if (node->volume == volume && owned < used)
            owned += blocks_owned_by(node);

    prodos->unowned_blocks = used - MIN(owned, used);
    prodos->knows_unowned = true;
    return prodos->unowned_blocks;
}

uint32_t prodos_first_lost_block(struct volume *volume, const struct prodos_fork *fork)
{
    struct census census = census_of(volume, fork);
    bool has_blank_before_end = census.first_blank < DIVIDE_UP(fork->eof, BLOCK_SIZE);
    if (!has_blank_before_end)
        return NOTHING_LOST;
    if (census.blocks >= fork->blocks)
        return NOTHING_LOST;

    uint32_t missing = fork->blocks - census.blocks;
    if (prodos_unowned_blocks(volume) < missing)
        return NOTHING_LOST;
    return census.first_blank;
}
