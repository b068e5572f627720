/* Reading packed bytes a few bits at a time. Past their end there are zeros, so a decoder need not
 * test each read: it asks bit_stream_is_overrun() now and then, and at its end. */
#pragma once

#include "base/span.h"

enum { MOST_BITS_AT_ONCE = 32 };

/* Start with only `bytes` set. Use the `high_` functions, which take each byte's high bit first, or
 * the `low_` ones, and never both. */
struct bit_stream {
    struct span bytes;
    size_t taken; /* bytes, with the zeros past the end */
    uint64_t held;
    unsigned held_count;
};

static inline bool bit_stream_is_overrun(const struct bit_stream *stream)
{
    return stream->taken - stream->held_count / 8 > stream->bytes.size;
}

/* How many bits have been used. */
static inline uint64_t bit_stream_position(const struct bit_stream *stream)
{
    return (uint64_t)stream->taken * 8 - stream->held_count;
}

static inline uint64_t bit_stream_next_byte(struct bit_stream *stream)
{
    size_t at = stream->taken++;
    return at < stream->bytes.size ? stream->bytes.data[at] : 0;
}

/* The next bits, with the first as the highest. They stay unused until they are skipped. */
static inline uint32_t high_peek(struct bit_stream *stream, unsigned count)
{
    for (; stream->held_count < count; stream->held_count += 8)
        stream->held = stream->held << 8 | bit_stream_next_byte(stream);
    return (uint32_t)(stream->held >> (stream->held_count - count) & ((UINT64_C(1) << count) - 1));
}

static inline void high_skip(struct bit_stream *stream, unsigned count)
{
    stream->held_count -= count;
}

static inline uint32_t high_take(struct bit_stream *stream, unsigned count)
{
    uint32_t bits = high_peek(stream, count);
    high_skip(stream, count);
    return bits;
}

/* The next bits, with the first as the lowest. */
static inline uint32_t low_peek(struct bit_stream *stream, unsigned count)
{
    for (; stream->held_count < count; stream->held_count += 8)
        stream->held |= bit_stream_next_byte(stream) << stream->held_count;
    return (uint32_t)(stream->held & ((UINT64_C(1) << count) - 1));
}

static inline void low_skip(struct bit_stream *stream, unsigned count)
{
    stream->held >>= count;
    stream->held_count -= count;
}

static inline uint32_t low_take(struct bit_stream *stream, unsigned count)
{
    uint32_t bits = low_peek(stream, count);
    low_skip(stream, count);
    return bits;
}
