/* Integer BASIC, as LIST prints it. Several assemblers keep their source under the same type, so
 * each line must be one that the interpreter could have stored. */
#include "codec/preview/preview.h"
#include "codec/preview/prose.h"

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
    bool needs_space = is_wordy(word[0]) && !*is_spaced;
    *is_spaced = is_wordy(word[strlen(word) - 1]);
    buffer_print(text, "%s%s%s", needs_space ? " " : "", word, *is_spaced ? " " : "");
}

/* Characters have their high bit set. A digit that does not continue a name announces a number. */
static bool list_line(struct span tokens, struct buffer *text)
{
    bool is_spaced = true;
    bool in_text = false;
    bool in_name = false;
    for (size_t at = 0; at < tokens.size; at++) {
        unsigned byte = tokens.data[at];
        unsigned character = byte % HIGH;
        bool is_digit = character >= '0' && character <= '9';
        if (byte == END_OF_LINE || !byte)
            return false;
        if (byte < HIGH) {
            list_token(byte, &is_spaced, text);
            in_text = byte == OPEN_QUOTE || byte == REMARK;
            in_name = false;
            continue;
        }
        is_spaced = false;
        if (!in_text && !in_name && is_digit && span_holds(tokens, at + 1, 2)) {
            buffer_print(text, "%u", get_le16(tokens, at + 1));
            at += 2;
        } else if (in_text || (in_name && is_digit) || (character >= 'A' && character <= 'Z')) {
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

/* Many programs hide machine code among their lines, which is left out. */
static bool write_listing(const struct specimen *specimen, struct buffer *text)
{
    size_t good = 0;
    size_t bad = 0;
    struct span rest = specimen->data;
    for (size_t size;
         (size = get_u8(rest, 0)) > LINE_TOKENS && get_u8(rest, size - 1) == END_OF_LINE;
         rest = span_from(rest, size)) {
        size_t start = text->size;
        buffer_print(text, "%5u ", get_le16(rest, LINE_NUMBER));
        bool is_good = list_line(span_slice(rest, LINE_TOKENS, size - LINE_TOKENS - 1), text);
        buffer_append_byte(text, '\n');
        if (!is_good)
            buffer_resize(text, start);
        good += is_good;
        bad += !is_good;
    }
    return good > bad && (good > 1 || !rest.size);
}

const struct previewer integer_basic_previewer = {
    .title = "Integer BASIC program", .form = PREVIEW_TEXT, .suits = suits, .write = write_listing};
