/* From a listing to an Applesoft program, by the rules of the ROM's own parser. */
#include "base/charset.h"
#include "codec/text/applesoft.h"
#include "codec/text/text.h"

#include <stdlib.h>
#include <strings.h>

enum {
    LAST_LINE_NUMBER = 63999,
    LONGEST_BODY = 250, /* the ROM walks a whole line with one 8-bit register */
    LOWEST_ADDRESS = 0x100,
    MOST_STRAY_BYTES = 3, /* SAVE leaves a few after the end mark */
};

struct line {
    unsigned number, source_line;
    size_t start, size; /* of its body, among all the bodies */
};

static bool starts_with_blank(struct span text)
{
    return get_u8(text, 0) == ' ' || get_u8(text, 0) == '\t';
}

static struct span skip_blanks(struct span text)
{
    while (starts_with_blank(text))
        text = span_from(text, 1);
    return text;
}

/* Steps past a keyword, if that is next. It may be in either case, and have blanks inside. */
static bool take_keyword(struct span *text, const char *keyword)
{
    struct span rest = *text;
    for (; *keyword; keyword++) {
        rest = skip_blanks(rest);
        if (ascii_upper(get_u8(rest, 0)) != (uint8_t)*keyword)
            return false;
        rest = span_from(rest, 1);
    }

    *text = rest;
    return true;
}

/* The first keyword in the table wins, but AT gives way to ATN and to A TO. Returns 0 if none. */
static uint8_t take_token(struct span *text)
{
    if (take_keyword(text, "?"))
        return TOKEN_PRINT;

    uint8_t first = ascii_upper(get_u8(*text, 0));
    for (unsigned token = FIRST_TOKEN; token < TOKEN_END; token++) {
        const char *keyword = APPLESOFT_KEYWORDS[token - FIRST_TOKEN];
        struct span rest = *text;
        if ((uint8_t)keyword[0] != first)
            continue;
        if (!take_keyword(&rest, keyword))
            continue;

        uint8_t next = ascii_upper(get_u8(rest, 0));
        if (token == TOKEN_AT && (next == 'N' || next == 'O'))
            continue;

        /* A listing puts a space after these, which is not part of what follows. */
        bool starts_literal = token == TOKEN_REM || token == TOKEN_DATA;
        if (starts_literal && starts_with_blank(rest))
            rest = span_from(rest, 1);
        *text = rest;
        return (uint8_t)token;
    }
    return 0;
}

/* 0 if a program cannot hold the character. */
static uint8_t byte_for(int32_t character)
{
    int32_t high = character - PRIVATE_CHARACTERS;
    if (high >= FIRST_TOKEN && high <= UINT8_MAX)
        return (uint8_t)high;

    character = control_from_picture(character);
    return character > 0 && character < FIRST_TOKEN ? (uint8_t)character : 0;
}

static bool tokenise_body(const struct lines *lines, struct span rest, struct buffer *bodies,
                          struct error *error)
{
    struct applesoft_context context = {0};
    for (size_t size = 1;; size++) {
        bool literal = applesoft_is_literal(&context);
        if (!literal)
            rest = skip_blanks(rest);
        if (!rest.size)
            return true;
        if (size > LONGEST_BODY)
            return fail(error, EINVAL, "line %u is too long: Applesoft holds %d bytes a line",
                        lines->number, LONGEST_BODY);

        uint8_t byte = literal ? 0 : take_token(&rest);
        if (!byte) {
            int32_t character = utf8_next(&rest);
            byte = literal ? byte_for(character) : ascii_upper(byte_for(character));
            if (!byte)
                return lines_refuse(lines, character, "an Applesoft program", error);
        }

        buffer_append_byte(bodies, byte);
        applesoft_advance(&context, byte);
    }
}

static bool is_comment(struct span text)
{
    if (!text.size || text.data[0] == '#')
        return true;

    size_t length = strlen("REM");
    return text.size >= length && strncasecmp((const char *)text.data, "REM", length) == 0;
}

static bool starts_with_digit(struct span text)
{
    return get_u8(text, 0) >= '0' && get_u8(text, 0) <= '9';
}

static bool take_number(const struct lines *lines, struct span *text, unsigned *number,
                        struct error *error)
{
    if (!starts_with_digit(*text))
        return fail(error, EINVAL, "line %u has no line number", lines->number);

