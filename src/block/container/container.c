#include "block/container/container.h"

#include "base/charset.h"

enum { HEAD_SIZE = 8192, DEEPEST_NESTING = 8, FLOPPY_140K = 143360, TRACK_SIZE = 4096 };

/* Those with a signature come first. */
static const struct container *const CONTAINERS[] = {
    &gzip_container,     &twoimg_container, &woz_container,       &moof_container,
    &shrinkit_container, &zip_container,    &macbinary_container, &diskcopy_container,
    &dart_container,     &nib_container,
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

bool container_too_large(struct error *error, const char *kind)
{
    return fail(error, EFBIG, "this %s expands past %d MiB; unpack it first", kind,
                EXPANSION_LIMIT >> 20);
}
