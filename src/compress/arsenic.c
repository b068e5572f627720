/* Packing shortens runs, sorts each block by the Burrows-Wheeler transform, replaces each byte by
 * its rank among those last seen, and codes the ranks. These steps are undone here in turn. */
#include "compress/arsenic.h"

#include "base/crc32.h"
#include "compress/bit_stream.h"

#include <assert.h>
#include <stdlib.h>

enum {
    SIGNATURE = 'A' | 's' << 8,
    FEWEST_BLOCK_BITS = 9,
    BYTES = 256,
    RUN_START = 4, /* so many equal bytes are followed by a count of more */

    CODE_BITS = 26,
    FULL_RANGE = 1 << (CODE_BITS - 1),
    LARGEST_MODEL = 128,
    FIELD_WEIGHT_LIMIT = 256,
    RANK_WEIGHT_LIMIT = 1024,
};

/* What comes next in a block. 0 and 1 are digits in a count of ranks that are 0. Group n has the
 * ranks from 2 << n to just under twice that. */
enum { RANK_ONE = 2, FIRST_GROUP = 3, GROUPS = 7, END_OF_BLOCK = 10, SELECTORS = 11 };

/* How likely each symbol is. One gains `step` when it is seen, and all are halved past `limit`. */
struct model {
    unsigned count, step, limit, total;
    uint16_t weights[LARGEST_MODEL];
};

struct decoder {
    struct bit_stream stream;
    uint32_t range, code;
    struct model fields; /* for the bits of headers, from the first block to the last */
};

struct block {
    unsigned index_bits;
    size_t capacity, size;
    uint32_t *entries; /* a sorted byte in the low 8 bits, and above them the index of an entry */
    uint32_t counts[BYTES];
    uint32_t start;
    bool is_randomised;
};

/* A randomised block has the low bit flipped in bytes that are this far apart. */
static const uint16_t flip_gaps[] = {
    238, 86,  248, 195, 157, 159, 174, 44,  173, 205, 36,  157, 166, 257, 24,  185, 161, 130, 117,
    233, 159, 85,  102, 106, 134, 113, 220, 132, 86,  150, 86,  161, 132, 120, 183, 50,  106, 3,
    227, 2,   17,  257, 8,   68,  131, 256, 67,  227, 28,  240, 134, 106, 107, 15,  3,   45,  134,
    23,  123, 16,  246, 128, 120, 122, 161, 225, 239, 140, 246, 135, 75,  167, 226, 119, 250, 184,
    129, 238, 119, 192, 157, 41,  32,  39,  113, 18,  224, 107, 209, 124, 10,  137, 125, 135, 196,
    257, 193, 49,  175, 56,  3,   104, 27,  118, 121, 63,  219, 199, 27,  54,  123, 226, 99,  129,
    238, 12,  99,  139, 120, 56,  151, 155, 215, 143, 221, 242, 163, 119, 140, 195, 57,  32,  179,
    18,  17,  14,  23,  66,  128, 44,  196, 146, 89,  200, 219, 64,  118, 100, 180, 85,  26,  158,
    254, 95,  6,   60,  65,  239, 212, 170, 152, 41,  205, 31,  2,   168, 135, 210, 160, 147, 152,
    239, 12,  67,  237, 157, 194, 235, 129, 233, 100, 35,  104, 30,  37,  87,  222, 154, 207, 127,
    229, 186, 65,  234, 234, 54,  26,  40,  121, 32,  94,  24,  78,  124, 142, 88,  122, 239, 145,
    2,   147, 187, 86,  161, 73,  27,  121, 146, 243, 88,  79,  82,  156, 2,   119, 175, 42,  143,
    73,  208, 153, 77,  152, 257, 96,  147, 256, 117, 49,  206, 73,  32,  86,  87,  226, 245, 38,
    43,  138, 191, 222, 208, 131, 52,  244, 23,
};

static void start_model(struct model *model, unsigned count, unsigned step, unsigned limit)
{
    *model = (struct model){.count = count, .step = step, .limit = limit, .total = count * step};
    for (unsigned symbol = 0; symbol < count; symbol++)
        model->weights[symbol] = (uint16_t)step;
}

static void halve_weights(struct model *model)
{
    model->total = 0;
    for (unsigned symbol = 0; symbol < model->count; symbol++) {
        model->weights[symbol] = (uint16_t)((model->weights[symbol] + 1) / 2);
        model->total += model->weights[symbol];
    }
}

/* Doubles the range until it is more than half of the full one. */
static inline void widen_range(struct decoder *decoder)
{
    unsigned shift = (unsigned)(__builtin_clz(decoder->range - 1) - __builtin_clz(FULL_RANGE - 1));
    decoder->range <<= shift;
    decoder->code = decoder->code << shift | high_take(&decoder->stream, shift);
}

static inline unsigned take_symbol(struct decoder *decoder, struct model *model)
{
    assert(model->total > 0); /* halving rounds up */
    uint32_t unit = decoder->range / model->total;
    unsigned last = model->count - 1;

    unsigned symbol = 0;
    uint32_t below = 0;
    uint32_t share = unit * model->weights[0];
    while (symbol < last && below + share <= decoder->code) {
        below += share;
        symbol++;
        share = unit * model->weights[symbol];
    }

    /* The last symbol also has what the division left over. */
    decoder->range = symbol == last ? decoder->range - below : share;
    decoder->code -= below;
    widen_range(decoder);

    model->weights[symbol] = (uint16_t)(model->weights[symbol] + model->step);
    model->total += model->step;
    if (model->total > model->limit)
        halve_weights(model);
    return symbol;
}

