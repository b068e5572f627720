/* iconv(3) is asked once for every code of a set, and only its answers are kept. That makes each
 * set reversible by construction, whatever the system's tables give twice or not at all. */
#include "base/encoding.h"

#include "base/charset.h"

#include <assert.h>
#include <iconv.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <strings.h>
#include <utf8proc.h>

/* A *code* is one byte, or a pair with its first byte high. */
enum {
    ASCII_END = 0x80,
    BYTES = 0x100,
    CODES = 0x10000,
    LEAST_SECOND_BYTE = 0x40,
    DELETE = 0x7F,

    BYTE_ESCAPES = 0xF000,
    PAIR_ESCAPES = 0xF0000,
};

struct byte_range {
    uint8_t first, last;
};

/* Apple's additions to a national standard. A list ends in zeros. */
struct addition {
    uint8_t byte;
    uint16_t character;
};

static const struct addition USUAL_SIGNS[] = {
    {0xA0, 0x00A0}, {0xFD, 0x00A9}, {0xFE, 0x2122}, {0xFF, 0x2026}, {0}};
static const struct addition KOREAN_SIGNS[] = {
    {0x80, 0x00A0}, {0x81, 0x20A9}, {0x83, 0x00A9}, {0xFE, 0x2122}, {0}};

static const struct character_set {
    const char *name;
    const char *iconv_names[2]; /* systems differ */
    unsigned script;
    struct byte_range leads[2]; /* the bytes that start a pair */
    const struct addition *additions;
} SETS[ENCODINGS] = {
    [ENCODING_DEFAULT] = {.name = "roman"},
    [ENCODING_ROMAN] = {.name = "roman"},
    [ENCODING_CENTRAL_EUROPEAN] = {.name = "central-european",
                                   .iconv_names = {"MAC-CENTRALEUROPE", "MACCENTRALEUROPE"},
                                   .script = 29},
    [ENCODING_CYRILLIC] = {.name = "cyrillic", .iconv_names = {"MACCYRILLIC"}, .script = 7},
    [ENCODING_GREEK] = {.name = "greek", .iconv_names = {"MACGREEK"}, .script = 6},
    [ENCODING_ICELANDIC] = {.name = "icelandic", .iconv_names = {"MACICELAND", "MAC-IS"}},
    [ENCODING_TURKISH] = {.name = "turkish", .iconv_names = {"MACTURKISH"}},
    [ENCODING_JAPANESE] = {"japanese", {"SHIFT_JIS"}, 1, {{0x81, 0x9F}, {0xE0, 0xFC}}, USUAL_SIGNS},
    [ENCODING_KOREAN] = {"korean", {"EUC-KR"}, 3, {{0xA1, 0xFD}}, KOREAN_SIGNS},
    [ENCODING_SIMPLIFIED_CHINESE] =
        {"simplified-chinese", {"GB2312"}, 25, {{0xA1, 0xFC}}, USUAL_SIGNS},
    [ENCODING_TRADITIONAL_CHINESE] =
        {"traditional-chinese", {"BIG5"}, 2, {{0xA1, 0xFC}}, USUAL_SIGNS},
    [ENCODING_ESCAPES] = {.name = "escapes"},
};

/* Each is 0 where there is nothing. */
struct table {
    uint16_t characters[CODES];
    uint16_t codes[CODES];
};

/* Each is made once, by whichever thread is first, and lasts as long as the process. */
static _Atomic(struct table *) tables[ENCODINGS];

static bool starts_pair(enum encoding encoding, unsigned byte)
{
    const struct byte_range *leads = SETS[encoding].leads;
    for (size_t i = 0; i < COUNT(SETS[encoding].leads) && leads[i].first; i++)
        if (byte >= leads[i].first && byte <= leads[i].last)
            return true;
    return false;
}

/* So no pair hides a line's end, a slash, a colon or a dot. */
static bool is_pair(enum encoding encoding, unsigned code)
{
    unsigned second = code % BYTES;
    return second >= LEAST_SECOND_BYTE && second != DELETE && starts_pair(encoding, code / BYTES);
}

