/* Two bytes of size, and then any bytes as a stream of StuffIt's method 13. If it expands, every
 * byte of the output must have been written, whatever was there before. */
#include "fuzz.h"

#include "compress/stuffit13.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    struct span input = span_of(data, size);
    struct span packed = span_from(input, sizeof(uint16_t));
    size_t claimed = MAX(get_be16(input, 0), 1);

    uint8_t *first = calloc(claimed, 1);
    uint8_t *second = malloc(claimed);
    REQUIRE(first && second);
    memset(second, 0xFF, claimed);

    if (stuffit13_expand(packed, span_of(first, claimed))) {
        REQUIRE(stuffit13_expand(packed, span_of(second, claimed)));
        REQUIRE(memcmp(first, second, claimed) == 0);
    }

    free(first);
    free(second);
    return 0;
}
