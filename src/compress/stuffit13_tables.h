/* The prefix codes that are built into StuffIt's method 13. */
#pragma once

#include <stdint.h>

enum {
    STUFFIT13_SYMBOLS = 321,
    STUFFIT13_MOST_DISTANCE_SYMBOLS = 17,
    STUFFIT13_PRESETS = 5,
    STUFFIT13_STEPS = 37,
    STUFFIT13_LONGEST_STEP = 12,
};

/* The length of each symbol's code, or 0 if it has none. */
struct stuffit13_lengths {
    uint8_t after_literal[STUFFIT13_SYMBOLS];
    uint8_t after_match[STUFFIT13_SYMBOLS];
    uint8_t distance[STUFFIT13_MOST_DISTANCE_SYMBOLS];
};

/* A stream may name one of these, in place of spelling out its own lengths. */
extern const struct stuffit13_lengths STUFFIT13_PRESET[STUFFIT13_PRESETS];

/* The code of each step by which lengths are spelled out. It is not a canonical one. */
struct stuffit13_step {
    uint16_t bits; /* the first in the stream is the lowest */
    uint8_t length;
};
extern const struct stuffit13_step STUFFIT13_STEP[STUFFIT13_STEPS];
