#include "compress/unpack.h"

/* Takes a pattern of `size` bytes from after a flag byte, and repeats it. */
static size_t put_run(struct span *packed, size_t size, size_t times, struct span into)
{
    struct span pattern = span_slice(*packed, 1, size);
    size_t length = MIN(pattern.size < size ? pattern.size : size * times, into.size);
    *packed = span_from(*packed, 1 + size);
    for (size_t i = 0, at = 0; i < length; i++, at = at + 1 < size ? at + 1 : 0)
        into.data[i] = pattern.data[at];
    return length;
}

/* The size of the pattern that a flag byte of PackBytes announces. */
static size_t read_flag(unsigned flag, size_t *times)
{
    enum { SINGLES, BYTE_REPEATED, QUAD_REPEATED, BYTE_IN_QUADS };
    unsigned kind = flag >> 6;
    size_t count = (flag & 0x3F) + 1;
    *times = kind == BYTE_IN_QUADS ? 4 * count : count;
    if (kind != SINGLES)
        return kind == QUAD_REPEATED ? 4 : 1;
    *times = 1;
    return count;
}

size_t unpack_bytes(struct span *packed, struct span into)
{
    size_t done = 0;
    for (size_t times; packed->size && done < into.size;) {
        size_t size = read_flag(packed->data[0], &times);
        done += put_run(packed, size, times, span_from(into, done));
    }
    return done;
}

size_t unpacked_size(struct span packed)
{
    size_t total = 0;
    for (size_t times; packed.size;) {
        size_t size = read_flag(packed.data[0], &times);
        total += size < packed.size ? size * times : 0;
        packed = span_from(packed, 1 + size);
    }
    return total;
}

size_t unpack_bits(struct span *packed, struct span into)
{
    enum { NOTHING = 0x80 };
    size_t done = 0;
    while (packed->size && done < into.size) {
        size_t flag = packed->data[0];
        struct span rest = span_from(into, done);
        if (flag < NOTHING)
            done += put_run(packed, flag + 1, 1, rest);
        else
            done += put_run(packed, flag != NOTHING, 257 - flag, rest);
    }
    return done;
}
