#include "block/container/container.h"

#include "base/charset.h"

enum { FLOPPY_140K = 143360, TRACK_SIZE = 4096 };

static const struct container *const WITH_SIGNATURE[] = {
    &gzip_container,   &twoimg_container,    &woz_container,      &moof_container,
    &raw_cd_container, &macbinary_container, &diskcopy_container, NULL,
};

static const struct container *const KNOWN_BY_SHAPE[] = {&dart_container, &nib_container,
                                                         &cue_container, NULL};

static const struct container *find_among(const struct container *const *list, struct span head,
                                          uint64_t size)
{
    while (*list && !(*list)->recognise(head, size))
        list++;
    return *list;
}

const struct container *container_recognise(struct device *outer, struct span head)
{
    const struct container *container = find_among(WITH_SIGNATURE, head, outer->size);
    if (container)
        return container;

    if (ndif_recognise(outer))
        return &ndif_container;
    return find_among(KNOWN_BY_SHAPE, head, outer->size);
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
