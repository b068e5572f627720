#include "base/name.h"

#include "base/charset.h"

#include <utf8proc.h>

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
    return byte == ':' ? MODIFIER_COLON : control_to_picture(roman_to_unicode(byte));
}

void name_spell(struct span name, char spelling[SPELLING_SIZE])
{
    bool dots = span_equal(name, SPAN_OF_TEXT(".")) || span_equal(name, SPAN_OF_TEXT(".."));
    for (size_t i = 0; i < MIN(name.size, SPELLING_SIZE / 3); i++) {
        int32_t character = dots && i == 0 ? ONE_DOT_LEADER : spell_byte(name.data[i]);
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
    name->length = 0;
    for (struct span rest = span_of_string(spelling); rest.size;) {
        int32_t byte = name_byte(utf8_next(&rest));
        if (byte == BAD_CHARACTER || name->length == sizeof name->bytes)
            return false;
        name->bytes[name->length++] = (uint8_t)byte;
    }
    return true;
}
