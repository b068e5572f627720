#include "base/bits.h"

enum { WORD_BITS = 64 };

/* Fetches 64 bits at once, if they start at a byte and all come before `end`. */
static bool get_word(struct span bits, size_t bit, size_t end, uint64_t *word)
{
    if (bit % 8 != 0 || end - bit < WORD_BITS)
        return false;
    if (!span_holds(bits, bit / 8, sizeof *word))
        return false;

    memcpy(word, bits.data + bit / 8, sizeof *word);
    return true;
}

size_t bits_find(struct span bits, size_t start, size_t end, bool value)
{
    const uint64_t all_unwanted = value ? 0 : UINT64_MAX;

    while (start < end && get_bit(bits, start) != value) {
        uint64_t word;
        if (get_word(bits, start, end, &word) && word == all_unwanted)
            start += WORD_BITS;
        else
            start++;
    }
    return MIN(start, end);
}

void bits_fill(struct span bits, size_t start, size_t end, bool value)
{
    for (; start < end; start++)
        put_bit(bits, start, value);
}

size_t bits_count(struct span bits, size_t end)
{
    size_t count = 0;
    size_t bit = 0;

    for (uint64_t word; get_word(bits, bit, end, &word); bit += WORD_BITS)
        count += (size_t)__builtin_popcountll(word);

    for (; bit < end; bit++)
        if (get_bit(bits, bit))
            count++;
    return count;
}
