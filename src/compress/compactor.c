#include "compress/compactor.h"

#include "compress/prefix_code.h"

/* ---- Runs ---- */

/* $81 $82 and a count repeat the last byte until there are that many of it. With a count of 0
 * they stand for themselves, as does $81 before any other byte. */
enum { ESCAPE = 0x81, RUN = 0x82 };

struct runs {
    struct span output;
    size_t size;
    enum { PLAIN, AFTER_ESCAPE, AFTER_RUN } state;
    uint8_t last;
};

static bool is_full(const struct runs *runs)
{
    return runs->size == runs->output.size;
}

static inline void emit(struct runs *runs, uint8_t byte)
{
    if (!is_full(runs))
        runs->output.data[runs->size++] = byte;
    runs->last = byte;
}

static inline void feed_plain(struct runs *runs, uint8_t byte)
{
    /* Nothing follows a fork's last byte, so that is never an escape. */
    if (byte == ESCAPE && runs->output.size - runs->size > 1)
        runs->state = AFTER_ESCAPE;
    else
        emit(runs, byte);
}

static void feed_escaped(struct runs *runs, uint8_t byte)
{
    bool is_count = runs->state == AFTER_RUN;
    runs->state = PLAIN;

    if (is_count && byte == 0) {
        emit(runs, ESCAPE);
        emit(runs, RUN);
    } else if (is_count) {
        struct span run = span_slice(runs->output, runs->size, byte - 1U);
        memset(run.data, runs->last, run.size);
        runs->size += run.size;
    } else if (byte == RUN) {
        runs->state = AFTER_RUN;
    } else {
        emit(runs, ESCAPE);
        feed_plain(runs, byte);
    }
}

static inline void feed(struct runs *runs, uint8_t byte)
{
    if (runs->state == PLAIN)
        feed_plain(runs, byte);
    else
        feed_escaped(runs, byte);
}

bool compactor_rle_expand(struct span packed, struct span output)
{
    struct runs runs = {.output = output};

    for (size_t i = 0; i < packed.size && !is_full(&runs); i++)
        feed(&runs, packed.data[i]);
    return is_full(&runs);
}

/* ---- LZ77, in blocks that each have their own codes ---- */

enum {
    LITERALS = 256,
    LENGTHS = 64,
    DISTANCES = 128, /* a distance's high bits; its low ones are not coded */
    LOW_DISTANCE_BITS = 6,
    WINDOW_SIZE = DISTANCES << LOW_DISTANCE_BITS,
    LENGTH_BITS = 4, /* of a code's length, in a table */

    /* A block ends when its items have cost this much. */
    BLOCK_COST = 0x1FFF0,
    LITERAL_COST = 2,
    MATCH_COST = 3,
};

struct lzh {
    struct bit_stream stream;
    struct prefix_code literals, lengths, distances;
    struct runs runs;
    size_t position;
    uint8_t window[WINDOW_SIZE];
};

/* A table is a count of bytes, each with the lengths of two symbols' codes. */
static bool read_code(struct bit_stream *stream, size_t symbols, struct prefix_code *code)
{
    uint8_t lengths[LITERALS] = {0};
    size_t count = (size_t)high_take(stream, 8) * 2;
    if (count > symbols)
        return false;

    for (size_t i = 0; i < count; i++)
        lengths[i] = (uint8_t)high_take(stream, LENGTH_BITS);
    return prefix_code_build(code, span_of(lengths, count), HIGH_BIT_FIRST);
}

static bool read_codes(struct lzh *lzh)
{
    if (!read_code(&lzh->stream, LITERALS, &lzh->literals))
        return false;
    if (!read_code(&lzh->stream, LENGTHS, &lzh->lengths))
        return false;
    return read_code(&lzh->stream, DISTANCES, &lzh->distances);
}

static inline void put(struct lzh *lzh, uint8_t byte)
{
    lzh->window[lzh->position++ % WINDOW_SIZE] = byte;
    feed(&lzh->runs, byte);
}

static bool take_literal(struct lzh *lzh)
{
    int literal = prefix_code_take(&lzh->literals, &lzh->stream);
    if (literal == NO_SYMBOL)
        return false;

    put(lzh, (uint8_t)literal);
    return true;
}

/* A match may reach back before the start, where there are zeros. */
static bool take_match(struct lzh *lzh)
{
    int length = prefix_code_take(&lzh->lengths, &lzh->stream);
    int high = prefix_code_take(&lzh->distances, &lzh->stream);
    if (length == NO_SYMBOL || high == NO_SYMBOL)
        return false;

    size_t distance = (size_t)high << LOW_DISTANCE_BITS;
    distance |= high_take(&lzh->stream, LOW_DISTANCE_BITS);
    for (int i = 0; i < length; i++)
        put(lzh, lzh->window[(lzh->position - distance) % WINDOW_SIZE]);
    return true;
}

/* The packer wrote a block's items in 16-bit words, and then one word more. */
static void skip_padding(struct bit_stream *stream, uint64_t start)
{
    enum { WORD_BITS = 16 };
    uint64_t used = bit_stream_position(stream) - start;
    uint64_t padded = (DIVIDE_UP(used, WORD_BITS) + 1) * WORD_BITS;

    high_take(stream, (unsigned)(padded - used));
}

static bool expand_block(struct lzh *lzh)
{
    if (!read_codes(lzh))
        return false;

    uint64_t start = bit_stream_position(&lzh->stream);
    for (unsigned cost = 0; cost < BLOCK_COST && !is_full(&lzh->runs);) {
        bool is_literal = high_take(&lzh->stream, 1);
        bool is_sound = is_literal ? take_literal(lzh) : take_match(lzh);
        if (!is_sound || bit_stream_is_overrun(&lzh->stream))
            return false;
        cost += is_literal ? LITERAL_COST : MATCH_COST;
    }

    skip_padding(&lzh->stream, start);
    return true;
}

bool compactor_lzh_expand(struct span packed, struct span output)
{
    struct lzh lzh = {.stream.bytes = packed, .runs.output = output};

    while (!is_full(&lzh.runs))
        if (!expand_block(&lzh))
            return false;
    return true;
}

bool compactor_lzh_recognise(struct span packed)
{
    enum { FEWEST_LITERALS = 8 };
    struct lzh lzh = {.stream.bytes = packed};
    if (!read_codes(&lzh) || bit_stream_is_overrun(&lzh.stream))
        return false;

    /* A Huffman code leaves no bits over. A few lengths might add up so by chance. */
    uint64_t spare = 1;
    unsigned literals = 0;
    for (unsigned length = 1; length <= LONGEST_CODE; length++) {
        spare = spare * 2 - lzh.literals.counts[length];
        literals += lzh.literals.counts[length];
    }
    return spare == 0 && literals >= FEWEST_LITERALS;
}
