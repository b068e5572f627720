#include "block/device.h"

bool slice_read(struct device *device, uint64_t offset, struct span into)
{
    return device_read(device->below, ((struct slice *)device)->start + offset, into);
}

bool slice_write(struct device *device, uint64_t offset, struct span bytes)
{
    return device_write(device->below, ((struct slice *)device)->start + offset, bytes);
}

static uint64_t slice_skip_zeros(struct device *device, uint64_t offset)
{
    uint64_t start = ((struct slice *)device)->start;
    return device_skip_zeros(device->below, start + offset) - start;
}

struct slice *slice_new(const struct device_ops *ops, struct device *below, uint64_t start,
                        uint64_t size)
{
    struct slice *slice = device_new(sizeof *slice, ops, below);
    if (!slice)
        return NULL;

    slice->start = MIN(start, below->size);
    slice->device.size = MIN(size, below->size - slice->start);
    return slice;
}

struct device *slice_open(struct device *below, uint64_t start, uint64_t size)
{
    static const struct device_ops ops = {
        .read = slice_read, .write = slice_write, .skip_zeros = slice_skip_zeros};
    return (struct device *)slice_new(&ops, below, start, size);
}
