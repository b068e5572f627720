/* The first byte chooses a type. The rest is taken as both forks of a file of that type. */
#include "fuzz.h"

#include "base/charset.h"
#include "base/resources.h"
#include "codec/preview/preview.h"

#include <stdio.h>

/* A size, if not 0, is what the data is padded to. */
static const struct {
    uint8_t type;
    uint16_t aux_type;
    size_t size;
    const char *name, *mac_type;
} KINDS[] = {
    {0x06, 0x2000, 8192, "", ""}, {0x06, 0x2000, 16384, "", ""}, {0x08, 0x4000, 0, "", ""},
    {0x08, 0x4001, 0, "", ""},    {0xC1, 0, 32768, "", ""},      {0xC1, 2, 33000, "", ""},
    {0x06, 0, 0, "A.3201", ""},   {0xC0, 0, 0, "", ""},          {0xC0, 1, 0, "", ""},
    {0xC0, 2, 0, "", ""},         {0xF8, 0xC323, 1716, "", ""},  {0x00, 0, 0, "A.MAC", ""},
    {0xFA, 0, 0, "", ""},         {0x04, 0, 0, "A.S", ""},       {0x1A, 0, 0, "", ""},
    {0x19, 0, 0, "", ""},         {0x1B, 0, 0, "", ""},          {0x50, 0x5445, 0, "", ""},
    {0x00, 0, 0, "", "WORD"},
};

static void require_plain_text(struct span text)
{
    while (text.size) {
        int32_t character = utf8_next(&text);
        REQUIRE(character == '\n' || character == '\t' || (character >= ' ' && character < 0x7F) ||
                character >= 0xA0);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    LOCAL_BUFFER(bytes);
    LOCAL_PREVIEW(preview);
    struct error error;
    size_t kind = get_u8(span_of(data, size), 0) % COUNT(KINDS);
    struct resources resources = {.fork = span_from(span_of(data, size), 1)};
    struct whole_file file = {.metadata = {.known = KNOWN_PRODOS_TYPE,
                                           .prodos_type = KINDS[kind].type,
                                           .aux_type = KINDS[kind].aux_type}};
    for (struct resource each; resources_next(&resources, &each);)
        REQUIRE(each.body.size <= each.size);
    buffer_append(&bytes, resources.fork);
    buffer_resize(&bytes, KINDS[kind].size ? KINDS[kind].size : bytes.size);
    span_put(SPAN(file.metadata.finder_info), FINDER_TYPE, span_of_string(KINDS[kind].mac_type));
    snprintf(file.name, sizeof file.name, "%s", KINDS[kind].name);
    file.forks[DATA_FORK] = file.forks[RESOURCE_FORK] = reader_of_span(buffer_span(&bytes), &error);

    REQUIRE(preview_choose(&file, &preview));
    /* What is listed can be read. */
    REQUIRE(!preview.previewer || preview_finish(&preview, &error));
    if (preview.previewer && preview.previewer->form != PREVIEW_PICTURE)
        require_plain_text(buffer_span(&preview.bytes));
    return 0;
}
