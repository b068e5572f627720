#include "block/device.h"

enum { TRACK_SECTORS = 16, TRACK_SIZE = SECTOR_SIZE * TRACK_SECTORS };

struct shuffle {
    struct device device;
    uint64_t (*stored_offset)(uint64_t offset);
};

static bool each_sector(struct device *device, uint64_t offset, struct span bytes,
                        bool (*transfer)(struct device *, uint64_t, struct span))
{
    const struct shuffle *shuffle = (struct shuffle *)device;

    while (bytes.size) {
        struct span piece = span_slice(bytes, 0, SECTOR_SIZE - offset % SECTOR_SIZE);
        if (!transfer(device->below, shuffle->stored_offset(offset), piece))
            return false;
        offset += piece.size;
        bytes = span_from(bytes, piece.size);
    }
    return true;
}

static bool shuffle_read(struct device *device, uint64_t offset, struct span into)
{
    return each_sector(device, offset, into, device_read);
}

static bool shuffle_write(struct device *device, uint64_t offset, struct span bytes)
{
    return each_sector(device, offset, bytes, device_write);
}

struct device *shuffle_open(struct device *below, uint64_t (*stored_offset)(uint64_t offset))
{
    static const struct device_ops ops = {.read = shuffle_read, .write = shuffle_write};
    struct shuffle *shuffle = device_new(sizeof *shuffle, &ops, below);
    if (!shuffle)
        return NULL;

    shuffle->stored_offset = stored_offset;
    return &shuffle->device;
}

/* The first and last sectors of a track stay put, and those between run backwards. */
uint64_t dos_order_offset(uint64_t offset)
{
    uint64_t half_block = offset % TRACK_SIZE / SECTOR_SIZE;
    uint64_t last = TRACK_SECTORS - 1;
    if (half_block == 0 || half_block == last)
        return offset;

    uint64_t track_start = offset - offset % TRACK_SIZE;
    return track_start + (last - half_block) * SECTOR_SIZE + offset % SECTOR_SIZE;
}

static uint64_t in_whole_tracks(uint64_t size)
{
    return DIVIDE_UP(size, TRACK_SIZE) * TRACK_SIZE;
}

static bool dos_order_grow(struct device *device, uint64_t size)
{
    struct device *below = device->below;
    if (!below->ops->grow)
        return true;

    if (size > device->size)
        device->has_gaps = true; /* a rollback takes the new tracks away again */
    if (!below->ops->grow(below, in_whole_tracks(size)))
        return false;

    device->size = in_whole_tracks(below->size);
    return true;
}

struct device *dos_order_open(struct device *below)
{
    static const struct device_ops ops = {
        .read = shuffle_read, .write = shuffle_write, .grow = dos_order_grow};
    struct device *device = shuffle_open(below, dos_order_offset);
    if (!device)
        return NULL;

    device->ops = &ops;
    device->container = "DOS order";
    device->size = in_whole_tracks(below->size);
    if (device->size != below->size)
        device->has_gaps = true;
    return device;
}
