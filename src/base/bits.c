#include "base/bits.h"

enum { WORD_BITS = 64 };

static bool has_word_at(struct span bits, size_t bit, size_t end, uint64_t *word)
{
    if (bit % 8 || end - bit < WORD_BITS || !span_holds(bits, bit / 8, sizeof *word))
        return false;
    memcpy(word, bits.data + bit / 8, sizeof *word);
    return true;
}

size_t bits_find(struct span bits, size_t start, size_t end, bool value)
{
    uint64_t word;
    while (start < end && get_bit(bits, start) != value) {
        bool skips = has_word_at(bits, start, end, &word) && word == (value ? 0 : UINT64_MAX);
        start += skips ? WORD_BITS : 1;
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
    for (uint64_t word; has_word_at(bits, bit, end, &word); bit += WORD_BITS)
        count += (size_t)__builtin_popcountll(word);
    for (; bit < end; bit++)
        count += get_bit(bits, bit);
    return count;
}
