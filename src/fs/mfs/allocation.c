/* The block map, which links the units of each fork and says which are free. */
#include "fs/mfs/mfs.h"

#include <assert.h>

/* Two links share three bytes. */
static size_t link_offset(uint32_t unit)
{
    return HEADER_SIZE + (unit - FIRST_UNIT) * 3 / 2;
}

uint32_t mfs_get_link(const struct mfs *mfs, uint32_t unit)
{
    uint32_t word = get_be16(SPAN(mfs->header), link_offset(unit));
    return unit % 2 ? word & 0xFFF : word >> 4;
}

void mfs_put_link(struct mfs *mfs, uint32_t unit, uint32_t link)
{
    assert(mfs_is_unit(mfs, unit));
    assert(link <= LINK_RESERVED);

    uint32_t word = get_be16(SPAN(mfs->header), link_offset(unit));
    if (unit % 2)
        word = (word & 0xF000) | link;
    else
        word = link << 4 | (word & 0x000F);
    put_be16(SPAN(mfs->header), link_offset(unit), word);
}

void mfs_follow(const struct mfs *mfs, uint32_t first, struct chain *chain)
{
    uint8_t seen[(LINK_RESERVED + 1) / 8] = {0};
    chain->length = 0;
    chain->stop = first;

    while (mfs_is_unit(mfs, chain->stop) && !get_bit(SPAN(seen), chain->stop)) {
        put_bit(SPAN(seen), chain->stop, true);
        chain->units[chain->length++] = (uint16_t)chain->stop;
        chain->stop = mfs_get_link(mfs, chain->stop);
    }
}

void mfs_put_fork(const struct mfs *mfs, struct span fields, const struct chain *chain,
                  uint64_t size)
{
    put_be16(fields, FORK_FIRST_UNIT, chain->length ? chain->units[0] : 0);
    put_be32(fields, FORK_SIZE, size);
    put_be32(fields, FORK_ALLOCATED, (uint64_t)chain->length * mfs->unit_size);
}

bool mfs_allocate(struct volume *volume, uint32_t near, uint32_t *unit)
{
    struct mfs *mfs = mfs_of(volume);
    uint32_t skipped = MAX(near, FIRST_UNIT) - FIRST_UNIT;

    for (uint32_t i = 0; i < mfs->units; i++) {
        *unit = FIRST_UNIT + (skipped + i) % mfs->units;
        if (mfs_get_link(mfs, *unit) != LINK_FREE)
            continue;

        bool is_in_image = mfs_unit_offset(mfs, *unit + 1) <= volume->device->size;
        if (is_in_image) {
            mfs_put_link(mfs, *unit, LINK_END);
            return true;
        }
    }
    return fail(volume->error, ENOSPC, "the disk is full");
}

static uint32_t count_free(const struct mfs *mfs)
{
    uint32_t count = 0;
    for (uint32_t unit = FIRST_UNIT; mfs_is_unit(mfs, unit); unit++)
        if (mfs_get_link(mfs, unit) == LINK_FREE)
            count++;
    return count;
}

bool mfs_free_count_is_right(const struct mfs *mfs)
{
    return get_be16(mfs_header(mfs), HEADER_FREE_UNITS) == count_free(mfs);
}

struct space mfs_space(const struct volume *volume)
{
    const struct mfs *mfs = mfs_of(volume);
    return (struct space){.unit = mfs->unit_size, .total = mfs->units, .free = count_free(mfs)};
}

bool mfs_flush(struct volume *volume)
{
    size_t files = 0;
    FOR_EACH_NODE (node, volume->root)
        if (!node->is_folder)
            files++;

    struct span header = mfs_header(mfs_of(volume));
    put_be16(header, HEADER_FILE_COUNT, files);
    put_be16(header, HEADER_FREE_UNITS, mfs_space(volume).free);
    return device_write(volume->device, block_offset(HEADER_BLOCK), header);
}
