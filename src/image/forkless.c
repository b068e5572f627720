#include "image/forkless.h"

#include "block/container/container.h"

/* What the headers of HFS and MFS have in common. */
enum {
    HEADER_OFFSET = 2 * BLOCK_SIZE,

    SIGNATURE = 0,
    CREATED = 2,
    UNIT_COUNT = 18,
    UNIT_SIZE = 20,
    FIRST_UNIT_BLOCK = 28,
    FIELDS_SIZE = 30,

    HFS_SIGNATURE = 0x4244,
    MFS_SIGNATURE = 0xD2D7,
};

struct header {
    unsigned signature;
    uint32_t created;
    uint64_t end; /* of the blocks that files may use */
};

/* All zeros if it cannot be read. The device's error stays as it is. */
static struct header read_header(struct device *device, uint64_t offset)
{
    uint8_t bytes[FIELDS_SIZE];
    struct span fields = SPAN(bytes);
    struct error earlier = *device->error;

    if (!device_read(device, offset, fields)) {
        *device->error = earlier;
        return (struct header){0};
    }

    uint64_t units_size = (uint64_t)get_be16(fields, UNIT_COUNT) * get_be32(fields, UNIT_SIZE);
    return (struct header){.signature = get_be16(fields, SIGNATURE),
                           .created = get_be32(fields, CREATED),
                           .end = block_offset(get_be16(fields, FIRST_UNIT_BLOCK)) + units_size};
}

/* Then it was refused for a reason of its own, which stays in the error. */
static bool has_map(struct device *device)
{
    struct error earlier = *device->error;
    bool found = ndif_recognise(device);

    *device->error = earlier;
    return found;
}

/* A container that knows the order of its sectors has put each in its place. */
static bool starts_longer_volume(struct device *device, struct header *header)
{
    if (device->order != ORDER_UNKNOWN || device->is_archive)
        return false;

    *header = read_header(device, HEADER_OFFSET);
    bool is_macintosh = header->signature == HFS_SIGNATURE || header->signature == MFS_SIGNATURE;
    return is_macintosh && header->end > device->size;
}

/* The spare is a volume's last block but one, and the last may have been left out. */
static bool ends_with_spare(struct device *device, struct header header)
{
    for (uint64_t blocks = 1; blocks <= 2; blocks++) {
        uint64_t offset = device->size - block_offset(blocks);
        if (offset <= HEADER_OFFSET)
            return false;

        struct header spare = read_header(device, offset);
        if (spare.signature == header.signature && spare.created == header.created &&
            spare.end == header.end)
            return true;
    }
    return false;
}

bool forkless_check(struct device *device)
{
    struct header header;
    if (!starts_longer_volume(device, &header) || !ends_with_spare(device, header))
        return true;
    if (has_map(device))
        return true;

    return fail(device->error, EINVAL,
                "this is probably a Disk Copy 6 image without the resource fork that maps its "
                "blocks; open it inside its archive or wrapper, or with its ._ file beside it");
}

void forkless_advise(struct device *device)
{
    struct header header;
    if (starts_longer_volume(device, &header) && !has_map(device))
        error_advise(device->error, "the file is cut short, or is a Disk Copy 6 image without its "
                                    "resource fork");
}
