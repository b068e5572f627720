/* A method, a size and packed bytes: a decoder that succeeds has set every byte of its output. */
#include "fuzz.h"

#include "compress/arsenic.h"
#include "compress/compress_lzw.h"
#include "compress/stuffit14.h"
#include "compress/stuffit_huffman.h"

enum { AT_METHOD = 0, AT_SIZE = 1, AT_PACKED = 3 };

static bool (*const decoders[])(struct span packed, struct span output) = {
    [2] = compress_lzw_expand,
    [3] = stuffit_huffman_expand,
    [14] = stuffit14_expand,
    [15] = arsenic_expand,
};

static bool expand_over(uint8_t filler, struct span input, struct span output)
{
    memset(output.data, filler, output.size);
    return decoders[get_u8(input, AT_METHOD)](span_from(input, AT_PACKED), output);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct span input = span_of(data, size);
    unsigned method = get_u8(input, AT_METHOD);
    size_t claimed = get_le16(input, AT_SIZE);
    if (method >= COUNT(decoders) || !decoders[method] || !claimed)
        return 0;

    /* Each has its own allocation, with no room to spare, so that a step past its end is seen. */
    struct span first = span_of(malloc(claimed), claimed);
    struct span second = span_of(malloc(claimed), claimed);
    REQUIRE(first.data && second.data);

    if (expand_over(0x00, input, first)) {
        REQUIRE(expand_over(0xFF, input, second));
        REQUIRE(span_equal(first, second));
    }

    free(first.data);
    free(second.data);
    return 0;
}
