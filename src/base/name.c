#include "base/name.h"

#include "base/charset.h"

#include <utf8proc.h>

/* These look like a colon and a dot, and are not in Mac OS Roman. */
enum { MODIFIER_COLON = 0xA789, ONE_DOT_LEADER = 0x2024 };

struct disk_name name_of(struct span bytes)
{
    struct disk_name name = {.length = (uint8_t)MIN(bytes.size, sizeof name.bytes)};
    span_put(SPAN(name.bytes), 0, bytes);
    return name;
}

static int32_t spell_byte(uint8_t byte)
{
    if (byte == '/')
        return ':';
    if (byte == ':')
        return MODIFIER_COLON;
    return control_to_picture(roman_to_unicode(byte));
}

void name_spell(struct span name, char spelling[SPELLING_SIZE])
{
    bool is_reserved = span_equal(name, SPAN_OF_TEXT(".")) || span_equal(name, SPAN_OF_TEXT(".."));
    size_t length = MIN(name.size, SPELLING_SIZE / 3);

    for (size_t i = 0; i < length; i++) {
        int32_t character = spell_byte(name.data[i]);
        if (is_reserved && i == 0)
            character = ONE_DOT_LEADER;
        spelling += utf8proc_encode_char(character, (uint8_t *)spelling);
    }
    *spelling = '\0';
}

int32_t name_byte(int32_t character)
{
    switch (character) {
    case ':':
        return '/';
    case MODIFIER_COLON:
        return ':';
    case ONE_DOT_LEADER:
        return '.';
    default:
        return roman_from_unicode(control_from_picture(character));
    }
}

bool name_unspell(const char *spelling, struct disk_name *name)
{
    struct span rest = span_of_string(spelling);

    name->length = 0;
    while (rest.size) {
        int32_t byte = name_byte(utf8_next(&rest));
        if (byte == BAD_CHARACTER || name->length == sizeof name->bytes)
            return false;
        name->bytes[name->length++] = (uint8_t)byte;
    }
    return true;
}
