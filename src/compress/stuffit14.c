#include "compress/stuffit14.h"

#include "compress/prefix_code.h"

enum {
    BYTES = 256,
    LENGTH_SYMBOLS = 52,
    MAIN_SYMBOLS = BYTES + LENGTH_SYMBOLS,
    DISTANCE_SYMBOLS = 75,
    SHORTEST_MATCH = 4,
    FEWEST_REPEATS = 3,
    DEEPEST_NESTING = 8, /* of codes for the lengths of codes */
};

/* The format gives out codes of one length in the order that its own sort leaves the symbols in. So
 * `ranks` decodes to a place in that order. */
struct code {
    struct prefix_code ranks;
    uint8_t lengths[MAIN_SYMBOLS];
    uint16_t symbols[MAIN_SYMBOLS];
};

/* How the lengths of a code are written: as items, of which the highest repeats the last length. */
struct length_format {
    unsigned item_bits;
    unsigned shortest; /* what the item 0 stands for */
    bool has_unused;   /* the second highest item stands for a symbol with no code */
    bool is_coded;
    struct code items;
};

static void skip_to_byte(struct bit_stream *stream)
{
    low_skip(stream, stream->held_count % 8);
}

static void exchange(struct code *code, size_t a, size_t b)
{
    uint8_t length = code->lengths[a];
    code->lengths[a] = code->lengths[b];
    code->lengths[b] = length;

    uint16_t symbol = code->symbols[a];
    code->symbols[a] = code->symbols[b];
    code->symbols[b] = symbol;
}

/* Moves the first of a range to its sorted place, which is returned, with none longer before it and
 * none shorter after. */
static size_t partition(struct code *code, size_t first, size_t end)
{
    uint8_t pivot = code->lengths[first];
    size_t low = first + 1;
    size_t high = end - 1;

    for (;; low++, high--) {
        while (low < end && code->lengths[low] < pivot)
            low++;
        while (code->lengths[high] > pivot)
            high--;
        if (low >= high)
            break;
        exchange(code, low, high);
    }

    exchange(code, first, high);
    return high;
}

/* No other sort will do: where this quicksort leaves equal lengths is part of the format. */
static void sort_by_length(struct code *code, size_t first, size_t end)
{
    while (first + 1 < end) {
        size_t middle = partition(code, first, end);
        sort_by_length(code, first, middle);
        first = middle + 1;
    }
}

static int take_symbol(const struct code *code, struct bit_stream *stream)
{
    int rank = prefix_code_take(&code->ranks, stream);
    return rank == NO_SYMBOL ? NO_SYMBOL : code->symbols[rank];
}

static int take_item(const struct length_format *format, struct bit_stream *stream)
{
    if (format->is_coded)
        return take_symbol(&format->items, stream);
    return (int)low_take(stream, format->item_bits);
}

static bool take_lengths(const struct length_format *format, struct bit_stream *stream,
                         struct span lengths)
{
    int repeat_item = (1 << format->item_bits) - 1;

    for (size_t done = 0; done < lengths.size;) {
        int item = take_item(format, stream);
        if (item == NO_SYMBOL)
            return false;

        if (item != repeat_item) {
            bool is_unused = format->has_unused && item == repeat_item - 1;
            lengths.data[done++] = is_unused ? 0 : (uint8_t)(format->shortest + (unsigned)item);
            continue;
        }

        int more = take_item(format, stream);
        if (more == NO_SYMBOL || done == 0)
            return false;
        struct span repeats = span_slice(lengths, done, FEWEST_REPEATS + (unsigned)more);
        memset(repeats.data, lengths.data[done - 1], repeats.size);
        done += repeats.size;
    }
    return true;
}

static bool take_code(struct code *code, size_t count, struct bit_stream *stream, unsigned nesting)
{
    if (nesting > DEEPEST_NESTING)
        return false;

    struct length_format format;
    format.has_unused = low_take(stream, 1);
    format.item_bits = low_take(stream, 2) + 2;
    format.shortest = low_take(stream, 3) + 1;
    format.is_coded = low_take(stream, 2) & 1;
    size_t item_count = (size_t)1 << format.item_bits;
    if (format.is_coded && !take_code(&format.items, item_count, stream, nesting + 1))
        return false;

    struct span lengths = span_of(code->lengths, count);
    if (!take_lengths(&format, stream, lengths))
        return false;
    skip_to_byte(stream);

    for (size_t symbol = 0; symbol < count; symbol++)
        code->symbols[symbol] = (uint16_t)symbol;
    sort_by_length(code, 0, count);
    return prefix_code_build(&code->ranks, lengths, LOW_BIT_FIRST);
}

/* Steps 0 to 7 are those numbers. After them, each four steps have one more bit that follows. */
static size_t take_number(struct bit_stream *stream, unsigned step)
{
    if (step < 8)
        return step;

    unsigned extra_bits = step / 4 - 1;
    return (size_t)(4 + step % 4) << extra_bits | low_take(stream, extra_bits);
}

/* Writes as much of a match as fits. Before the first byte there are zeros. */
static size_t copy_match(struct span output, size_t done, size_t length, size_t distance)
{
    size_t end = MIN(done + length, output.size);
    for (; done < end; done++)
        output.data[done] = distance <= done ? output.data[done - distance] : 0;
    return end;
}

/* Fills `output` from `done` to its end. Matches reach back into earlier blocks. */
static bool expand_block(struct bit_stream *stream, struct span output, size_t done)
{
    struct code main_code;
    struct code distances;
    if (!take_code(&main_code, MAIN_SYMBOLS, stream, 0))
        return false;
    if (!take_code(&distances, DISTANCE_SYMBOLS, stream, 0))
        return false;

    while (done < output.size && !bit_stream_is_overrun(stream)) {
        int symbol = take_symbol(&main_code, stream);
        if (symbol == NO_SYMBOL)
            return false;
        if (symbol < BYTES) {
            output.data[done++] = (uint8_t)symbol;
            continue;
        }

        size_t length = SHORTEST_MATCH + take_number(stream, (unsigned)symbol - BYTES);
        int step = take_symbol(&distances, stream);
        if (step == NO_SYMBOL)
            return false;
        size_t distance = take_number(stream, (unsigned)step + 1);
        done = copy_match(output, done, length, distance);
    }

    skip_to_byte(stream);
    return !bit_stream_is_overrun(stream);
}

bool stuffit14_expand(struct span packed, struct span output)
{
    struct bit_stream stream = {.bytes = packed};
    size_t done = 0;

    for (unsigned blocks = low_take(&stream, 16); blocks && done < output.size; blocks--) {
        low_take(&stream, 32); /* the packed size, which is not needed */
        uint64_t size = low_take(&stream, 32);

        struct span so_far = span_slice(output, 0, done + size);
        if (!expand_block(&stream, so_far, done))
            return false;
        done = so_far.size;
    }
    return done == output.size;
}
