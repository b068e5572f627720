#include "compress/unpack.h"

/* What a flag byte announces: a pattern of `size` bytes follows, and stands `times` times. */
struct run {
    size_t size, times;
};

/* Takes a flag byte and its pattern off `*packed`, and returns how much of `into` they fill. A
 * pattern that is cut short is not repeated. */
static size_t put_run(struct span *packed, struct run run, struct span into)
{
    struct span pattern = span_slice(*packed, 1, run.size);
    *packed = span_from(*packed, 1 + run.size);

    size_t whole = pattern.size < run.size ? pattern.size : run.size * run.times;
    size_t length = MIN(whole, into.size);
    size_t at = 0;
    for (size_t i = 0; i < length; i++) {
        into.data[i] = pattern.data[at];
        at = at + 1 < run.size ? at + 1 : 0;
    }
    return length;
}

/* A flag of PackBytes has a kind in two bits, and one less than a count in six. */
static struct run run_of_bytes(unsigned flag)
{
    enum { SINGLES, BYTE_REPEATED, QUAD_REPEATED, BYTE_IN_QUADS };
    enum { KIND_SHIFT = 6, COUNT_MASK = 0x3F, QUAD = 4 };
    size_t count = (flag & COUNT_MASK) + 1;

    switch (flag >> KIND_SHIFT) {
    case SINGLES:
        return (struct run){.size = count, .times = 1};
    case BYTE_REPEATED:
        return (struct run){.size = 1, .times = count};
    case QUAD_REPEATED:
        return (struct run){.size = QUAD, .times = count};
    default:
        return (struct run){.size = 1, .times = QUAD * count};
    }
}

/* A flag of PackBits is signed: n + 1 bytes follow, or one byte stands 1 - n times. */
static struct run run_of_bits(size_t flag)
{
    enum { NOTHING = 0x80 };

    if (flag < NOTHING)
        return (struct run){.size = flag + 1, .times = 1};
    if (flag == NOTHING)
        return (struct run){0};
    return (struct run){.size = 1, .times = 0x100 - flag + 1};
}

size_t unpack_bytes(struct span *packed, struct span into)
{
    size_t done = 0;
    while (packed->size && done < into.size)
        done += put_run(packed, run_of_bytes(packed->data[0]), span_from(into, done));
    return done;
}

size_t unpacked_size(struct span packed)
{
    size_t total = 0;
    while (packed.size) {
        struct run run = run_of_bytes(packed.data[0]);
        if (span_holds(packed, 1, run.size))
            total += run.size * run.times;
        packed = span_from(packed, 1 + run.size);
    }
    return total;
}

size_t unpack_bits(struct span *packed, struct span into)
{
    size_t done = 0;
    while (packed->size && done < into.size)
        done += put_run(packed, run_of_bits(packed->data[0]), span_from(into, done));
    return done;
}
