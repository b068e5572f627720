/* Unlike ShrinkIt's LZW, this has no chunks, so each string is found in the output so far. */
#include "compress/compress_lzw.h"

#include "compress/bit_stream.h"

#include <stdlib.h>

enum {
    CLEAR_CODE = 0x100,
    NARROWEST_CODE = 9,
    WIDEST_CODE = 14,
    CODES = 1 << WIDEST_CODE,
    CODES_IN_GROUP = 8,
};

/* Since the last clearing. The nth code taken defines the code CLEAR_CODE + 1 + n, as its own
 * string and the byte after. */
struct table {
    size_t taken;
    size_t starts[CODES - CLEAR_CODE]; /* where in the output the string of each code taken is */
};

/* Writes as much of the code's string as fits at `done`. Returns its length, or 0 if it has none.
 */
static size_t write_string(const struct table *table, unsigned code, struct span output,
                           size_t done)
{
    if (code < CLEAR_CODE) {
        output.data[done] = (uint8_t)code;
        return 1;
    }

    size_t definer = code - CLEAR_CODE - 1;
    if (definer >= table->taken)
        return 0;

    /* The newest string ends with the first byte that is written here. */
    size_t start = table->starts[definer];
    size_t length = MIN(table->starts[definer + 1] + 1 - start, output.size - done);
    for (size_t i = 0; i < length; i++)
        output.data[done + i] = output.data[start + i];
    return length;
}

/* Codes are written eight at a time, and a clearing wastes the rest of its eight. */
static void skip_rest_of_group(struct bit_stream *stream, size_t taken, unsigned width)
{
    for (; taken % CODES_IN_GROUP; taken++)
        low_take(stream, width);
}

static bool expand_codes(struct table *table, struct bit_stream *stream, struct span output)
{
    unsigned width = NARROWEST_CODE;
    table->taken = 0;

    for (size_t done = 0; done < output.size;) {
        unsigned code = low_take(stream, width);
        if (bit_stream_is_overrun(stream))
            return false;

        if (code == CLEAR_CODE) {
            skip_rest_of_group(stream, table->taken + 1, width);
            width = NARROWEST_CODE;
            table->taken = 0;
            continue;
        }

        if (table->taken < COUNT(table->starts))
            table->starts[table->taken] = done;
        size_t length = write_string(table, code, output, done);
        if (!length)
            return false;
        done += length;

        table->taken++;
        size_t highest_code = CLEAR_CODE + table->taken;
        if (width < WIDEST_CODE && highest_code >> width)
            width++;
    }
    return true;
}

bool compress_lzw_expand(struct span packed, struct span output)
{
    struct table *table = calloc(1, sizeof *table);
    if (!table)
        return false;

    struct bit_stream stream = {.bytes = packed};
    bool is_sound = expand_codes(table, &stream, output);
    free(table);
    return is_sound;
}
