/* The MacBinary header, which wraps disk images and single files alike. */
#pragma once

#include "base/span.h"

enum {
    MACBINARY_UNIT = 128, /* the size of the header, and what each fork is padded to */
    MACBINARY_NAME = 0x01,
    MACBINARY_NAME_LIMIT = 63,
    MACBINARY_FINDER_INFO = 0x41,
    MACBINARY_FLAGS_LOW_IN_FINDER_INFO = 0x4A, /* always 0: the byte is kept further on */
    MACBINARY_PROTECTED = 0x51,
    MACBINARY_ZERO = 0x52,
    MACBINARY_DATA_SIZE = 0x53,
    MACBINARY_RESOURCE_SIZE = 0x57,
    MACBINARY_CREATED = 0x5B,
    MACBINARY_MODIFIED = 0x5F,
    MACBINARY_VERSION_2_FIELDS = 0x63,
    MACBINARY_FLAGS_LOW = 0x65,
    MACBINARY_SECOND_HEADER_SIZE = 0x78,
    MACBINARY_VERSIONS = 0x7A,
    MACBINARY_CRC = 0x7C,
};

/* Where the forks are, from the start of the file. */
struct macbinary {
    uint64_t data_offset, data_size;
    uint64_t resource_offset, resource_size;
};

/* Whether a file of `size` bytes that starts with `head` is MacBinary, and where its forks are.
 * They may pass the end of a file that was cut short. */
bool macbinary_recognise(struct span head, uint64_t size, struct macbinary *layout);