static struct encoded bytes_of(unsigned code)
{
    if (code < BYTES)
        return (struct encoded){1, {(uint8_t)code}};
    return (struct encoded){2, {(uint8_t)(code / BYTES), (uint8_t)code}};
}

/* ---- Making a table ---- */

/* BAD_CHARACTER unless the code is exactly one character. */
static int32_t ask(iconv_t converter, unsigned code)
{
    struct encoded stored = bytes_of(code);
    char utf8[8];
    char *in = (char *)stored.bytes;
    char *out = utf8;
    size_t in_left = stored.size;
    size_t out_left = sizeof utf8;

    if (iconv(converter, &in, &in_left, &out, &out_left) != 0 || out == utf8)
        return BAD_CHARACTER;

    struct span text = span_of(utf8, sizeof utf8 - out_left);
    int32_t character = utf8_next(&text);
    return text.size ? BAD_CHARACTER : character;
}

/* What comes from the host is composed, which turns an angstrom sign into a letter, say. */
static int32_t composed(int32_t character)
{
    int32_t parts[8];
    utf8proc_ssize_t count =
        utf8proc_decompose_char(character, parts, COUNT(parts), UTF8PROC_DECOMPOSE, NULL);
    if (count < 1 || count > (utf8proc_ssize_t)COUNT(parts))
        return BAD_CHARACTER;

    count = utf8proc_normalize_utf32(parts, count, UTF8PROC_STABLE | UTF8PROC_COMPOSE);
    return count == 1 ? parts[0] : BAD_CHARACTER;
}

/* Not if it is a control, joins its neighbour, or has another meaning in a name's spelling. */
static bool is_usable(int32_t character)
{
    enum { FIRST_PRINTABLE = 0xA0, ONE_DOT_LEADER = 0x2024 };
    if (character < FIRST_PRINTABLE || character >= CODES)
        return false;

    bool is_escape = character >= BYTE_ESCAPES && character < BYTE_ESCAPES + BYTES;
    if (is_escape || character == ONE_DOT_LEADER || control_from_picture(character) != character)
        return false;
    return utf8proc_get_property(character)->combining_class == 0;
}

/* The first code that is given a character keeps it. */
static void define(struct table *table, unsigned code, int32_t character)
{
    if (!is_usable(character) || table->characters[code] || table->codes[character])
        return;

    table->characters[code] = (uint16_t)character;
    table->codes[character] = (uint16_t)code;
}

static void fill(struct table *table, enum encoding encoding, iconv_t converter)
{
    LOCAL_BUFFER(variants); /* codes whose characters change when they are composed */

    for (unsigned code = ASCII_END; code < CODES; code++) {
        bool is_code = code < BYTES ? !starts_pair(encoding, code) : is_pair(encoding, code);
        int32_t character = is_code ? ask(converter, code) : BAD_CHARACTER;
        if (character == BAD_CHARACTER)
            continue;

        if (composed(character) == character)
            define(table, code, character);
        else
            BUFFER_PUSH(&variants, code);
    }

    for (size_t i = 0; i < BUFFER_COUNT(&variants, unsigned); i++) {
        unsigned code = BUFFER_ITEMS(&variants, unsigned)[i];
        define(table, code, composed(ask(converter, code)));
    }
    for (const struct addition *each = SETS[encoding].additions; each && each->byte; each++)
        define(table, each->byte, each->character);
}

static bool open_converter(enum encoding encoding, iconv_t *converter)
{
    const char *const *names = SETS[encoding].iconv_names;
    for (size_t i = 0; i < COUNT(SETS[encoding].iconv_names) && names[i]; i++) {
        *converter = iconv_open("UTF-8", names[i]);
        if ((intptr_t)*converter != -1)
            return true;
    }
    return false;
}

/* False if this system lacks the set, or memory runs out. */
static bool load(enum encoding encoding)
{
    if (encoding_is_roman(encoding) || tables[encoding])
        return true;

    iconv_t converter;
    if (!open_converter(encoding, &converter))
        return false;

    struct table *table = calloc(1, sizeof *table);
    if (table)
        fill(table, encoding, converter);
    iconv_close(converter);

    struct table *none = NULL;
    if (!atomic_compare_exchange_strong(&tables[encoding], &none, table))
        free(table);
    return tables[encoding] != NULL;
}

