#include "compress/prefix_code.h"

static uint32_t reversed(uint32_t bits, unsigned count)
{
    uint32_t result = 0;
    for (unsigned i = 0; i < count; i++)
        result = result << 1 | (bits >> i & 1);
    return result;
}

/* Fills each slot whose first bits in the stream are this code. */
static void add_quick(struct prefix_code *code, uint32_t bits, unsigned length, uint16_t symbol)
{
    unsigned spare = QUICK_BITS - length;

    for (uint32_t rest = 0; rest < 1U << spare; rest++) {
        uint32_t slot = code->order == HIGH_BIT_FIRST ? bits << spare | rest
                                                      : rest << length | reversed(bits, length);
        code->quick[slot].symbol = symbol;
        code->quick[slot].length = (uint8_t)length;
    }
}

bool prefix_code_build(struct prefix_code *code, struct span lengths, enum bit_order order)
{
    uint64_t next = 0;
    size_t used = 0;

    *code = (struct prefix_code){.order = order};
    if (lengths.size > MOST_SYMBOLS)
        return false;
    for (size_t symbol = 0; symbol < lengths.size; symbol++)
        if (lengths.data[symbol] > LONGEST_CODE)
            return false;

    for (unsigned length = 1; length <= LONGEST_CODE; length++) {
        next <<= 1;
        for (size_t symbol = 0; symbol < lengths.size; symbol++) {
            if (lengths.data[symbol] != length)
                continue;
            if (next >> length)
                return false;

            if (length <= QUICK_BITS)
                add_quick(code, (uint32_t)next, length, (uint16_t)symbol);
            code->symbols[used++] = (uint16_t)symbol;
            code->counts[length]++;
            next++;
        }
    }
    return true;
}

static int take_bit_by_bit(const struct prefix_code *code, struct bit_stream *stream)
{
    uint64_t rank = 0; /* of the bits so far, among the codes of their length and what follows */
    size_t passed = 0;

    for (unsigned length = 1; length <= LONGEST_CODE; length++) {
        uint32_t bit = code->order == HIGH_BIT_FIRST ? high_take(stream, 1) : low_take(stream, 1);
        rank = rank << 1 | bit;
        if (rank < code->counts[length])
            return code->symbols[passed + rank];

        rank -= code->counts[length];
        passed += code->counts[length];
    }
    return NO_SYMBOL;
}

int prefix_code_take(const struct prefix_code *code, struct bit_stream *stream)
{
    bool is_high = code->order == HIGH_BIT_FIRST;
    uint32_t slot = is_high ? high_peek(stream, QUICK_BITS) : low_peek(stream, QUICK_BITS);

    unsigned length = code->quick[slot].length;
    if (!length)
        return take_bit_by_bit(code, stream);

    if (is_high)
        high_skip(stream, length);
    else
        low_skip(stream, length);
    return code->quick[slot].symbol;
}
