#include "block/container/container.h"

#include "base/charset.h"

enum { FLOPPY_140K = 143360, TRACK_SIZE = 4096 };

/* Those with a signature come first. */
static const struct container *const CONTAINERS[] = {
    &gzip_container,      &twoimg_container,   &woz_container,  &moof_container,
    &macbinary_container, &diskcopy_container, &dart_container, &nib_container,
};

const struct container *container_recognise(struct device *outer, struct span head)
{
    for (size_t i = 0; i < COUNT(CONTAINERS); i++)
        if (CONTAINERS[i]->recognise(head, outer->size))
            return CONTAINERS[i];
    return NULL;
}

enum sector_order container_order_for(const char *path, uint64_t size)
{
    bool is_floppy = size / TRACK_SIZE == FLOPPY_140K / TRACK_SIZE;
    bool is_dos_order = ends_with(path, ".do") || (is_floppy && ends_with(path, ".dsk"));

    return is_dos_order ? ORDER_DOS : ORDER_BLOCKS;
}

bool container_too_large(struct error *error, const char *kind)
{
    return fail(error, EFBIG, "this %s expands past %d MiB; unpack it first", kind,
                EXPANSION_LIMIT >> 20);
}