    *number = 0;
    while (starts_with_digit(*text)) {
        *number = *number * 10 + get_u8(*text, 0) - '0';
        if (*number > LAST_LINE_NUMBER)
            return fail(error, EINVAL, "line %u has a line number above %d", lines->number,
                        LAST_LINE_NUMBER);
        *text = span_from(*text, 1);
    }
    return true;
}

static bool read_lines(struct span text, struct buffer *found, struct buffer *bodies,
                       struct error *error)
{
    for (struct lines lines = {.rest = text}; lines_next(&lines);) {
        struct span rest = skip_blanks(lines.line);
        struct line line = {.source_line = lines.number, .start = bodies->size};
        if (is_comment(rest))
            continue;

        if (!take_number(&lines, &rest, &line.number, error))
            return false;
        if (!tokenise_body(&lines, rest, bodies, error))
            return false;

        line.size = bodies->size - line.start;
        BUFFER_PUSH(found, line);
    }
    return buffer_check(found, error) && buffer_check(bodies, error);
}

static int by_number(const void *left, const void *right)
{
    const struct line *a = left;
    const struct line *b = right;
    if (a->number != b->number)
        return a->number < b->number ? -1 : 1;
    return a->source_line < b->source_line ? -1 : 1;
}

/* The links of an existing program say more truly than its aux type where it was saved from. */
static size_t load_address(struct precedent precedent)
{
    size_t first_size = applesoft_line_size(precedent.bytes);
    size_t link = get_le16(precedent.bytes, 0);
    if (first_size && link >= first_size + LOWEST_ADDRESS)
        return link - first_size;

    return precedent.aux_type >= LOWEST_ADDRESS ? precedent.aux_type : APPLESOFT_LOAD_ADDRESS;
}

static bool link_lines(struct buffer *found, struct span bodies, size_t address,
                       struct buffer *program, struct error *error)
{
    struct line *lines = BUFFER_ITEMS(found, struct line);
    size_t count = BUFFER_COUNT(found, struct line);
    if (count)
        qsort(lines, count, sizeof *lines, by_number);

    for (size_t i = 0; i < count; i++) {
        /* As at the keyboard, a later line replaces an earlier one, and a bare number deletes. */
        bool is_replaced = i + 1 < count && lines[i + 1].number == lines[i].number;
        if (is_replaced || !lines[i].size)
            continue;

        struct span line = buffer_extend(program, LINE_BODY + lines[i].size + 1);
        if (address + program->size > UINT16_MAX)
            return fail(error, EFBIG, "line %u is past the end of memory: the program is too long",
                        lines[i].source_line);

        put_le16(line, 0, address + program->size);
        put_le16(line, LINE_NUMBER, lines[i].number);
        span_put(line, LINE_BODY, span_slice(bodies, lines[i].start, lines[i].size));
        put_u8(line, LINE_BODY + lines[i].size, 0);
    }
    return true;
}

/* The end mark of a program, and whatever follows it. */
static struct span ending_of(struct span program)
{
    size_t size = applesoft_line_size(program);
    while (size) {
        program = span_from(program, size);
        size = applesoft_line_size(program);
    }
    return program;
}

/* Machine code after a program is called by its address, so it must not move. */
static bool append_ending(struct span original, struct buffer *program, struct error *error)
{
    if (!original.size) {
        buffer_append(program, SPAN_OF_TEXT("\0\0"));
        return true;
    }

    struct span ending = ending_of(original);
    size_t room = original.size - ending.size;
    bool has_code = ending.size > LINK_SIZE + MOST_STRAY_BYTES && !span_is_zero(ending);
    if (!has_code || program->size == room) {
        buffer_append(program, ending);
        return true;
    }
    if (program->size > room)
        return fail(error, EFBIG,
                    "the program has grown by %zu bytes, into the machine code after its end",
                    program->size - room);

    buffer_resize(program, room + LINK_SIZE);
    buffer_append(program, span_from(ending, LINK_SIZE));
    return true;
}

bool applesoft_tokenise(struct span text, struct precedent precedent, struct buffer *program,
                        struct error *error)
{
    LOCAL_BUFFER(plain);
    text_make_plain(text, &plain);
    if (!buffer_check(&plain, error))
        return false;

    LOCAL_BUFFER(found);
    LOCAL_BUFFER(bodies);
    if (!read_lines(buffer_span(&plain), &found, &bodies, error))
        return false;

    if (!link_lines(&found, buffer_span(&bodies), load_address(precedent), program, error))
        return false;
    return append_ending(precedent.bytes, program, error);
}
