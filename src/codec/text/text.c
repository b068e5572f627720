#include "codec/text/text.h"

#include "base/charset.h"

enum {
    BYTE_ORDER_MARK = 0xFEFF,
    HIGH_SURROGATE = 0xD800,
    LOW_SURROGATE = 0xDC00,
    SURROGATES = 0x400, /* of each kind */
    FIRST_PAIRED = 0x10000,
};

enum form { UTF8, UTF16_BIG, UTF16_LITTLE };

/* Without a mark, UTF-16 shows by the zero half of its ASCII characters. */
static enum form form_of(struct span text)
{
    if (get_be16(text, 0) == BYTE_ORDER_MARK)
        return UTF16_BIG;
    if (get_le16(text, 0) == BYTE_ORDER_MARK)
        return UTF16_LITTLE;

    size_t zeros[2] = {0};
    for (size_t i = 0; i < text.size; i++)
        if (!text.data[i])
            zeros[i % 2]++;

    if (text.size % 2 || MAX(zeros[0], zeros[1]) <= text.size / 4)
        return UTF8;
    return zeros[0] > zeros[1] ? UTF16_BIG : UTF16_LITTLE;
}

static int32_t next_unit(struct span *text, enum form form)
{
    enum { UNIT_SIZE = 2 };
    struct span unit = span_slice(*text, 0, UNIT_SIZE);
    *text = span_from(*text, UNIT_SIZE);

    if (unit.size < UNIT_SIZE)
        return BAD_CHARACTER;
    return form == UTF16_BIG ? get_be16(unit, 0) : get_le16(unit, 0);
}

static int32_t next_character(struct span *text, enum form form)
{
    if (form == UTF8)
        return utf8_next(text);

    int32_t first = next_unit(text, form);
    if (first < HIGH_SURROGATE || first >= LOW_SURROGATE + SURROGATES)
        return first;

    int32_t second = next_unit(text, form) - LOW_SURROGATE;
    if (first >= LOW_SURROGATE || second < 0 || second >= SURROGATES)
        return BAD_CHARACTER;
    return FIRST_PAIRED + (first - HIGH_SURROGATE) * SURROGATES + second;
}

/* Appends UTF-8 in which each line ends in LF. */
static bool recode(struct span saved, struct buffer *utf8, struct error *error)
{
    enum form form = form_of(saved);
    unsigned line = 1;
    int32_t previous = 0;

    while (saved.size) {
        int32_t character = next_character(&saved, form);
        if (character == BAD_CHARACTER)
            return fail(error, EINVAL, "line %u is not %s; save the text as UTF-8", line,
                        form == UTF8 ? "UTF-8" : "UTF-16");
        if (character == 0)
            return fail(error, EINVAL, "line %u has a NUL, so this is not text", line);

        bool completes_crlf = character == '\n' && previous == '\r';
        previous = character;
        if (character == BYTE_ORDER_MARK || completes_crlf)
            continue;

        if (character == '\r' || character == '\n') {
            character = '\n';
            line++;
        }
        buffer_append_utf8(utf8, character);
    }

    if (utf8->size && utf8->data[utf8->size - 1] != '\n')
        buffer_append_byte(utf8, '\n');
    return buffer_check(utf8, error);
}

bool text_tidy(struct span saved, struct buffer *tidy, struct error *error)
{
    LOCAL_BUFFER(utf8);
    if (!recode(saved, &utf8, error))
        return false;

    if (!utf8_compose(buffer_span(&utf8), tidy))
        return fail_memory(error);
    return buffer_check(tidy, error);
}

void text_make_plain(struct span text, struct buffer *plain)
{
    static const struct {
        int32_t first, last;
        const char *ascii;
    } FANCY[] = {
        {0x00A0, 0x00A0, " "},  {0x00AD, 0x00AD, ""},    {0x2000, 0x200A, " "},
        {0x200B, 0x200F, ""},   {0x2010, 0x2015, "-"},   {0x2018, 0x201B, "'"},
        {0x201C, 0x201F, "\""}, {0x2026, 0x2026, "..."}, {0x202F, 0x202F, " "},
        {0x2032, 0x2032, "'"},  {0x2033, 0x2033, "\""},  {0x205F, 0x205F, " "},
        {0x2060, 0x2060, ""},   {0x2212, 0x2212, "-"},   {0x3000, 0x3000, " "},
    };

    while (text.size) {
        int32_t character = utf8_next(&text);
        size_t i = 0;
        while (i < COUNT(FANCY) && character > FANCY[i].last)
            i++;

        if (i < COUNT(FANCY) && character >= FANCY[i].first)
            buffer_append(plain, span_of_string(FANCY[i].ascii));
        else
            buffer_append_utf8(plain, character);
    }
}

bool lines_next(struct lines *lines)
{
    const uint8_t *end = lines->rest.size ? memchr(lines->rest.data, '\n', lines->rest.size) : NULL;
    if (!end)
        return false;

    lines->line = span_slice(lines->rest, 0, (size_t)(end - lines->rest.data));
    lines->rest = span_from(lines->rest, lines->line.size + 1);
    lines->number++;
    return true;
}

bool lines_refuse(const struct lines *lines, int32_t character, const char *holder,
                  struct error *error)
{
    enum { FIRST_PRINTABLE_ABOVE_ASCII = 0xA0 };
    LOCAL_BUFFER(shown);
    buffer_append_utf8(&shown, character < FIRST_PRINTABLE_ABOVE_ASCII ? '?' : character);

    return fail(error, EINVAL, "line %u has \"%s\" (U+%04X), which %s cannot hold", lines->number,
                buffer_text(&shown), (unsigned)character, holder);
}