static uint32_t take_field(struct decoder *decoder, unsigned width)
{
    uint32_t value = 0;
    for (unsigned bit = 0; bit < width; bit++)
        value |= (uint32_t)take_symbol(decoder, &decoder->fields) << bit;
    return value;
}

static bool append(struct block *block, uint8_t byte, size_t count)
{
    if (count > block->capacity - block->size)
        return false;

    uint32_t *added = block->entries + block->size;
    for (size_t i = 0; i < count; i++)
        added[i] = byte;
    block->size += count;
    block->counts[byte] += (uint32_t)count;
    return true;
}

static void move_to_front(uint8_t recent[BYTES], unsigned rank)
{
    uint8_t byte = recent[rank];
    memmove(recent + 1, recent, rank);
    recent[0] = byte;
}

static bool take_sorted_bytes(struct decoder *decoder, struct block *block)
{
    static const unsigned group_steps[GROUPS] = {8, 4, 4, 4, 2, 2, 1};
    struct model selectors;
    struct model groups[GROUPS];
    start_model(&selectors, SELECTORS, 8, RANK_WEIGHT_LIMIT);
    for (unsigned i = 0; i < GROUPS; i++)
        start_model(&groups[i], 2U << i, group_steps[i], RANK_WEIGHT_LIMIT);

    uint8_t recent[BYTES];
    for (unsigned byte = 0; byte < BYTES; byte++)
        recent[byte] = (uint8_t)byte;

    unsigned digits = 0;
    while (!bit_stream_is_overrun(&decoder->stream)) {
        unsigned selector = take_symbol(decoder, &selectors);
        if (selector == END_OF_BLOCK)
            return true;

        /* The digits of a count are worth 1 or 2, and each counts twice as much as the last. */
        if (selector < RANK_ONE) {
            if (!append(block, recent[0], (size_t)(selector + 1) << digits))
                return false;
            digits++;
            continue;
        }
        digits = 0;

        unsigned rank = 1;
        if (selector >= FIRST_GROUP) {
            struct model *group = &groups[selector - FIRST_GROUP];
            rank = group->count + take_symbol(decoder, group);
        }
        move_to_front(recent, rank);
        if (!append(block, recent[0], 1))
            return false;
    }
    return false;
}

/* Gives each entry the index of the one whose byte came next before sorting. */
static void link_entries(struct block *block)
{
    uint32_t places[BYTES];
    uint32_t place = 0;
    for (unsigned byte = 0; byte < BYTES; byte++) {
        places[byte] = place;
        place += block->counts[byte];
    }

    uint32_t *entries = block->entries;
    for (uint32_t index = 0; index < block->size; index++) {
        uint8_t byte = (uint8_t)entries[index];
        entries[places[byte]++] |= index << 8;
    }
}

static bool take_block(struct decoder *decoder, struct block *block)
{
    block->is_randomised = take_field(decoder, 1);
    block->start = take_field(decoder, block->index_bits);
    block->size = 0;
    span_clear(SPAN(block->counts));

    if (!take_sorted_bytes(decoder, block))
        return false;
    if (block->start >= block->size)
        return false;

    link_entries(block);
    return true;
}

/* Writes the block's bytes in their first order, with runs expanded. `room` is left with the rest.
 */
static bool write_block(const struct block *block, struct span *room)
{
    const uint32_t *entries = block->entries;
    uint32_t entry = entries[block->start];
    struct span output = *room;
    size_t done = 0;

    size_t flips = 0;
    size_t next_flip = block->is_randomised ? flip_gaps[0] : SIZE_MAX;
    uint8_t previous = 0;
    unsigned equal_count = 0;

    for (size_t at = 0, size = block->size; at < size; at++) {
        entry = entries[entry >> 8];
        uint8_t byte = (uint8_t)entry;
        if (at == next_flip) {
            byte ^= 1;
            flips++;
            next_flip += flip_gaps[flips % COUNT(flip_gaps)];
        }

        if (equal_count == RUN_START) {
            if (!span_holds(output, done, byte))
                return false;
            memset(output.data + done, previous, byte);
            done += byte;
            equal_count = 0;
            continue;
        }

        if (done == output.size)
            return false;
        output.data[done++] = byte;
        equal_count = byte == previous ? equal_count + 1 : 1;
        previous = byte;
    }

    *room = span_from(output, done);
    return true;
}

static bool expand_blocks(struct decoder *decoder, struct block *block, struct span output)
{
    struct span room = output;
    for (bool is_last = false; !is_last; is_last = take_field(decoder, 1)) {
        if (!take_block(decoder, block))
            return false;
        if (!write_block(block, &room))
            return false;
    }

    if (room.size)
        return false;
    return take_field(decoder, 32) == crc32_add(0, output);
}

bool arsenic_expand(struct span packed, struct span output)
{
    struct decoder decoder = {.stream = {.bytes = packed}, .range = FULL_RANGE};
    decoder.code = high_take(&decoder.stream, CODE_BITS);
    start_model(&decoder.fields, 2, 1, FIELD_WEIGHT_LIMIT);

    if (take_field(&decoder, 16) != SIGNATURE)
        return false;
    struct block block = {.index_bits = FEWEST_BLOCK_BITS + take_field(&decoder, 4)};
    bool has_no_blocks = take_field(&decoder, 1);
    if (has_no_blocks)
        return output.size == 0;

    /* Shortening runs adds at worst a count of 0 to every four bytes. */
    size_t most_needed = output.size + output.size / RUN_START + 1;
    block.capacity = MIN((size_t)1 << block.index_bits, most_needed);
    block.entries = malloc(block.capacity * sizeof *block.entries);
    if (!block.entries)
        return false;

    bool is_sound = expand_blocks(&decoder, &block, output);
    free(block.entries);
    return is_sound;
}
