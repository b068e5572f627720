#include "base/charset.h"

#include <stdlib.h>
#include <strings.h>
#include <utf8proc.h>

enum { DELETE = 0x7F, ASCII_END = 0x80, PICTURES = 0x2400, DELETE_PICTURE = 0x2421 };

static const uint16_t ROMAN_HIGH_HALF[128] = {
    0x00C4, 0x00C5, 0x00C7, 0x00C9, 0x00D1, 0x00D6, 0x00DC, 0x00E1, 0x00E0, 0x00E2, 0x00E4, 0x00E3,
    0x00E5, 0x00E7, 0x00E9, 0x00E8, 0x00EA, 0x00EB, 0x00ED, 0x00EC, 0x00EE, 0x00EF, 0x00F1, 0x00F3,
    0x00F2, 0x00F4, 0x00F6, 0x00F5, 0x00FA, 0x00F9, 0x00FB, 0x00FC, 0x2020, 0x00B0, 0x00A2, 0x00A3,
    0x00A7, 0x2022, 0x00B6, 0x00DF, 0x00AE, 0x00A9, 0x2122, 0x00B4, 0x00A8, 0x2260, 0x00C6, 0x00D8,
    0x221E, 0x00B1, 0x2264, 0x2265, 0x00A5, 0x00B5, 0x2202, 0x2211, 0x220F, 0x03C0, 0x222B, 0x00AA,
    0x00BA, 0x03A9, 0x00E6, 0x00F8, 0x00BF, 0x00A1, 0x00AC, 0x221A, 0x0192, 0x2248, 0x2206, 0x00AB,
    0x00BB, 0x2026, 0x00A0, 0x00C0, 0x00C3, 0x00D5, 0x0152, 0x0153, 0x2013, 0x2014, 0x201C, 0x201D,
    0x2018, 0x2019, 0x00F7, 0x25CA, 0x00FF, 0x0178, 0x2044, 0x20AC, 0x2039, 0x203A, 0xFB01, 0xFB02,
    0x2021, 0x00B7, 0x201A, 0x201E, 0x2030, 0x00C2, 0x00CA, 0x00C1, 0x00CB, 0x00C8, 0x00CD, 0x00CE,
    0x00CF, 0x00CC, 0x00D3, 0x00D4, 0xF8FF, 0x00D2, 0x00DA, 0x00DB, 0x00D9, 0x0131, 0x02C6, 0x02DC,
    0x00AF, 0x02D8, 0x02D9, 0x02DA, 0x00B8, 0x02DD, 0x02DB, 0x02C7,
};

int32_t utf8_next(struct span *text)
{
    int32_t character = get_u8(*text, 0);
    utf8proc_ssize_t length = 1;
    if (character >= ASCII_END)
        length = utf8proc_iterate(text->data, (utf8proc_ssize_t)text->size, &character);

    if (length <= 0) {
        *text = span_from(*text, 1);
        return BAD_CHARACTER;
    }

    *text = span_from(*text, (size_t)length);
    return character;
}

bool is_ascii(struct span text)
{
    for (size_t i = 0; i < text.size; i++)
        if (text.data[i] >= ASCII_END)
            return false;
    return true;
}

bool utf8_compose(struct span text, struct buffer *composed)
{
    if (is_ascii(text)) {
        buffer_append(composed, text);
        return true;
    }

    uint8_t *result = NULL;
    utf8proc_ssize_t size = utf8proc_map(text.data, (utf8proc_ssize_t)text.size, &result,
                                         UTF8PROC_STABLE | UTF8PROC_COMPOSE);
    if (size < 0)
        return false;

    buffer_append(composed, span_of(result, (size_t)size));
    free(result);
    return true;
}

const char *name_compose(const char *name, struct buffer *composed)
{
    if (!utf8_compose(span_of_string(name), composed))
        buffer_append(composed, span_of_string(name));
    return buffer_text(composed);
}

int32_t roman_to_unicode(uint8_t byte)
{
    return byte < ASCII_END ? byte : ROMAN_HIGH_HALF[byte - ASCII_END];
}

int32_t roman_from_unicode(int32_t character)
{
    if (character < ASCII_END)
        return character;

    for (int32_t i = 0; i < (int32_t)COUNT(ROMAN_HIGH_HALF); i++)
        if (ROMAN_HIGH_HALF[i] == character)
            return ASCII_END + i;
    return BAD_CHARACTER;
}

int32_t control_to_picture(int32_t character)
{
    if (character == DELETE)
        return DELETE_PICTURE;
    if (character >= 0 && character < ' ')
        return PICTURES + character;
    return character;
}

int32_t control_from_picture(int32_t character)
{
    if (character == DELETE_PICTURE)
        return DELETE;
    if (character >= PICTURES && character < PICTURES + ' ')
        return character - PICTURES;
    return character;
}

bool ends_with(const char *text, const char *suffix)
{
    size_t length = strlen(text);
    size_t tail = strlen(suffix);
    return length >= tail && strcasecmp(text + length - tail, suffix) == 0;
}

static bool parse_digits(const char *text, size_t digits, unsigned base, uint64_t *number)
{
    static const char alphabet[] = "0123456789abcdef";

    *number = 0;
    for (size_t i = 0; i < digits; i++) {
        const char *digit = memchr(alphabet, ascii_lower((uint8_t)text[i]), base);
        if (!digit)
            return false;

        uint64_t value = (uint64_t)(digit - alphabet);
        if (*number > (UINT64_MAX - value) / base)
            return false;
        *number = *number * base + value;
    }
    return digits > 0;
}

bool parse_number(const char *text, uint64_t limit, uint64_t *number)
{
    unsigned base = 16;
    if (text[0] == '$')
        text += strlen("$");
    else if (strncasecmp(text, "0x", strlen("0x")) == 0)
        text += strlen("0x");
    else
        base = 10;

    if (!parse_digits(text, strlen(text), base, number))
        return false;
    return *number <= limit;
}

bool parse_hex(const char *text, size_t digits, uint64_t *number)
{
    return parse_digits(text, digits, 16, number);
}
