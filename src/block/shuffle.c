#include "block/device.h"

enum { TRACK_SECTORS = 16, TRACK_SIZE = SECTOR_SIZE * TRACK_SECTORS };

struct shuffle {
    struct device device;
    uint64_t (*stored_offset)(uint64_t offset);
};

static bool each_sector(struct device *device, uint64_t offset, struct span bytes,
                        bool (*transfer)(struct device *, uint64_t, struct span))
{
    while (bytes.size) {
        struct span piece = span_slice(bytes, 0, SECTOR_SIZE - offset % SECTOR_SIZE);
        if (!transfer(device->below, ((struct shuffle *)device)->stored_offset(offset), piece))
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
    if (shuffle)
        shuffle->stored_offset = stored_offset;
    return (struct device *)shuffle;
}

/* The first and last sectors of a track stay put, and those between run backwards. */
uint64_t dos_order_offset(uint64_t offset)
{
    uint64_t half_block = offset % TRACK_SIZE / SECTOR_SIZE;
    uint64_t last = TRACK_SECTORS - 1;
    uint64_t sector = half_block == 0 || half_block == last ? half_block : last - half_block;
    return offset - offset % TRACK_SIZE + sector * SECTOR_SIZE + offset % SECTOR_SIZE;
}

struct device *dos_order_open(struct device *below)
{
    struct device *device = shuffle_open(below, dos_order_offset);
    if (device) {
        device->container = "DOS order";
        device->size = DIVIDE_UP(below->size, TRACK_SIZE) * TRACK_SIZE;
        device->has_gaps |= device->size != below->size;
    }
    return device;
}
