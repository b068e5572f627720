#include "base/bits.h"
#include "fs/prodos/prodos.h"

bool prodos_has_blocks(struct volume *volume, uint32_t first, size_t count)
{
    return (first >= FIRST_USABLE_BLOCK && first + count <= prodos_of(volume)->total_blocks) ||
           fail(volume->error, EIO, "it points to block %u, where no file can be", first);
}

bool prodos_read_block(struct volume *volume, uint32_t block, struct span into)
{
    return prodos_has_blocks(volume, block, DIVIDE_UP(into.size, BLOCK_SIZE)) &&
           device_read(volume->device, block_offset(block), into);
}

bool prodos_write_block(struct volume *volume, uint32_t block, struct span bytes)
{
    return prodos_has_blocks(volume, block, DIVIDE_UP(bytes.size, BLOCK_SIZE)) &&
           device_write(volume->device, block_offset(block), bytes);
}

uint32_t prodos_bitmap_blocks(uint32_t total_blocks)
{
    return DIVIDE_UP(total_blocks, BLOCKS_PER_BITMAP_BLOCK);
}

void prodos_load_bitmap(struct volume *volume)
{
    struct prodos *prodos = prodos_of(volume);
    struct span bitmap = span_slice(SPAN(prodos->bitmap), 0,
                                    block_offset(prodos_bitmap_blocks(prodos->total_blocks)));
    prodos->has_bitmap = prodos->bitmap_block != VOLUME_DIRECTORY_BLOCK &&
                         prodos_read_block(volume, prodos->bitmap_block, bitmap);
    if (!prodos->has_bitmap)
        span_clear(bitmap);
    prodos->free_blocks = (uint32_t)bits_count(bitmap, prodos->total_blocks);
}

void prodos_set_free(struct volume *volume, uint32_t block, bool free)
{
    struct prodos *prodos = prodos_of(volume);
    if (prodos_is_free(volume, block) == free)
        return;
    put_bit(SPAN(prodos->bitmap), block, free);
    prodos->dirty_bitmap_parts |= 1U << block / BLOCKS_PER_BITMAP_BLOCK;
    if (block < prodos->total_blocks)
        prodos->free_blocks = free ? prodos->free_blocks + 1 : prodos->free_blocks - 1;
    if (free)
        prodos->first_free = MIN(prodos->first_free, block);
}

/* The lowest free block, as ProDOS itself would choose. */
bool prodos_allocate(struct volume *volume, uint32_t *block)
{
    struct prodos *prodos = prodos_of(volume);
    uint64_t limit = MIN(prodos->total_blocks, volume->device->size / BLOCK_SIZE);
    for (; prodos->first_free < limit; prodos->first_free++) {
        if (prodos_is_free(volume, prodos->first_free)) {
            *block = prodos->first_free;
            prodos_set_free(volume, *block, false);
            return true;
        }
    }
    return fail(volume->error, ENOSPC, "the disk is full");
}

bool prodos_flush(struct volume *volume)
{
    struct prodos *prodos = prodos_of(volume);
    for (uint32_t part = 0; prodos->has_bitmap && prodos->dirty_bitmap_parts >> part; part++) {
        struct span bits = span_slice(SPAN(prodos->bitmap), block_offset(part), BLOCK_SIZE);
        if (prodos->dirty_bitmap_parts >> part & 1 &&
            !prodos_write_block(volume, prodos->bitmap_block + part, bits))
            return false;
    }
    prodos->dirty_bitmap_parts = 0;
    return true;
}
