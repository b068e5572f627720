/* Integer BASIC, as LIST prints it. Several assemblers keep their source under the same type, so
 * each line must be one that the interpreter could have stored. */
#include "codec/preview/preview.h"
#include "codec/preview/prose.h"

#include <assert.h>

/* A word has a token for each place in the grammar where it can stand. */
static const char *const TOKENS[128] = {
    "HIMEM:", "",       "_",       ":",     "LOAD",  "SAVE",  "CON",    "RUN",    "RUN",   "DEL",
    ",",      "NEW",    "CLR",     "AUTO",  ",",     "MAN",   "HIMEM:", "LOMEM:", "+",     "-",
    "*",      "/",      "=",       "#",     ">=",    ">",     "<=",     "<>",     "<",     "AND",
    "OR",     "MOD",    "^",       "+",     "(",     ",",     "THEN",   "THEN",   ",",     ",",
    "\"",     "\"",     "(",       "!",     "!",     "(",     "PEEK",   "RND",    "SGN",   "ABS",
    "PDL",    "RNDX",   "(",       "+",     "-",     "NOT",   "(",      "=",      "#",     "LEN(",
    "ASC(",   "SCRN(",  ",",       "(",     "$",     "$",     "(",      ",",      ",",     ";",
    ";",      ";",      ",",       ",",     ",",     "TEXT",  "GR",     "CALL",   "DIM",   "DIM",
    "TAB",    "END",    "INPUT",   "INPUT", "INPUT", "FOR",   "=",      "TO",     "STEP",  "NEXT",
    ",",      "RETURN", "GOSUB",   "REM",   "LET",   "GOTO",  "IF",     "PRINT",  "PRINT", "PRINT",
    "POKE",   ",",      "COLOR=",  "PLOT",  ",",     "HLIN",  ",",      "AT",     "VLIN",  ",",
    "AT",     "VTAB",   "=",       "=",     ")",     ")",     "LIST",   ",",      "LIST",  "POP",
    "NODSP",  "NODSP",  "NOTRACE", "DSP",   "DSP",   "TRACE", "PR#",    "IN#"};

enum {
    LINE_NUMBER = 1,
    LINE_TOKENS = 3,
    END_OF_LINE = 0x01,
    OPEN_QUOTE = 0x28,
    REMARK = 0x5D,
    HIGH = 0x80,
};

static bool is_wordy(char character)
{
    return character > '@';
}

/* A word gets a space on each side where it has a letter, but two words share one. */
static void list_token(unsigned token, bool *is_spaced, struct buffer *text)
{
    const char *word = TOKENS[token];
    assert(word[0]); /* only END_OF_LINE has no word */

    if (is_wordy(word[0]) && !*is_spaced)
        buffer_append_byte(text, ' ');
    buffer_append(text, span_of_string(word));

    *is_spaced = is_wordy(word[strlen(word) - 1]);
    if (*is_spaced)
        buffer_append_byte(text, ' ');
}

/* Characters have their high bit set. A digit that does not continue a name announces a number. */
static bool list_line(struct span tokens, struct buffer *text)
{
    bool is_spaced = true;
    bool in_text = false;
    bool in_name = false;

    for (size_t at = 0; at < tokens.size; at++) {
        unsigned byte = tokens.data[at];
        if (byte == END_OF_LINE || !byte)
            return false;

        if (byte < HIGH) {
            list_token(byte, &is_spaced, text);
            in_text = byte == OPEN_QUOTE || byte == REMARK;
            in_name = false;
            continue;
        }

        unsigned character = byte % HIGH;
        bool is_digit = character >= '0' && character <= '9';
        bool is_letter = character >= 'A' && character <= 'Z';
        bool starts_number = is_digit && !in_text && !in_name;
        is_spaced = false;

        if (starts_number && span_holds(tokens, at + 1, 2)) {
            buffer_print(text, "%u", get_le16(tokens, at + 1));
            at += 2;
        } else if (in_text || (in_name && is_digit) || is_letter) {
            prose_add_inline(text, character);
            in_name = true;
        } else {
            return false;
        }
    }
    return true;
}

static bool suits(const struct specimen *specimen)
{
    return specimen->type == PRODOS_INT;
}

/* The size of the line at the front, or 0 if no whole line is there. */
static size_t line_size(struct span program)
{
    size_t size = get_u8(program, 0);
    bool is_line = size > LINE_TOKENS && get_u8(program, size - 1) == END_OF_LINE;
    return is_line ? size : 0;
}

/* Many programs hide machine code among their lines, which is left out. */
static bool write_listing(const struct specimen *specimen, struct buffer *text)
{
    size_t good = 0;
    size_t bad = 0;
    struct span rest = specimen->data;

    for (size_t size = line_size(rest); size; size = line_size(rest)) {
        size_t start = text->size;
        buffer_print(text, "%5u ", get_le16(rest, LINE_NUMBER));
        if (list_line(span_slice(rest, LINE_TOKENS, size - LINE_TOKENS - 1), text)) {
            buffer_append_byte(text, '\n');
            good++;
        } else {
            buffer_resize(text, start);
            bad++;
        }
        rest = span_from(rest, size);
    }

    /* One good line may be chance, unless the file ends where its lines do. */
    return good > bad && (good > 1 || !rest.size);
}

const struct previewer integer_basic_previewer = {
    .title = "Integer BASIC program", .form = PREVIEW_TEXT, .suits = suits, .write = write_listing};
