/* Canonical prefix codes: shorter codes come first, and those of one length are in the order of
 * their symbols. A code's first bit in the stream is its highest. */
#pragma once

#include "compress/bit_stream.h"

enum { MOST_SYMBOLS = 512, LONGEST_CODE = 32, QUICK_BITS = 9, NO_SYMBOL = -1 };

enum bit_order { HIGH_BIT_FIRST, LOW_BIT_FIRST };

struct prefix_code {
    enum bit_order order;
    struct {
        uint16_t symbol;
        uint8_t length; /* 0 if the code is longer than QUICK_BITS */
    } quick[1 << QUICK_BITS];
    uint16_t counts[LONGEST_CODE + 1]; /* of each length */
    uint16_t symbols[MOST_SYMBOLS];    /* in the order of their codes */
};

/* `lengths` has a byte for each symbol, which is 0 for one that is not used. Returns false if there
 * are too many, one is too long, or they cannot all have codes. Codes may be left over. */
bool prefix_code_build(struct prefix_code *code, struct span lengths, enum bit_order order);

/* Takes one symbol, or gives NO_SYMBOL for bits that are no code. */
int prefix_code_take(const struct prefix_code *code, struct bit_stream *stream);
