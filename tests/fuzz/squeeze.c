/* Squeeze. What can be measured expands to just that size. */
#include "compress/squeeze.h"
#include "fuzz/fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct span packed = span_of(data, size);
    uint64_t measured;
    if (!squeeze_measure(packed, &measured) || measured == 0)
        return 0;

    struct span output = {malloc(measured), measured};
    REQUIRE(output.data);
    REQUIRE(squeeze_expand(packed, output));
    REQUIRE(!squeeze_expand(packed, span_from(output, 1)));

    free(output.data);
    return 0;
}
