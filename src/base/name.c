#include "base/name.h"

#include "base/charset.h"

#include <utf8proc.h>

/* These look like a colon and a dot, and are in no encoding. */
enum { MODIFIER_COLON = 0xA789, ONE_DOT_LEADER = 0x2024 };

struct disk_name name_of(struct span bytes)
{
    struct disk_name name = {.length = (uint8_t)MIN(bytes.size, sizeof name.bytes)};
    span_put(SPAN(name.bytes), 0, bytes);
    return name;
}

static int32_t spell_character(int32_t character)
{
    if (character == '/')
        return ':';
    if (character == ':')
        return MODIFIER_COLON;
    return control_to_picture(character);
}

static int32_t unspell_character(int32_t character)
{
    switch (character) {
    case ':':
        return '/';
    case MODIFIER_COLON:
        return ':';
    case ONE_DOT_LEADER:
        return '.';
    default:
        return control_from_picture(character);
    }
}

/* ASCII is most of every name, and is the same in every encoding. */
static int32_t next_character(enum encoding encoding, struct span *name)
{
    uint8_t byte = get_u8(*name, 0);
    if (byte > INT8_MAX)
        return encoding_next(encoding, name);

    *name = span_from(*name, 1);
    return byte;
}

void name_spell_in(enum encoding encoding, struct span name, char spelling[SPELLING_SIZE])
{
    struct span rest = span_slice(name, 0, SPELLING_SIZE / 3);

    bool is_reserved = span_equal(name, SPAN_OF_TEXT(".")) || span_equal(name, SPAN_OF_TEXT(".."));
    if (is_reserved) {
        spelling += utf8proc_encode_char(ONE_DOT_LEADER, (uint8_t *)spelling);
        rest = span_from(rest, 1);
    }

    while (rest.size) {
        int32_t character = spell_character(next_character(encoding, &rest));
        spelling += utf8proc_encode_char(character, (uint8_t *)spelling);
    }
    *spelling = '\0';
}

struct encoded name_encode(enum encoding encoding, int32_t character)
{
    return encoding_encode(encoding, unspell_character(character));
}

bool name_unspell_in(enum encoding encoding, const char *spelling, struct disk_name *name)
{
    struct span rest = span_of_string(spelling);

    name->length = 0;
    while (rest.size) {
        struct encoded code = name_encode(encoding, utf8_next(&rest));
        if (!code.size || !span_holds(SPAN(name->bytes), name->length, code.size))
            return false;

        span_put(SPAN(name->bytes), name->length, span_of(code.bytes, code.size));
        name->length = (uint8_t)(name->length + code.size);
    }
    if (encoding_is_roman(encoding))
        return true;

    /* An escape may have made a character, alone or with what follows it. */
    char again[SPELLING_SIZE];
    name_spell_in(encoding, name_span(name), again);
    return strcmp(again, spelling) == 0;
}

void name_spell(struct span name, char spelling[SPELLING_SIZE])
{
    name_spell_in(ENCODING_ROMAN, name, spelling);
}

int32_t name_byte(int32_t character)
{
    return roman_from_unicode(unspell_character(character));
}

bool name_unspell(const char *spelling, struct disk_name *name)
{
    return name_unspell_in(ENCODING_ROMAN, spelling, name);
}
