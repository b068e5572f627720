#include "block/container/container.h"

#include "base/macbinary.h"

static bool recognise(struct span head, uint64_t size)
{
    struct macbinary layout;
    return macbinary_recognise(head, size, &layout);
}

/* The header's checksum does not cover the forks, so writing needs nothing more than a slice. */
static struct device *macbinary_open(struct device *outer, struct span head)
{
    struct macbinary layout = {0};
    macbinary_recognise(head, outer->size, &layout);
    return slice_open(outer, layout.data_offset, layout.data_size);
}

const struct container macbinary_container = {"MacBinary", recognise, macbinary_open, NULL};
