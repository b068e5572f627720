#include "block/container/container.h"

#include "base/charset.h"

enum { HEAD_SIZE = 8192, DEEPEST_NESTING = 6, FLOPPY_140K = 143360, TRACK_SIZE = 4096 };

/* Those with a signature come first. */
static const struct container *const CONTAINERS[] = {
    &gzip_container,     &twoimg_container,    &woz_container,      &moof_container,
    &shrinkit_container, &macbinary_container, &diskcopy_container, &nib_container,
};

static const struct {
    const char *extension;
    const struct container *container; /* NULL for a bare volume */
} CREATABLE[] = {
    {".po", NULL},
    {".hdv", NULL},
    {".do", NULL},
    {".dsk", NULL},
    {".img", NULL},
    {".2mg", &twoimg_container},
    {".dc42", &diskcopy_container},
    {".image", &diskcopy_container},
};

static const struct container *recognise(struct span head, uint64_t size)
{
    for (size_t i = 0; i < COUNT(CONTAINERS); i++)
        if (CONTAINERS[i]->recognise(head, size))
            return CONTAINERS[i];
    return NULL;
}

bool containers_open(struct device **top)
{
    for (unsigned depth = 0; (*top)->order == ORDER_UNKNOWN; depth++) {
        uint8_t bytes[HEAD_SIZE];
        struct span head = span_slice(SPAN(bytes), 0, (*top)->size);
        if (!device_read(*top, 0, head))
            return false;
        const struct container *container = recognise(head, (*top)->size);
        if (!container)
            break;
        if (depth == DEEPEST_NESTING)
            return fail((*top)->error, EINVAL, "too many containers, one inside another");
        struct device *inner = container->open(*top, head);
        if (!inner)
            return false;
        inner->container = container->name;
        *top = inner;
    }
    return true;
}

enum sector_order container_order_for(const char *path, uint64_t size)
{
    bool floppy = size / TRACK_SIZE == FLOPPY_140K / TRACK_SIZE;
    return ends_with(path, ".do") || (ends_with(path, ".dsk") && floppy) ? ORDER_DOS : ORDER_BLOCKS;
}

/* The shuffle is its own inverse, so reading blocks as if in DOS order puts them in that order. */
static bool shuffle_sectors(struct buffer *image, struct error *error)
{
    if (image->size % TRACK_SIZE)
        return fail(error, EINVAL, "a DOS-order image holds whole tracks, a multiple of 8 blocks");
    struct device *blocks = decoded_open(&(struct device){.error = error}, image, NULL);
    struct device *sectors = blocks ? dos_order_open(blocks) : NULL;
    bool ok = sectors && device_load(sectors, 0, (size_t)sectors->size, image);
    if (sectors)
        device_pop(sectors);
    if (blocks)
        device_pop(blocks);
    return ok;
}

bool container_wrap(const char *path, struct buffer *image, struct span volume_name,
                    struct buffer *tags, struct error *error)
{
    for (size_t i = 0; i < COUNT(CREATABLE); i++) {
        if (!ends_with(path, CREATABLE[i].extension))
            continue;
        if (CREATABLE[i].container)
            return CREATABLE[i].container->wrap(image, volume_name, tags, error) &&
                   buffer_check(image, error);
        return container_order_for(path, image->size) != ORDER_DOS || shuffle_sectors(image, error);
    }
    return fail(error, EINVAL,
                "the extension chooses the container: use .po, .hdv, .do, .2mg, .dsk, .img, "
                ".dc42 or .image");
}

bool container_too_large(struct error *error, const char *kind)
{
    return fail(error, EFBIG, "this %s expands past %d MiB; unpack it first", kind,
                EXPANSION_LIMIT >> 20);
}
