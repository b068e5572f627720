/* Plain text under a type that is not converted: read-only documents, source code and scripts. */
#include "codec/preview/preview.h"
#include "codec/preview/prose.h"
#include "codec/text/convert.h"

#include "base/charset.h"

static bool has_mac_type(const struct specimen *specimen)
{
    /* TeachText's read-only documents, and its stationery. */
    static const char *const types[] = {"ttro", "sEXT"};

    for (size_t i = 0; i < COUNT(types); i++)
        if (span_has(SPAN(specimen->metadata.finder_info), FINDER_TYPE, span_of_string(types[i])))
            return true;
    return false;
}

/* The aux type of SRC names its language, whichever that is. */
static bool suits(const struct specimen *specimen)
{
    enum { PRODOS_SRC = 0xB0 };
    return specimen->type == PRODOS_SRC || has_mac_type(specimen);
}

/* Takes UTF-8. */
static void add_printable(struct span decoded, struct buffer *text)
{
    while (decoded.size) {
        int32_t character = utf8_next(&decoded);
        bool is_layout = character == '\n' || character == '\t';
        buffer_append_utf8(text, is_layout ? character : control_to_picture(character));
    }
}

static bool write_text(const struct specimen *specimen, struct buffer *text)
{
    LOCAL_BUFFER(decoded);
    const struct converter *converter =
        has_mac_type(specimen) ? &mac_text_converter : &prodos_text_converter;
    if (!converter->decode(specimen->data, metadata_encoding(&specimen->metadata), &decoded) ||
        decoded.failed)
        return false;

    add_printable(buffer_span(&decoded), text);
    prose_end(text);
    return true;
}

const struct previewer plain_previewer = {
    .title = "text file", .form = PREVIEW_TEXT, .suits = suits, .write = write_text};
