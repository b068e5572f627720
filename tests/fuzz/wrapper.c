/* AppleSingle, AppleDouble and MacBinary. What is read must survive being written and read again.
 */
#include "fuzz.h"

#include "codec/wrapper/sidecar.h"
#include "codec/wrapper/suffix.h"
#include "volume/metadata/attribute.h"

static void rewrite(enum wrapper wrapper, const struct whole_file *whole, struct error *error)
{
    struct wrapped room;
    struct whole_file again = {0};
    REQUIRE(wrapper_read(wrapper, wrapper_write(wrapper, whole, &room, error), &again));
    for (size_t i = 0; i < FORKS; i++)
        REQUIRE(reader_equal(whole->forks[i], again.forks[i]));
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    LOCAL_BUFFER(name);
    struct whole_file whole = {0};
    struct span file = span_of(data, size);
    struct error error;
    struct suffix suffix;
    struct reader bytes = reader_of_span(file, &error);
    enum wrapper wrapper = wrapper_recognise(bytes);
    if (wrapper != NO_WRAPPER && wrapper_read(wrapper, bytes, &whole)) {
        sidecar_is_litter(&whole);
        rewrite(APPLESINGLE, &whole, &error);
        if (whole.name[0])
            rewrite(MACBINARY, &whole, &error);
    }
    buffer_append(&name, span_from(file, 1));
    suffix_parse(buffer_text(&name), &suffix);
    attribute_parse(get_u8(file, 0) % ATTRIBUTES, buffer_span(&name), &whole.metadata, &error);
    return 0;
}
