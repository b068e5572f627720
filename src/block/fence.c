/* Keeps one file system of a disk that has two from writing over the other. */
#include "block/device.h"

struct fence {
    struct slice slice;
    const struct buffer *blocks;
};

static bool fence_write(struct device *device, uint64_t offset, struct span bytes)
{
    struct span fenced = buffer_span(((struct fence *)device)->blocks);

    for (uint64_t block = offset / BLOCK_SIZE; block_offset(block) < offset + bytes.size; block++)
        if (get_bit(fenced, block))
            return fail(device->error, ENOSPC,
                        "block %ju belongs to the other file system on this disk",
                        (uintmax_t)block);
    return slice_write(device, offset, bytes);
}

struct device *fence_open(struct device *below, const struct buffer *blocks)
{
    static const struct device_ops ops = {.read = slice_read, .write = fence_write};
    struct fence *fence = device_new(sizeof *fence, &ops, below);
    if (!fence)
        return NULL;

    fence->blocks = blocks;
    return &fence->slice.device;
}
