/* Compact Pro's two methods. The first two bytes are one less than the size that is claimed. */
#include "compress/compactor.h"
#include "fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct span input = span_of(data, size);
    struct span packed = span_from(input, 2);
    size_t claimed = get_le16(input, 0) + 1U;
    struct span output = {malloc(claimed), claimed};
    REQUIRE(output.data);

    compactor_lzh_recognise(packed);
    compactor_rle_expand(packed, output);
    compactor_lzh_expand(packed, output);

    free(output.data);
    return 0;
}
