#include "compress/adc.h"

/* A code's first byte is 1LLLLLLL for plain bytes, 01LLLLLL for a copy with two more bytes of
 * distance, and 00LLLLDD for a copy with one more. */
enum { PLAIN = 0x80, FAR_COPY = 0x40, NEAR_DISTANCE_MASK = 0x3FF };

struct code {
    size_t size;     /* in the input, with any plain bytes */
    size_t length;   /* in the output */
    size_t distance; /* 0 for plain bytes */
};

static struct code read_code(struct span packed)
{
    size_t first = get_u8(packed, 0);

    if (first & PLAIN) {
        size_t length = first - PLAIN + 1;
        return (struct code){.size = 1 + length, .length = length};
    }
    if (first & FAR_COPY)
        return (struct code){
            .size = 3, .length = first - FAR_COPY + 4, .distance = get_be16(packed, 1) + 1U};
    return (struct code){.size = 2,
                         .length = (first >> 2) + 3,
                         .distance = (get_be16(packed, 0) & NEAR_DISTANCE_MASK) + 1U};
}

bool adc_expand(struct span packed, struct span output)
{
    size_t done = 0;

    while (done < output.size) {
        struct code code = read_code(packed);
        if (code.size > packed.size || code.length > output.size - done || code.distance > done)
            return false;

        /* A copy may overlap its own output, so it goes a byte at a time. */
        uint8_t *to = output.data + done;
        const uint8_t *from = code.distance ? to - code.distance : packed.data + 1;
        for (size_t i = 0; i < code.length; i++)
            to[i] = from[i];

        done += code.length;
        packed = span_from(packed, code.size);
    }
    return true;
}
