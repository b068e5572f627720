#include "block/container/sector_code.h"

enum {
    TAG_SIZE = 12,
    SECTOR_3_5_SIZE = TAG_SIZE + BLOCK_SIZE,
    GROUP_NIBBLES = 4,                        /* for three bytes */
    SECTOR_3_5_NIBBLES = 699 + GROUP_NIBBLES, /* the last group is the checksum */
};

/* The 64 bytes that stand for six bits each, in order. */
static const uint8_t NIBBLES[64] = {
    0x96, 0x97, 0x9A, 0x9B, 0x9D, 0x9E, 0x9F, 0xA6, 0xA7, 0xAB, 0xAC, 0xAD, 0xAE, 0xAF, 0xB2, 0xB3,
    0xB4, 0xB5, 0xB6, 0xB7, 0xB9, 0xBA, 0xBB, 0xBC, 0xBD, 0xBE, 0xBF, 0xCB, 0xCD, 0xCE, 0xCF, 0xD3,
    0xD6, 0xD7, 0xD9, 0xDA, 0xDB, 0xDC, 0xDD, 0xDE, 0xDF, 0xE5, 0xE6, 0xE7, 0xE9, 0xEA, 0xEB, 0xEC,
    0xED, 0xEE, 0xEF, 0xF2, 0xF3, 0xF4, 0xF5, 0xF6, 0xF7, 0xF9, 0xFA, 0xFB, 0xFC, 0xFD, 0xFE, 0xFF,
};

/* The same for five bits. */
static const uint8_t OLD_NIBBLES[32] = {
    0xAB, 0xAD, 0xAE, 0xAF, 0xB5, 0xB6, 0xB7, 0xBA, 0xBB, 0xBD, 0xBE, 0xBF, 0xD6, 0xD7, 0xDA, 0xDB,
    0xDD, 0xDE, 0xDF, 0xEA, 0xEB, 0xED, 0xEE, 0xEF, 0xF5, 0xF6, 0xF7, 0xFA, 0xFB, 0xFD, 0xFE, 0xFF,
};

static bool translate(struct span table, struct span nibbles, struct span values)
{
    for (size_t i = 0; i < values.size; i++) {
        const uint8_t *found = memchr(table.data, get_u8(nibbles, i), table.size);
        if (!found)
            return false;
        values.data[i] = (uint8_t)(found - table.data);
    }
    return true;
}

bool sector_translate(struct span nibbles, struct span values)
{
    return translate(SPAN(NIBBLES), nibbles, values);
}

/* Each value is XORed with the one before, and the last one must cancel out. */
static bool unchain(struct span values)
{
    for (size_t i = 1; i < values.size; i++)
        values.data[i] ^= values.data[i - 1];
    return values.data[values.size - 1] == 0;
}

/* The low three bits of every byte come first, backwards, and then the high five. Bytes go in
 * groups of five, from the last group to the first, and three values hold a group's low bits. */
bool sector_decode_5_and_3(struct span nibbles, uint8_t bytes[SECTOR_SIZE])
{
    enum { GROUPS = 51, LOW_VALUES = 3 * GROUPS + 1 };
    uint8_t values[LOW_VALUES + SECTOR_SIZE + 1];
    const uint8_t *high = values + LOW_VALUES;
    if (!translate(SPAN(OLD_NIBBLES), nibbles, SPAN(values)))
        return false;
    if (!unchain(SPAN(values)))
        return false;

    for (size_t group = 0; group < GROUPS; group++) {
        size_t column = GROUPS - 1 - group;
        unsigned low[5] = {0};
        for (size_t row = 0; row < 3; row++) {
            unsigned value = values[LOW_VALUES - 1 - (row * GROUPS + column)];
            low[row] = value >> 2;
            low[3] = low[3] << 1 | (value >> 1 & 1);
            low[4] = low[4] << 1 | (value & 1);
        }
        for (size_t row = 0; row < COUNT(low); row++)
            bytes[5 * group + row] =
                (uint8_t)((unsigned)high[row * GROUPS + column] << 3 | low[row]);
    }

    bytes[SECTOR_SIZE - 1] = (uint8_t)(high[SECTOR_SIZE - 1] << 3 | (values[0] & 7));
    return true;
}

/* The low two bits of every byte come first, swapped and three pairs to a value, and then the high
 * six. */
bool sector_decode_6_and_2(struct span nibbles, uint8_t bytes[SECTOR_SIZE])
{
    enum { LOW_VALUES = 86 };
    uint8_t values[LOW_VALUES + SECTOR_SIZE + 1];
    if (!sector_translate(nibbles, SPAN(values)))
        return false;
    if (!unchain(SPAN(values)))
        return false;

    for (size_t i = 0; i < SECTOR_SIZE; i++) {
        unsigned swapped = (unsigned)values[i % LOW_VALUES] >> (i / LOW_VALUES * 2);
        unsigned low = (swapped & 1) << 1 | (swapped >> 1 & 1);
        bytes[i] = (uint8_t)((unsigned)values[LOW_VALUES + i] << 2 | low);
    }
    return true;
}

/* Three bytes travel as four values: their top two bits together, then the low six of each. */
static uint8_t byte_of_group(const uint8_t *group, size_t index)
{
    unsigned top_bits = ((unsigned)group[0] << (2 * (index + 1))) & 0xC0;
    return (uint8_t)(top_bits | group[1 + index]);
}

/* Three running sums, with carries from one to the next, both scramble and check the data. */
static bool unscramble(const uint8_t values[SECTOR_3_5_NIBBLES], uint8_t bytes[SECTOR_3_5_SIZE])
{
    unsigned sums[3] = {0};
    unsigned carry = 0;

    for (size_t i = 0; i < SECTOR_3_5_SIZE; i++) {
        size_t lane = i % 3;
        if (lane == 0) {
            carry = sums[2] >> 7;
            sums[2] = (sums[2] << 1 | carry) & 0xFF;
        }
        bytes[i] =
            (uint8_t)(byte_of_group(values + i / 3 * GROUP_NIBBLES, lane) ^ sums[(lane + 2) % 3]);
        sums[lane] += bytes[i] + carry;
        carry = sums[lane] >> 8;
        sums[lane] &= 0xFF;
    }

    const uint8_t *stored = values + SECTOR_3_5_NIBBLES - GROUP_NIBBLES;
    return byte_of_group(stored, 0) == sums[0] && byte_of_group(stored, 1) == sums[1] &&
           byte_of_group(stored, 2) == sums[2];
}

bool sector_decode_3_5(struct span nibbles, uint8_t bytes[BLOCK_SIZE])
{
    uint8_t values[1 + SECTOR_3_5_NIBBLES]; /* the sector's number comes again first */
    uint8_t tagged[SECTOR_3_5_SIZE];
    if (!sector_translate(nibbles, SPAN(values)))
        return false;
    if (!unscramble(values + 1, tagged))
        return false;

    memcpy(bytes, tagged + TAG_SIZE, BLOCK_SIZE);
    return true;
}
