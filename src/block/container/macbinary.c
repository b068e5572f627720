#include "block/container/container.h"

#include "base/macbinary.h"

static bool recognise(struct span head, uint64_t size)
{
    struct macbinary layout;
    return macbinary_recognise(head, size, &layout);
}

/* Of a file that is cut short, it gives as much as there is. */
static bool load_resource_fork(struct device *device, struct buffer *fork)
{
    uint8_t room[MACBINARY_UNIT];
    struct span header = SPAN(room);
    struct reader file = device_reader(device->below);
    struct macbinary layout = {0};

    if (!reader_read(file, 0, &header))
        return false;
    macbinary_recognise(header, file.size, &layout);

    struct reader bytes = reader_slice(file, layout.resource_offset, layout.resource_size);
    if (bytes.size > EXPANSION_LIMIT)
        return container_too_large(device->error, "resource fork");
    return reader_load(bytes, fork);
}

static uint64_t skip_zeros(struct device *device, uint64_t offset)
{
    uint64_t start = ((struct slice *)device)->start;
    return device_skip_zeros(device->below, start + offset) - start;
}

/* The header's checksum does not cover the forks, so writing needs nothing more than a slice. */
static struct device *macbinary_open(struct device *outer, struct span head)
{
    static const struct device_ops ops = {.read = slice_read,
                                          .write = slice_write,
                                          .skip_zeros = skip_zeros,
                                          .load_resource_fork = load_resource_fork};
    struct macbinary layout = {0};

    macbinary_recognise(head, outer->size, &layout);
    return (struct device *)slice_new(&ops, outer, layout.data_offset, layout.data_size);
}

const struct container macbinary_container = {"MacBinary", recognise, macbinary_open, NULL};
