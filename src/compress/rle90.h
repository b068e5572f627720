/* The run-length code of BinHex, StuffIt and squeeze: $90 and a count repeat the last byte until
 * there are that many of it, and $90 $00 is $90 itself. It is fed a byte at a time, as it usually
 * comes after another decoder. */
#pragma once

#include "base/span.h"

/* Start with a zeroed one, and set `output`. */
struct rle90 {
    struct span output;
    size_t size; /* of all that has come out, even past the end of `output`, which is dropped */
    uint8_t last;
    bool awaits_count;
};

static inline void rle90_emit(struct rle90 *rle, uint8_t byte)
{
    if (rle->size < rle->output.size)
        rle->output.data[rle->size] = byte;
    rle->size++;
    rle->last = byte;
}

static inline void rle90_feed(struct rle90 *rle, uint8_t byte)
{
    enum { ESCAPE = 0x90 };

    if (!rle->awaits_count) {
        rle->awaits_count = byte == ESCAPE;
        if (!rle->awaits_count)
            rle90_emit(rle, byte);
        return;
    }

    rle->awaits_count = false;
    if (byte == 0) {
        rle90_emit(rle, ESCAPE);
        return;
    }

    struct span run = span_slice(rle->output, rle->size, byte - 1U);
    if (run.size)
        memset(run.data, rle->last, run.size);
    rle->size += byte - 1U;
}
