#include "image/layers.h"

#include "archive/archive.h"
#include "archive/wrappers.h"
#include "block/container/container.h"
#include "image/foreign.h"

enum { HEAD_SIZE = 8192, MOST_LAYERS = 8 };

/* How far the layers have been taken off. */
struct peeling {
    struct image *image;
    const struct filesystem *archive; /* if the innermost layer shows its members */

    /* The innermost wrapper, and the device that it is on. They are NULL if there is none, or if it
     * is known to be around a disk or an archive. */
    const struct archive_format *wrapper;
    struct device *wrapped;
};

/* One of the two, or neither. */
struct layer {
    const struct archive_format *format;
    const struct container *container;
};

static void pop_down_to(struct image *image, const struct device *device)
{
    while (image->device != device)
        image->device = device_pop(image->device);
}

/* ---- Recognising a layer ---- */

static bool load_head(struct device *device, size_t size, struct buffer *head)
{
    buffer_resize(head, 0);
    return device_load(device, 0, (size_t)MIN(size, device->size), head);
}

/* A letter may come before the data of a wrapper that is text, so more of a text is read. */
static bool read_head(struct device *device, struct buffer *head)
{
    if (!load_head(device, HEAD_SIZE, head))
        return false;

    bool is_long_text = device->size > HEAD_SIZE && !memchr(head->data, 0, head->size);
    return is_long_text ? load_head(device, LONGEST_WRAPPER_HEAD, head) : true;
}

/* Archives have signatures, and are asked first: some containers are only guessed at. */
static struct layer recognise(struct device *device, struct span head)
{
    const struct archive_format *format = archive_recognise(head, device->size);
    if (!format)
        format = archive_recognise_wrapper(head, device->size);

    if (format)
        return (struct layer){.format = format};
    return (struct layer){.container = container_recognise(device, head)};
}

/* ---- Taking it off ---- */

/* Whether nothing but gzip, if anything, has been taken off so far. */
static bool is_outermost(const struct image *image)
{
    for (const struct device *device = image->device; device->below; device = device->below)
        if (device->container != gzip_container.name)
            return false;
    return true;
}

static struct device *open_archive(const struct peeling *self, const struct archive_format *format)
{
    const struct image *image = self->image;
    if (!format->filesystem.is_collection)
        return archive_open(format, image->device);
    if (image->options.keeps_zip && is_outermost(image))
        return archive_open_whole(format, image->device);

    struct device *inner = archive_open(format, image->device);
    bool is_wrapped_collection = !inner && self->wrapper && image->error->code == EISDIR;
    return is_wrapped_collection ? archive_open_whole(format, image->device) : inner;
}

static struct device *open_container(const struct image *image, const struct container *container,
                                     struct span head)
{
    struct device *inner = container->open(image->device, head);
    if (inner)
        inner->container = container->name;
    return inner;
}

static struct device *open_layer(const struct peeling *self, struct layer layer, struct span head)
{
    if (layer.container)
        return open_container(self->image, layer.container, head);
    if (layer.format->in_place)
        return open_container(self->image, layer.format->in_place, head);
    return open_archive(self, layer.format);
}

/* gzip and zip may hold anything. Any other layer shows that a wrapper is around more than a
 * plain file, so that a failure from then on is told, and is not hidden by showing that file. */
static void note_layer(struct peeling *self, struct layer layer)
{
    bool is_zip = layer.format && layer.format->filesystem.is_collection;
    if (is_zip || layer.container == &gzip_container)
        return;

    bool is_wrapper = layer.format && layer.format->is_wrapper;
    self->wrapper = is_wrapper ? layer.format : NULL;
    self->wrapped = is_wrapper ? self->image->device : NULL;
}

static bool peel_all(struct peeling *self)
{
    LOCAL_BUFFER(head);
    struct image *image = self->image;

    /* A layer that knows the order of its sectors holds nothing but sectors. */
    for (unsigned depth = 0; image->device->order == ORDER_UNKNOWN; depth++) {
        if (!read_head(image->device, &head))
            return false;

        struct layer layer = recognise(image->device, buffer_span(&head));
        if (!layer.format && !layer.container)
            break;
        if (depth == MOST_LAYERS)
            return fail(image->error, EINVAL, "too many containers, one inside another");

        note_layer(self, layer);
        struct device *inner = open_layer(self, layer, buffer_span(&head));
        if (!inner)
            return false;

        image->device = inner;
        if (layer.format && inner->is_archive)
            self->archive = &layer.format->filesystem;
    }
    return true;
}

/* ---- A wrapper around a plain file ---- */

/* Frees a view of a device, which may be NULL, and says whether it had a volume. */
static bool view_has_volume(struct device *view)
{
    if (!view)
        return false;

    bool has_volume = filesystem_probe(view) != NULL;
    device_pop(view);
    return has_volume;
}

static bool holds_volume(struct device *device, uint64_t offset, uint64_t size)
{
    return view_has_volume(slice_open(device, offset, size));
}

static bool has_partitions(struct image *image)
{
    struct device *whole = image->device;
    struct partition_map map = {0};

    partition_map_read(&image->device, holds_volume, &map);
    pop_down_to(image, whole);
    return map.scheme != NULL;
}

/* Whether the top device is a disk, even one that will not load. */
static bool is_disk(struct image *image)
{
    struct device *device = image->device;

    if (foreign_has_floppy_size(device) || filesystem_probe(device))
        return true;
    if (device->size % BLOCK_SIZE == 0 && foreign_is_volume(device))
        return true;
    return view_has_volume(dos_order_open(device)) || has_partitions(image);
}

static bool show_wrapped_file(struct peeling *self)
{
    struct image *image = self->image;

    pop_down_to(image, self->wrapped);
    struct device *whole = archive_open_whole(self->wrapper, image->device);
    if (!whole)
        return false;

    image->device = whole;
    self->archive = &self->wrapper->filesystem;
    return true;
}

bool layers_open(struct image *image, const struct filesystem **archive)
{
    struct peeling self = {.image = image};

    bool is_open = peel_all(&self);
    bool holds_volumes = is_open && (self.archive || !self.wrapper || is_disk(image));
    if (self.wrapper && !holds_volumes)
        is_open = show_wrapped_file(&self);

    *archive = self.archive;
    return is_open;
}
