/* The first byte chooses a converter; the rest is taken both as a stored file and as text. */
#include "fuzz.h"

#include "codec/text/convert.h"

static const struct metadata KINDS[] = {
    {.known = KNOWN_PRODOS_TYPE, .prodos_type = PRODOS_BAS, .aux_type = APPLESOFT_LOAD_ADDRESS},
    {.known = KNOWN_PRODOS_TYPE, .prodos_type = PRODOS_TXT},
    {.known = KNOWN_PASCAL_TYPE, .pascal_type = PASCAL_TEXT},
    {.known = KNOWN_FINDER_INFO, .finder_info = "TEXT"},
};

static void save_unchanged(const struct metadata *kind, struct span stored)
{
    LOCAL_BUFFER(text);
    LOCAL_BUFFER(again);
    struct error error;
    if (!stored.size || convert_to_text(kind, stored, &text) == NOT_CONVERTED)
        return;
    REQUIRE(convert_from_text(kind, buffer_span(&text), stored, &again, &error));
    REQUIRE(span_equal(buffer_span(&again), stored));

    buffer_free(&again);
    buffer_print(&text, "1 END\n");
    convert_from_text(kind, buffer_span(&text), stored, &again, &error);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    LOCAL_BUFFER(stored);
    const struct metadata *kind = &KINDS[get_u8(span_of(data, size), 0) % COUNT(KINDS)];
    struct span input = span_from(span_of(data, size), 1);
    struct error error;
    save_unchanged(kind, input);
    if (convert_from_text(kind, input, NO_SPAN, &stored, &error))
        save_unchanged(kind, buffer_span(&stored));
    return 0;
}
