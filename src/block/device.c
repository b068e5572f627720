#include "block/device.h"

#include <stdlib.h>

void *device_new(size_t size, const struct device_ops *ops, struct device *below)
{
    struct device *device = calloc(1, size);
    if (!device) {
        (void)fail_memory(below->error);
        return NULL;
    }

    *device = *below;
    device->ops = ops;
    device->below = below;
    device->container = NULL;
    device->weight = 0;
    device->verify = NULL;
    device->is_cut = false;
    return device;
}

struct device *device_pop(struct device *device)
{
    struct device *below = device->below;
    if (device->ops->release)
        device->ops->release(device);
    free(device);
    return below;
}

static bool is_inside(const struct device *device, uint64_t offset, uint64_t size)
{
    return offset <= device->size && size <= device->size - offset;
}

bool device_read(struct device *device, uint64_t offset, struct span into)
{
    if (!is_inside(device, offset, into.size))
        return fail(device->error, EIO, "block %ju is past the end of the image",
                    (uintmax_t)(MAX(offset, device->size) / BLOCK_SIZE));
    return device->ops->read(device, offset, into);
}

bool device_write(struct device *device, uint64_t offset, struct span bytes)
{
    if (device->read_only)
        return fail(device->error, EROFS, "%s", device->read_only);
    if (!is_inside(device, offset, bytes.size))
        return fail(device->error, ENOSPC, "the image is shorter than its volume, and cannot grow");
    return device->ops->write(device, offset, bytes);
}

bool device_load(struct device *device, uint64_t offset, size_t size, struct buffer *into)
{
    if (!is_inside(device, offset, size))
        return fail(device->error, EIO, "the image is cut short");

    struct span room = buffer_extend(into, size);
    if (!buffer_check(into, device->error))
        return false;
    return device_read(device, offset, room);
}

bool device_holds(struct device *device, uint64_t offset, uint64_t size)
{
    if (!is_inside(device, offset, size))
        return false;
    if (!device->has_gaps)
        return true;

    uint8_t block[BLOCK_SIZE];
    for (uint64_t done = 0; done < size; done += BLOCK_SIZE)
        if (!device_read(device, offset + done, span_slice(SPAN(block), 0, size - done)))
            return false;
    return true;
}

uint64_t device_skip_zeros(struct device *device, uint64_t offset)
{
    return device->ops->skip_zeros ? device->ops->skip_zeros(device, offset) : offset;
}

static bool read_device(const struct reader *reader, uint64_t offset, struct span into)
{
    return device_read((struct device *)reader->source, offset, into);
}

static uint64_t skip_in_device(const struct reader *reader, uint64_t offset)
{
    return device_skip_zeros((struct device *)reader->source, offset);
}

struct reader device_reader(struct device *device)
{
    return (struct reader){.read = read_device,
                           .source = device,
                           .size = device->size,
                           .error = device->error,
                           .skip_zeros = skip_in_device};
}
