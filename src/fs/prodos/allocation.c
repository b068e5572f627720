/* Reading and writing blocks, and the bitmap of those that are free. */
#include "fs/prodos/prodos.h"

#include "base/bits.h"

#include <assert.h>

bool prodos_has_blocks(struct volume *volume, uint32_t first, size_t count)
{
    if (first < FIRST_USABLE_BLOCK || first + count > prodos_of(volume)->total_blocks)
        return fail(volume->error, EIO, "it points to block %u, where no file can be", first);
    return true;
}

bool prodos_read_block(struct volume *volume, uint32_t block, struct span into)
{
    if (!prodos_has_blocks(volume, block, DIVIDE_UP(into.size, BLOCK_SIZE)))
        return false;
    return device_read(volume->device, block_offset(block), into);
}

bool prodos_write_block(struct volume *volume, uint32_t block, struct span bytes)
{
    if (!prodos_has_blocks(volume, block, DIVIDE_UP(bytes.size, BLOCK_SIZE)))
        return false;
    return device_write(volume->device, block_offset(block), bytes);
}

bool prodos_write_word(struct volume *volume, uint64_t offset, size_t value)
{
    uint8_t word[2];

    put_le16(SPAN(word), 0, value);
    return device_write(volume->device, offset, SPAN(word));
}

uint32_t prodos_bitmap_blocks(uint32_t total_blocks)
{
    return DIVIDE_UP(total_blocks, BLOCKS_PER_BITMAP_BLOCK);
}

void prodos_load_bitmap(struct volume *volume)
{
    struct prodos *prodos = prodos_of(volume);
    uint32_t length = prodos_bitmap_blocks(prodos->total_blocks);
    struct span bitmap = span_slice(SPAN(prodos->bitmap), 0, block_offset(length));

    if (prodos->bitmap_block == VOLUME_DIRECTORY_BLOCK)
        prodos->has_bitmap = false;
    else
        prodos->has_bitmap = prodos_read_block(volume, prodos->bitmap_block, bitmap);

    if (!prodos->has_bitmap)
        span_clear(bitmap);
    prodos->free_blocks = (uint32_t)bits_count(bitmap, prodos->total_blocks);
}

void prodos_set_free(struct volume *volume, uint32_t block, bool free)
{
    struct prodos *prodos = prodos_of(volume);
    uint32_t part = block / BLOCKS_PER_BITMAP_BLOCK;
    if (prodos_is_free(volume, block) == free)
        return;

    assert(part < MOST_BITMAP_BLOCKS); /* every pointer has 16 bits */
    put_bit(SPAN(prodos->bitmap), block, free);
    prodos->dirty_bitmap_parts |= 1U << part;

    if (block < prodos->total_blocks)
        prodos->free_blocks = free ? prodos->free_blocks + 1 : prodos->free_blocks - 1;
    if (free)
        prodos->first_free = MIN(prodos->first_free, block);
}

bool prodos_allocate(struct volume *volume, uint32_t *block)
{
    struct prodos *prodos = prodos_of(volume);
    uint64_t limit = MIN(prodos->total_blocks, volume->device->size / BLOCK_SIZE);

    while (prodos->first_free < limit && !prodos_is_free(volume, prodos->first_free))
        prodos->first_free++;
    if (prodos->first_free >= limit)
        return fail(volume->error, ENOSPC, "the disk is full");

    *block = prodos->first_free;
    prodos_set_free(volume, *block, false);
    return true;
}

bool prodos_flush(struct volume *volume)
{
    struct prodos *prodos = prodos_of(volume);

    for (uint32_t part = 0; part < MOST_BITMAP_BLOCKS; part++) {
        bool is_dirty = prodos->dirty_bitmap_parts & 1U << part;
        if (!is_dirty || !prodos->has_bitmap)
            continue;

        struct span bits = span_slice(SPAN(prodos->bitmap), block_offset(part), BLOCK_SIZE);
        if (!prodos_write_block(volume, prodos->bitmap_block + part, bits))
            return false;
    }

    prodos->dirty_bitmap_parts = 0;
    return true;
}
