/* A stream is a byte that says which codes it uses, their lengths unless they are a preset, and
 * then literals and matches. Bits are taken from the low end of each byte. */
#include "compress/stuffit13.h"

#include "compress/prefix_code.h"
#include "compress/stuffit13_tables.h"

/* The first byte. */
enum {
    PRESET_SHIFT = 4,
    HAS_ONE_SYMBOL_CODE = 0x08,
    EXTRA_DISTANCE_SYMBOLS = 0x07,
    FEWEST_DISTANCE_SYMBOLS = 10,
};

/* Each step gives the length of one symbol or more. A step below these is a length, less one. */
enum step {
    STEP_UNUSED = 31,
    STEP_LONGER,
    STEP_SHORTER,
    STEP_REPEAT_FEW,
    STEP_REPEAT_SOME,
    STEP_REPEAT_MANY,
};

/* A symbol below these is a literal. */
enum { FIRST_MATCH = 256, LONG_MATCH = 318, VERY_LONG_MATCH = 319, END_OF_STREAM = 320 };

enum { SHORTEST_MATCH = 3, SHORTEST_LONG_MATCH = 65, LONG_BITS = 10, VERY_LONG_BITS = 15 };

struct codes {
    struct prefix_code after_literal, after_match, distance;
};

/* ---- The codes ---- */

static int take_step(struct bit_stream *stream)
{
    uint32_t next = low_peek(stream, STUFFIT13_LONGEST_STEP);

    /* The common steps are the last ones. */
    for (int step = STUFFIT13_STEPS - 1; step >= 0; step--) {
        const struct stuffit13_step *code = &STUFFIT13_STEP[step];
        if ((next & ((1U << code->length) - 1)) == code->bits) {
            low_skip(stream, code->length);
            return step;
        }
    }
    return NO_SYMBOL;
}

/* Changes `*length` as the step says, and returns how many symbols have it. */
static size_t follow_step(struct bit_stream *stream, int step, int *length)
{
    switch (step) {
    case STEP_REPEAT_FEW:
        return 1 + (size_t)low_take(stream, 1);
    case STEP_REPEAT_SOME:
        return 3 + (size_t)low_take(stream, 3);
    case STEP_REPEAT_MANY:
        return 11 + (size_t)low_take(stream, 6);
    case STEP_UNUSED:
        *length = -1;
        return 1;
    case STEP_LONGER:
        *length += 1;
        return 1;
    case STEP_SHORTER:
        *length -= 1;
        return 1;
    default:
        *length = step + 1;
        return 1;
    }
}

static bool take_lengths(struct bit_stream *stream, struct span lengths)
{
    int length = 0;

    while (lengths.size) {
        int step = take_step(stream);
        if (step == NO_SYMBOL)
            return false;

        size_t count = follow_step(stream, step, &length);
        if (length > LONGEST_CODE)
            return false;

        memset(lengths.data, MAX(length, 0), MIN(count, lengths.size));
        lengths = span_from(lengths, count);
    }
    return true;
}

static bool build_codes(const struct stuffit13_lengths *lengths, struct codes *codes)
{
    return prefix_code_build(&codes->after_literal, SPAN(lengths->after_literal), LOW_BIT_FIRST) &&
           prefix_code_build(&codes->after_match, SPAN(lengths->after_match), LOW_BIT_FIRST) &&
           prefix_code_build(&codes->distance, SPAN(lengths->distance), LOW_BIT_FIRST);
}

static bool take_codes(struct bit_stream *stream, struct codes *codes)
{
    unsigned first_byte = low_take(stream, 8);
    unsigned preset = first_byte >> PRESET_SHIFT;
    if (preset > STUFFIT13_PRESETS)
        return false;
    if (preset)
        return build_codes(&STUFFIT13_PRESET[preset - 1], codes);

    struct stuffit13_lengths lengths = {0};
    if (!take_lengths(stream, SPAN(lengths.after_literal)))
        return false;

    if (first_byte & HAS_ONE_SYMBOL_CODE)
        span_put(SPAN(lengths.after_match), 0, SPAN(lengths.after_literal));
    else if (!take_lengths(stream, SPAN(lengths.after_match)))
        return false;

    size_t distance_symbols = FEWEST_DISTANCE_SYMBOLS + (first_byte & EXTRA_DISTANCE_SYMBOLS);
    if (!take_lengths(stream, span_of(lengths.distance, distance_symbols)))
        return false;
    return build_codes(&lengths, codes);
}

/* ---- Literals and matches ---- */

static size_t take_match_length(struct bit_stream *stream, int symbol)
{
    if (symbol < LONG_MATCH)
        return SHORTEST_MATCH + (size_t)(symbol - FIRST_MATCH);

    unsigned width = symbol == VERY_LONG_MATCH ? VERY_LONG_BITS : LONG_BITS;
    return SHORTEST_LONG_MATCH + (size_t)low_take(stream, width);
}

/* 0 if there is none. The symbol is how many bits the distance has, once one is taken off it. */
static size_t take_distance(struct bit_stream *stream, const struct prefix_code *code)
{
    int width = prefix_code_take(code, stream);
    if (width == NO_SYMBOL)
        return 0;
    if (width == 0)
        return 1;

    unsigned low_bits = (unsigned)width - 1;
    return ((size_t)1 << low_bits) + low_take(stream, low_bits) + 1;
}

/* A match may overlap itself, and may reach before the start, where there are zeros. */
static void copy_match(uint8_t *output, size_t at, size_t distance, size_t length)
{
    size_t end = at + length;

    for (; at < end && at < distance; at++)
        output[at] = 0;
    for (; at < end; at++)
        output[at] = output[at - distance];
}

bool stuffit13_expand(struct span packed, struct span output)
{
    struct bit_stream stream = {.bytes = packed};
    struct codes codes;
    if (!take_codes(&stream, &codes))
        return false;

    const struct prefix_code *code = &codes.after_literal;
    for (size_t at = 0; at < output.size;) {
        int symbol = prefix_code_take(code, &stream);
        if (symbol == NO_SYMBOL || symbol == END_OF_STREAM || bit_stream_is_overrun(&stream))
            return false;

        if (symbol < FIRST_MATCH) {
            output.data[at++] = (uint8_t)symbol;
            code = &codes.after_literal;
            continue;
        }

        size_t length = take_match_length(&stream, symbol);
        size_t distance = take_distance(&stream, &codes.distance);
        if (!distance)
            return false;

        length = MIN(length, output.size - at);
        copy_match(output.data, at, distance, length);
        at += length;
        code = &codes.after_match;
    }
    return !bit_stream_is_overrun(&stream);
}