/* ---- Choosing ---- */

const char *encoding_name(enum encoding encoding)
{
    return SETS[encoding].name;
}

static bool refuse_name(const char *name, struct error *error)
{
    LOCAL_BUFFER(names);
    for (enum encoding each = ENCODING_ROMAN; each < ENCODING_ESCAPES; each++)
        if (load(each))
            buffer_print(&names, "%s%s", names.size ? ", " : "", SETS[each].name);

    return fail(error, EINVAL, "there is no encoding '%s'; this system has %s", name,
                buffer_text(&names));
}

bool encoding_find(const char *name, enum encoding *found, struct error *error)
{
    for (enum encoding each = ENCODING_ROMAN; each < ENCODING_ESCAPES; each++) {
        if (strcasecmp(name, SETS[each].name) != 0)
            continue;
        if (!load(each))
            return fail(error, ENOTSUP, "the %s encoding needs %s, which this system's iconv lacks",
                        SETS[each].name, SETS[each].iconv_names[0]);

        *found = each;
        return true;
    }
    return refuse_name(name, error);
}

unsigned encoding_script(enum encoding encoding)
{
    return SETS[encoding].script;
}

enum encoding encoding_of_script(unsigned script)
{
    for (enum encoding each = ENCODING_DEFAULT; each < ENCODINGS; each++)
        if (SETS[each].script == script)
            return load(each) ? each : ENCODING_DEFAULT;
    return ENCODING_DEFAULT;
}

/* ---- Converting ---- */

static const struct table *table_of(enum encoding encoding)
{
    static struct table empty;
    if (encoding == ENCODING_ESCAPES)
        return &empty;

    const struct table *table = tables[encoding];
    assert(table); /* it was loaded when it was chosen */
    return table;
}

static unsigned next_code(enum encoding encoding, struct span *bytes)
{
    unsigned pair = get_be16(*bytes, 0);
    unsigned code = is_pair(encoding, pair) ? pair : get_u8(*bytes, 0);

    *bytes = span_from(*bytes, bytes_of(code).size);
    return code;
}

int32_t encoding_next(enum encoding encoding, struct span *bytes)
{
    unsigned code = next_code(encoding, bytes);
    if (code < ASCII_END)
        return (int32_t)code;
    if (encoding_is_roman(encoding))
        return roman_to_unicode((uint8_t)code);

    int32_t character = table_of(encoding)->characters[code];
    if (character)
        return character;
    return (int32_t)code + (code < BYTES ? BYTE_ESCAPES : PAIR_ESCAPES);
}

/* The code that a character stands for as an escape, or 0. */
static unsigned escaped_code(enum encoding encoding, int32_t character)
{
    if (character >= BYTE_ESCAPES + ASCII_END && character < BYTE_ESCAPES + BYTES)
        return (unsigned)(character - BYTE_ESCAPES);

    bool is_in_plane = character >= PAIR_ESCAPES && character < PAIR_ESCAPES + CODES;
    unsigned pair = (unsigned)(character - PAIR_ESCAPES);
    return is_in_plane && is_pair(encoding, pair) ? pair : 0;
}

struct encoded encoding_encode(enum encoding encoding, int32_t character)
{
    static const struct encoded nothing = {0};

    if (character < ASCII_END || encoding_is_roman(encoding)) {
        int32_t byte = roman_from_unicode(character);
        return byte < 0 ? nothing : bytes_of((unsigned)byte);
    }

    unsigned code = escaped_code(encoding, character);
    if (!code && character < CODES)
        code = table_of(encoding)->codes[character];
    return code ? bytes_of(code) : nothing;
}

bool encoding_defines(enum encoding encoding, struct span bytes)
{
    while (bytes.size)
        if (escaped_code(encoding, encoding_next(encoding, &bytes)))
            return false;
    return true;
}

struct span encoding_cut(enum encoding encoding, struct span bytes, size_t limit)
{
    size_t kept = 0;
    for (struct span rest = bytes; rest.size;) {
        next_code(encoding, &rest);
        if (bytes.size - rest.size > limit)
            break;
        kept = bytes.size - rest.size;
    }
    return span_slice(bytes, 0, kept);
}
