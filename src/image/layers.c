#include "image/layers.h"

#include "archive/archive.h"
#include "block/container/container.h"

enum { HEAD_SIZE = 8192, MOST_LAYERS = 8 };

/* Whether nothing but gzip, if anything, has been taken off so far. */
static bool is_outermost(const struct image *image)
{
    for (const struct device *device = image->device; device->below; device = device->below)
        if (device->container != gzip_container.name)
            return false;
    return true;
}

static struct device *open_archive(const struct image *image, const struct archive_format *format)
{
    bool is_kept = image->options.keeps_zip && format->filesystem.is_collection;
    if (is_kept && is_outermost(image))
        return archive_open_whole(format, image->device);
    return archive_open(format, image->device);
}

static struct device *open_container(const struct image *image, const struct container *container,
                                     struct span head)
{
    struct device *inner = container->open(image->device, head);
    if (inner)
        inner->container = container->name;
    return inner;
}

bool layers_open(struct image *image, const struct filesystem **archive)
{
    *archive = NULL;

    /* A layer that knows the order of its sectors holds nothing but sectors. */
    for (unsigned depth = 0; image->device->order == ORDER_UNKNOWN; depth++) {
        uint8_t bytes[HEAD_SIZE];
        uint64_t size = image->device->size;
        struct span head = span_slice(SPAN(bytes), 0, size);
        if (!device_read(image->device, 0, head))
            return false;

        /* Archives have signatures, and are asked first: some containers are only guessed at. */
        const struct archive_format *format = archive_recognise(head, size);
        const struct container *container =
            format ? NULL : container_recognise(image->device, head);
        if (!format && !container)
            break;
        if (depth == MOST_LAYERS)
            return fail(image->error, EINVAL, "too many containers, one inside another");

        struct device *inner =
            format ? open_archive(image, format) : open_container(image, container, head);
        if (!inner)
            return false;

        image->device = inner;
        if (format && inner->is_archive)
            *archive = &format->filesystem;
    }
    return true;
}
