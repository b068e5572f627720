#include "block/device.h"

struct decoded {
    struct device device;
    struct buffer content;
    struct buffer missing;
};

static bool check_present(const struct decoded *decoded, uint64_t offset, size_t size)
{
    uint64_t end = DIVIDE_UP(offset + size, SECTOR_SIZE);

    for (uint64_t sector = offset / SECTOR_SIZE; sector < end; sector++)
        if (get_bit(buffer_span(&decoded->missing), sector))
            return fail(decoded->device.error, EIO,
                        "block %ju is missing from the image, or fails its checksum",
                        (uintmax_t)(sector * SECTOR_SIZE / BLOCK_SIZE));
    return true;
}

static bool decoded_read(struct device *device, uint64_t offset, struct span into)
{
    const struct decoded *decoded = (struct decoded *)device;
    if (device->has_gaps && !check_present(decoded, offset, into.size))
        return false;

    span_put(into, 0, span_from(buffer_span(&decoded->content), offset));
    return true;
}

static void decoded_release(struct device *device)
{
    buffer_free(&((struct decoded *)device)->content);
    buffer_free(&((struct decoded *)device)->missing);
}

struct device *decoded_open(struct device *below, struct buffer *content, struct buffer *missing)
{
    static const struct device_ops ops = {.read = decoded_read, .release = decoded_release};

    if (!buffer_check(content, below->error))
        return NULL;
    if (missing && !buffer_check(missing, below->error))
        return NULL;

    struct decoded *decoded = device_new(sizeof *decoded, &ops, below);
    if (!decoded)
        return NULL;

    decoded->content = *content;
    *content = (struct buffer){0};
    if (missing) {
        decoded->missing = *missing;
        *missing = (struct buffer){0};
    }

    decoded->device.size = decoded->content.size;
    decoded->device.weight = decoded->content.capacity;
    decoded->device.has_gaps = !span_is_zero(buffer_span(&decoded->missing));
    decoded->device.read_only = DECODED_IS_READ_ONLY;
    return &decoded->device;
}
