/* AppleSingle, AppleDouble and MacBinary. What is read must survive being written and read again.
 */
#include "fuzz.h"

#include "codec/wrapper/applefile.h"
#include "codec/wrapper/macbinary.h"
#include "codec/wrapper/suffix.h"
#include "volume/attribute.h"

static void require_same_forks(const struct parcel *a, const struct parcel *b)
{
    for (size_t i = 0; i < FORKS; i++)
        REQUIRE(span_equal(buffer_span(&a->forks[i]), buffer_span(&b->forks[i])));
}

static void rewrite(const struct parcel *parcel)
{
    LOCAL_BUFFER(single);
    LOCAL_BUFFER(binary);
    LOCAL_PARCEL(from_single);
    LOCAL_PARCEL(from_binary);
    struct error error;
    applesingle_write(parcel, &single);
    REQUIRE(applesingle_read(buffer_span(&single), &from_single, &error));
    require_same_forks(parcel, &from_single);
    if (!parcel->name[0])
        return;
    macbinary_file_write(parcel, &binary);
    REQUIRE(macbinary_file_read(buffer_span(&binary), &from_binary, &error));
    require_same_forks(parcel, &from_binary);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    LOCAL_PARCEL(parcel);
    LOCAL_BUFFER(name);
    struct span file = span_of(data, size);
    struct error error;
    struct suffix suffix;
    if (applesingle_recognise(file)   ? applesingle_read(file, &parcel, &error)
        : appledouble_recognise(file) ? appledouble_read(file, &parcel, &error)
                                      : macbinary_file_read(file, &parcel, &error))
        rewrite(&parcel);
    buffer_append(&name, span_from(file, 1));
    suffix_parse(buffer_text(&name), &suffix);
    attribute_parse(get_u8(file, 0) % ATTRIBUTES, buffer_span(&name), &parcel.metadata, &error);
    return 0;
}
