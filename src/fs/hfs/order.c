/* The order of the catalog's names, which is neither ASCII's nor Unicode's. */
#include "fs/hfs/hfs.h"

#include "base/charset.h"

#include <utf8proc.h>

/* The place of each Mac OS Roman byte. A letter has that of its other case only if the first
 * Macintosh had both: é equals É, but è is not È. */
static const uint8_t RANKS[256] = {
    0,   1,   2,   3,   4,   5,   6,   7,   8,   9,   10,  11,  12,  13,  14,  15,  16,  17,  18,
    19,  20,  21,  22,  23,  24,  25,  26,  27,  28,  29,  30,  31,  32,  33,  34,  39,  40,  41,
    42,  43,  46,  47,  48,  49,  50,  51,  52,  53,  54,  55,  56,  57,  58,  59,  60,  61,  62,
    63,  64,  65,  66,  67,  68,  69,  70,  71,  81,  82,  84,  85,  90,  91,  92,  93,  98,  99,
    100, 101, 102, 104, 113, 114, 115, 116, 118, 119, 124, 125, 126, 127, 129, 130, 131, 132, 133,
    134, 77,  71,  81,  82,  84,  85,  90,  91,  92,  93,  98,  99,  100, 101, 102, 104, 113, 114,
    115, 116, 118, 119, 124, 125, 126, 127, 129, 135, 136, 137, 138, 139, 73,  75,  83,  86,  103,
    105, 120, 78,  72,  79,  73,  74,  75,  83,  86,  87,  88,  89,  94,  95,  96,  97,  103, 109,
    110, 111, 105, 106, 121, 122, 123, 120, 140, 141, 142, 143, 144, 145, 146, 117, 147, 148, 149,
    150, 151, 152, 76,  107, 153, 154, 155, 156, 157, 158, 159, 160, 161, 162, 163, 80,  112, 164,
    76,  107, 165, 166, 167, 168, 169, 170, 171, 37,  38,  172, 32,  72,  74,  106, 108, 108, 173,
    174, 35,  36,  44,  45,  175, 176, 128, 177, 178, 179, 180, 181, 182, 183, 184, 185, 186, 187,
    188, 189, 190, 191, 192, 193, 194, 195, 196, 197, 198, 199, 200, 201, 202, 203, 204, 205, 206,
    207, 208, 209, 210, 211, 212, 213, 214, 215,
};

int hfs_compare_names(struct span a, struct span b)
{
    for (size_t i = 0; i < MIN(a.size, b.size); i++)
        if (RANKS[a.data[i]] != RANKS[b.data[i]])
            return RANKS[a.data[i]] - RANKS[b.data[i]];
    return order_of(a.size, b.size);
}

int32_t hfs_fold(int32_t character)
{
    enum { ASCII_END = 0x80, NO_BREAK_SPACE = 0xA0 };

    if (character < 0)
        return character;
    if (character < ASCII_END)
        return ascii_lower((uint8_t)character);

    int32_t plainer = character == NO_BREAK_SPACE ? ' ' : utf8proc_tolower(character);
    int32_t byte = roman_from_unicode(character);
    int32_t plainer_byte = roman_from_unicode(plainer);
    if (byte < 0 || plainer_byte < 0)
        return character;
    return RANKS[byte] == RANKS[plainer_byte] ? plainer : character;
}
