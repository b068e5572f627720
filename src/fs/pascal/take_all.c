/* Filling an empty volume from another. Entries go over as they are stored, but for their place. */
#include "fs/pascal/pascal.h"

static bool fits_in_place(const struct pascal *from, uint32_t total_blocks)
{
    for (size_t i = 0; i < from->count; i++)
        if (end_of(&from->files[i]) > total_blocks)
            return false;
    return true;
}

static uint32_t blocks_in_use(const struct pascal *pascal)
{
    uint32_t blocks = pascal->first_block;
    for (size_t i = 0; i < pascal->count; i++)
        blocks += length_of(&pascal->files[i]);
    return blocks;
}

/* The header says whether there is a duplicate directory, so that comes with it. */
static void take_header(struct pascal *pascal, const struct pascal *from)
{
    struct span header = pascal_slot(pascal, 0);

    span_put(header, 0, pascal_slot(from, 0));
    put_le16(header, HEADER_BLOCKS, pascal->total_blocks);
    pascal->first_block = from->first_block;
}

/* What cannot be read under a bad-block file stays zeros. */
static bool copy_blocks(struct volume *volume, struct volume *source,
                        const struct pascal_file *file, uint32_t start)
{
    for (uint32_t i = 0; i < length_of(file); i++) {
        uint8_t block[BLOCK_SIZE];
        uint64_t offset = block_offset(start_of(file) + i);
        if (covers_bad_blocks(file) && !device_holds(source->device, offset, BLOCK_SIZE))
            continue;

        if (!device_read(source->device, offset, SPAN(block)))
            return false;
        if (!device_write(volume->device, block_offset(start + i), SPAN(block)))
            return false;
    }
    return true;
}

bool pascal_take_all(struct volume *volume, struct volume *source)
{
    struct pascal *pascal = pascal_of(volume);
    const struct pascal *from = pascal_of(source);
    if (blocks_in_use(from) > pascal->total_blocks)
        return fail(volume->error, ENOSPC, "the disk is full");

    if (!volume_begin_change(volume))
        return false;
    take_header(pascal, from);

    bool keeps_places = fits_in_place(from, pascal->total_blocks);
    uint32_t next = pascal->first_block;
    for (size_t i = 0; i < from->count; i++) {
        const struct pascal_file *file = &from->files[i];
        uint32_t start = keeps_places ? start_of(file) : next;
        if (!copy_blocks(volume, source, file, start))
            return false;

        struct pascal_file *copy = pascal_add_file(pascal);
        span_put(SPAN(copy->entry), 0, SPAN(file->entry));
        set_extent(copy, start, length_of(file));
        next = end_of(copy);
    }
    return true;
}
