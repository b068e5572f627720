/* The header and its spare. The spare shows the disk as it was formatted, so it knows the layout,
 * but neither the counts nor the block map. */
#include "fs/mfs/mfs.h"

enum {
    MOST_DIRECTORY_BLOCKS = 1024, /* twenty times what any disk has */
    LARGEST_UNIT = 256 * 1024,
};

/* The fields that never change. */
static const struct {
    size_t at, size;
} LAYOUT[] = {
    {0, 2},
    {HEADER_DIRECTORY_START, 2},
    {HEADER_DIRECTORY_BLOCKS, 2},
    {HEADER_UNITS, 2},
    {HEADER_UNIT_SIZE, 4},
    {HEADER_FIRST_UNIT_BLOCK, 2},
};

/* Takes the layout from the start of mfs->header, and if it is possible, reads the block map. */
static bool read_map(struct device *device, struct mfs *mfs)
{
    struct span header = span_of(mfs->header, HEADER_SIZE);
    mfs->directory_start = get_be16(header, HEADER_DIRECTORY_START);
    mfs->directory_blocks = get_be16(header, HEADER_DIRECTORY_BLOCKS);
    mfs->units = get_be16(header, HEADER_UNITS);
    mfs->unit_size = get_be32(header, HEADER_UNIT_SIZE);
    mfs->first_unit_block = get_be16(header, HEADER_FIRST_UNIT_BLOCK);

    if (get_be16(header, 0) != SIGNATURE || !mfs->units || mfs->units > MOST_UNITS)
        return false;
    if (!mfs->unit_size || mfs->unit_size % BLOCK_SIZE || mfs->unit_size > LARGEST_UNIT)
        return false;
    if (!mfs->directory_blocks || mfs->directory_blocks > MOST_DIRECTORY_BLOCKS)
        return false;

    uint64_t map_end = block_offset(HEADER_BLOCK) + mfs_header(mfs).size;
    if (block_offset(MIN(mfs->directory_start, mfs->first_unit_block)) < map_end)
        return false;
    return device_read(device, block_offset(HEADER_BLOCK) + HEADER_SIZE,
                       span_from(mfs_header(mfs), HEADER_SIZE));
}

/* Whether the header, the directory, the units and the spare follow one another with no gap. */
static bool fills_disk(const struct mfs *mfs, uint64_t disk_size)
{
    uint64_t map_blocks = DIVIDE_UP(mfs_header(mfs).size, BLOCK_SIZE);
    uint64_t end = mfs_unit_offset(mfs, FIRST_UNIT + mfs->units) + block_offset(HEADER_BLOCKS);
    if (mfs->directory_start > HEADER_BLOCK + MAX(map_blocks, HEADER_BLOCKS))
        return false;
    if (mfs->directory_start + mfs->directory_blocks != mfs->first_unit_block)
        return false;
    return end <= disk_size && disk_size - end < mfs->unit_size;
}

/* Succeeds if the spare is this volume's, and differs in just one field, which is then taken. */
static bool correct_from_spare(struct device *device, struct mfs *mfs)
{
    uint8_t bytes[HEADER_SIZE];
    struct span spare = SPAN(bytes);
    struct span header = span_of(mfs->header, HEADER_SIZE);
    if (!device_read(device, device->size - block_offset(HEADER_BLOCKS), spare))
        return false;
    if (get_be32(spare, HEADER_CREATED) != get_be32(header, HEADER_CREATED))
        return false;

    unsigned differences = 0;
    for (size_t i = 0; i < COUNT(LAYOUT); i++) {
        struct span field = span_slice(spare, LAYOUT[i].at, LAYOUT[i].size);
        if (!span_has(header, LAYOUT[i].at, field))
            differences++;
        span_put(header, LAYOUT[i].at, field);
    }

    if (differences != 1 || !read_map(device, mfs))
        return false;
    return fills_disk(mfs, device->size);
}

/* Some programs move the directory among the units, or keep the last units for themselves. The
 * block map then bears the header out. */
static bool is_deliberate(const struct mfs *stated, const struct mfs *formatted)
{
    if (stated->units != formatted->units)
        return mfs_free_count_is_right(stated) && !mfs_free_count_is_right(formatted);
    if (stated->directory_start < formatted->first_unit_block)
        return false;

    uint64_t offset = block_offset(stated->directory_start - stated->first_unit_block);
    uint32_t unit = FIRST_UNIT + (uint32_t)(offset / stated->unit_size);
    return mfs_is_unit(stated, unit) && mfs_get_link(stated, unit) == LINK_RESERVED;
}

bool mfs_read_header(struct device *device, struct mfs *mfs)
{
    uint8_t bytes[HEADER_SIZE];
    if (!device_read(device, block_offset(HEADER_BLOCK), SPAN(bytes)))
        return false;

    /* Half of the signature is enough to ask the spare. */
    if (bytes[0] != SIGNATURE >> 8 && bytes[1] != (SIGNATURE & 0xFF))
        return false;

    *mfs = (struct mfs){0};
    span_put(SPAN(mfs->header), 0, SPAN(bytes));
    bool is_possible = read_map(device, mfs);
    if (is_possible && fills_disk(mfs, device->size))
        return true;

    struct mfs corrected = *mfs;
    if (!correct_from_spare(device, &corrected))
        return is_possible;
    if (is_possible && is_deliberate(mfs, &corrected))
        return true;

    *mfs = corrected;
    mfs->relies_on_spare = true;
    return true;
}
