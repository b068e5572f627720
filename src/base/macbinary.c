#include "base/macbinary.h"

#include "base/crc16.h"

static uint64_t padded(uint64_t size)
{
    return DIVIDE_UP(size, MACBINARY_UNIT) * MACBINARY_UNIT;
}

/* What is so in every version. */
static bool could_be_header(struct span head)
{
    if (head.size < MACBINARY_UNIT)
        return false;

    size_t name_length = get_u8(head, MACBINARY_NAME);
    if (name_length < 1 || name_length > MACBINARY_NAME_LIMIT)
        return false;

    return get_u8(head, 0) == 0 && get_u8(head, MACBINARY_ZERO) == 0 &&
           get_u8(head, MACBINARY_FLAGS_LOW_IN_FINDER_INFO) == 0;
}

/* Version 1 has neither signature nor checksum, so everything else has to agree. */
static bool is_version_1(struct span head, uint64_t size, const struct macbinary *layout)
{
    struct span unused = span_from(span_slice(head, 0, MACBINARY_UNIT), MACBINARY_VERSION_2_FIELDS);
    if (!span_is_zero(unused))
        return false;

    struct span name = get_counted(head, MACBINARY_NAME, MACBINARY_NAME_LIMIT);
    if (memchr(name.data, 0, name.size))
        return false;

    if (layout->data_size == 0 && layout->resource_size == 0)
        return false;
    return padded(size) == layout->resource_offset + padded(layout->resource_size);
}

bool macbinary_recognise(struct span head, uint64_t size, struct macbinary *layout)
{
    if (!could_be_header(head))
        return false;

    layout->data_offset = MACBINARY_UNIT + padded(get_be16(head, MACBINARY_SECOND_HEADER_SIZE));
    layout->data_size = get_be32(head, MACBINARY_DATA_SIZE);
    layout->resource_offset = layout->data_offset + padded(layout->data_size);
    layout->resource_size = get_be32(head, MACBINARY_RESOURCE_SIZE);

    if (crc16(0, span_slice(head, 0, MACBINARY_CRC)) == get_be16(head, MACBINARY_CRC))
        return true;
    return is_version_1(head, size, layout);
}
