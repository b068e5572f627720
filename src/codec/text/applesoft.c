#include "codec/text/applesoft.h"

#include "base/charset.h"

/* clang-format off */
const char *const APPLESOFT_KEYWORDS[] = {
    "END",     "FOR",    "NEXT",    "DATA",    "INPUT",   "DEL",    "DIM",     "READ",
    "GR",      "TEXT",   "PR#",     "IN#",     "CALL",    "PLOT",   "HLIN",    "VLIN",
    "HGR2",    "HGR",    "HCOLOR=", "HPLOT",   "DRAW",    "XDRAW",  "HTAB",    "HOME",
    "ROT=",    "SCALE=", "SHLOAD",  "TRACE",   "NOTRACE", "NORMAL", "INVERSE", "FLASH",
    "COLOR=",  "POP",    "VTAB",    "HIMEM:",  "LOMEM:",  "ONERR",  "RESUME",  "RECALL",
    "STORE",   "SPEED=", "LET",     "GOTO",    "RUN",     "IF",     "RESTORE", "&",
    "GOSUB",   "RETURN", "REM",     "STOP",    "ON",      "WAIT",   "LOAD",    "SAVE",
    "DEF",     "POKE",   "PRINT",   "CONT",    "LIST",    "CLEAR",  "GET",     "NEW",
    "TAB(",    "TO",     "FN",      "SPC(",    "THEN",    "AT",     "NOT",     "STEP",
    "+",       "-",      "*",       "/",       "^",       "AND",    "OR",      ">",
    "=",       "<",      "SGN",     "INT",     "ABS",     "USR",    "FRE",     "SCRN(",
    "PDL",     "POS",    "SQR",     "RND",     "LOG",     "EXP",    "COS",     "SIN",
    "TAN",     "ATN",    "PEEK",    "LEN",     "STR$",    "VAL",    "ASC",     "CHR$",
    "LEFT$",   "RIGHT$", "MID$",
};
/* clang-format on */

enum { FIRST_FUNCTION = 0xD2 };

/* The ROM looks only at the high byte of a link. */
static bool is_at_end_mark(struct span program)
{
    return get_u8(program, 1) == 0;
}

size_t applesoft_line_size(struct span program)
{
    struct span body = span_from(program, LINE_BODY);
    if (is_at_end_mark(program) || !body.size)
        return 0;

    const uint8_t *end = memchr(body.data, 0, body.size);
    return end ? (size_t)(end + 1 - program.data) : 0;
}

void applesoft_advance(struct applesoft_context *context, uint8_t byte)
{
    if (!applesoft_is_literal(context)) {
        context->in_remark = byte == TOKEN_REM;
        context->in_data = byte == TOKEN_DATA;
    }

    if (byte == '"')
        context->in_string = !context->in_string;
    if (byte == ':' && !context->in_string)
        context->in_data = false;
}

static bool is_letter(char character)
{
    return character >= 'A' && character <= 'Z';
}

static void space_unless_after(struct buffer *text, const char *characters)
{
    if (text->size && !strchr(characters, text->data[text->size - 1]))
        buffer_append_byte(text, ' ');
}

/* Words stand apart; operators and functions stay with their operands. */
static void list_token(uint8_t token, uint8_t next, struct buffer *text)
{
    const char *keyword = APPLESOFT_KEYWORDS[token - FIRST_TOKEN];
    bool is_word = is_letter(keyword[0]);
    if (is_word)
        space_unless_after(text, " (,;:+-*/^<=>");
    buffer_print(text, "%s", keyword);

    bool ends_in_letter = is_letter(keyword[strlen(keyword) - 1]);
    bool stands_apart = is_word && ends_in_letter && token < FIRST_FUNCTION && next != ':';
    bool starts_literal = token == TOKEN_REM || token == TOKEN_DATA;
    if (next && (stands_apart || starts_literal))
        buffer_append_byte(text, ' ');
}

static void list_line(struct span line, struct buffer *text)
{
    struct applesoft_context context = {0};
    buffer_print(text, "%u ", get_le16(line, LINE_NUMBER));

    for (size_t at = LINE_BODY; at + 1 < line.size; at++) {
        uint8_t byte = line.data[at];
        if (byte < FIRST_TOKEN)
            buffer_append_utf8(text, control_to_picture(byte));
        else if (byte < TOKEN_END && !applesoft_is_literal(&context))
            list_token(byte, line.data[at + 1], text);
        else
            buffer_append_utf8(text, PRIVATE_CHARACTERS + byte);
        applesoft_advance(&context, byte);
    }
    buffer_append_byte(text, '\n');
}

static bool list(struct span program, enum encoding encoding, struct buffer *text)
{
    (void)encoding;

    /* With no line and no end mark either, it is something else under the type. */
    size_t size = applesoft_line_size(program);
    if (!size && !is_at_end_mark(program))
        return false;

    while (size) {
        list_line(span_slice(program, 0, size), text);
        program = span_from(program, size);
        size = applesoft_line_size(program);
    }
    return true;
}

const struct converter applesoft_converter = {
    .decode = list, .encode = applesoft_tokenise, .must_round_trip = true};
