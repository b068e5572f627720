/* The driver descriptor, which is block 0 of a Macintosh drive under either of Apple's maps. */
#pragma once

#include "base/span.h"

enum { BLOCK_SIZE_AT = 0x02, BLOCK_COUNT_AT = 0x04 };

/* Fills in all but the list of drivers. */
static inline void descriptor_start(struct span block, uint16_t block_size, uint32_t blocks)
{
    span_put(block, 0, SPAN_OF_TEXT("ER"));
    put_be16(block, BLOCK_SIZE_AT, block_size);
    put_be32(block, BLOCK_COUNT_AT, blocks);
}

static inline bool descriptor_is_present(struct span block)
{
    return span_has(block, 0, SPAN_OF_TEXT("ER"));
}

/* Whether the block is neither a descriptor nor blank, so that a map after it needs more proof. */
static inline bool descriptor_is_junk(struct span block)
{
    return !descriptor_is_present(block) && !span_is_zero(block);
}

/* In bytes, or 0 if the block is no descriptor. */
static inline uint32_t descriptor_block_size(struct span block)
{
    return descriptor_is_present(block) ? get_be16(block, BLOCK_SIZE_AT) : 0;
}

/* In bytes, or 0 if the block does not say. */
static inline uint64_t descriptor_drive_size(struct span block)
{
    return (uint64_t)descriptor_block_size(block) * get_be32(block, BLOCK_COUNT_AT);
}
