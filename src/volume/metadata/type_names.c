#include "volume/metadata/type_names.h"

#include "base/charset.h"

#include <stdio.h>
#include <strings.h>

enum { CODE_DIGITS = 2 * FINDER_CODE_SIZE }; /* in a Mac code that is given in hexadecimal */

/* clang-format off */
static const char PRODOS_NAMES[256][4] = {
    [0x00] = "NON", "BAD", "PCD", "PTX", "TXT", "PDA", "BIN", "FNT",
    [0x08] = "FOT", "BA3", "DA3", "WPF", "SOS", [0x0F] = "DIR",
    [0x10] = "RPD", "RPI", "AFD", "AFM", "AFR", "SCL", "PFS",
    [0x19] = "ADB", "AWP", "ASP", [0x20] = "TDM",
    [0x2A] = "8SC", "8OB", "8IC", "8LD", "P8C", [0x42] = "FTD",
    [0x50] = "GWP", "GSS", "GDB", "DRW", "GDP", "HMD", "EDU", "STN",
    [0x58] = "HLP", "COM", "CFG", "ANM", "MUM", "ENT", "DVU",
    [0x6B] = "BIO", [0x6D] = "TDR", "PRE", "HDV", [0xA0] = "WP", [0xAB] = "GSB", "TDF", "BDF",
    [0xB0] = "SRC", "OBJ", "LIB", "S16", "RTL", "EXE", "PIF", "TIF",
    [0xB8] = "NDA", "CDA", "TOL", "DVR", "LDF", "FST", [0xBF] = "DOC",
    [0xC0] = "PNT", "PIC", "ANI", "PAL", [0xC5] = "OOG", "SCR", "CDV",
    [0xC8] = "FON", "FND", "ICN", [0xD5] = "MUS", "INS", "MDI", "SND", [0xDB] = "DBM",
    [0xE0] = "LBR", [0xE2] = "ATK", [0xEE] = "R16", "PAS", "CMD",
    [0xF9] = "OS", "INT", "IVR", "BAS", "VAR", "REL", "SYS",
};
/* clang-format on */

static const char *const PASCAL_NAMES[] = {"untyped", "bad",  "code", "text",     "info",
                                           "data",    "graf", "foto", "securedir"};

const char *prodos_type_name(unsigned type)
{
    bool has_name = type < COUNT(PRODOS_NAMES) && PRODOS_NAMES[type][0];
    return has_name ? PRODOS_NAMES[type] : NULL;
}

void prodos_type_format(unsigned type, char text[TYPE_TEXT_SIZE])
{
    const char *name = prodos_type_name(type);
    if (name)
        snprintf(text, TYPE_TEXT_SIZE, "%s", name);
    else
        snprintf(text, TYPE_TEXT_SIZE, "$%02X", type);
}

void pascal_type_format(unsigned type, char text[TYPE_TEXT_SIZE])
{
    if (type < COUNT(PASCAL_NAMES))
        snprintf(text, TYPE_TEXT_SIZE, "%s", PASCAL_NAMES[type]);
    else
        snprintf(text, TYPE_TEXT_SIZE, "%u", type);
}

void finder_code_format(const uint8_t code[FINDER_CODE_SIZE], char text[TYPE_TEXT_SIZE])
{
    if (span_is_printable(span_of(code, FINDER_CODE_SIZE)))
        snprintf(text, TYPE_TEXT_SIZE, "%.4s", (const char *)code);
    else
        snprintf(text, TYPE_TEXT_SIZE, "0x%08x", get_be32(span_of(code, FINDER_CODE_SIZE), 0));
}

static bool parse_type_number(const char *text, uint64_t limit, uint8_t *type)
{
    uint64_t number;
    if (!parse_number(text, limit, &number))
        return false;

    *type = (uint8_t)number;
    return true;
}

bool prodos_type_parse(const char *text, uint8_t *type)
{
    for (unsigned i = 0; i < COUNT(PRODOS_NAMES); i++) {
        if (PRODOS_NAMES[i][0] && strcasecmp(text, PRODOS_NAMES[i]) == 0) {
            *type = (uint8_t)i;
            return true;
        }
    }
    return parse_type_number(text, UINT8_MAX, type);
}

bool pascal_type_parse(const char *text, uint8_t *type)
{
    for (unsigned i = 0; i < COUNT(PASCAL_NAMES); i++) {
        if (strcasecmp(text, PASCAL_NAMES[i]) == 0) {
            *type = (uint8_t)i;
            return true;
        }
    }
    return parse_type_number(text, PASCAL_TYPES - 1, type);
}

static bool parse_code_in_hex(const char *text, uint8_t code[FINDER_CODE_SIZE])
{
    if (strlen(text) <= CODE_DIGITS)
        return false;

    uint64_t number;
    bool is_hex = text[0] == '$' || ascii_lower((uint8_t)text[1]) == 'x';
    if (!is_hex || !parse_number(text, UINT32_MAX, &number))
        return false;

    put_be32(span_of(code, FINDER_CODE_SIZE), 0, number);
    return true;
}

bool finder_code_parse(const char *text, uint8_t code[FINDER_CODE_SIZE])
{
    if (parse_code_in_hex(text, code))
        return true;

    uint8_t parsed[FINDER_CODE_SIZE] = {' ', ' ', ' ', ' '};
    struct span rest = span_of_string(text);
    for (size_t i = 0; i < FINDER_CODE_SIZE && rest.size; i++) {
        int32_t byte = roman_from_unicode(utf8_next(&rest));
        if (byte == BAD_CHARACTER)
            return false;
        parsed[i] = (uint8_t)byte;
    }
    if (!text[0] || rest.size)
        return false;

    memcpy(code, parsed, sizeof parsed);
    return true;
}

static const struct {
    const char *letters;
    uint8_t prodos_type;
} DOS_TYPES[] = {{"T", PRODOS_TXT},     {"I", PRODOS_INT},    {"A", PRODOS_BAS},
                 {"B", PRODOS_BIN},     {"S", PRODOS_DOS_S},  {"R", PRODOS_REL},
                 {"AA", PRODOS_DOS_AA}, {"BB", PRODOS_DOS_BB}};

const char *dos_type_letters(unsigned prodos_type)
{
    for (size_t i = 0; i < COUNT(DOS_TYPES); i++)
        if (DOS_TYPES[i].prodos_type == prodos_type)
            return DOS_TYPES[i].letters;
    return NULL;
}

bool dos_type_parse(const char *text, uint8_t *prodos_type)
{
    for (size_t i = 0; i < COUNT(DOS_TYPES); i++) {
        if (strcasecmp(text, DOS_TYPES[i].letters) == 0) {
            *prodos_type = DOS_TYPES[i].prodos_type;
            return true;
        }
    }
    return false;
}

static bool parse_as_prodos(const char *text, struct metadata *metadata)
{
    if (!prodos_type_parse(text, &metadata->prodos_type))
        return false;

    metadata->known |= KNOWN_PRODOS_TYPE;
    return true;
}

static bool parse_as_code(const char *text, struct metadata *metadata)
{
    metadata->known |= KNOWN_FINDER_INFO;
    return finder_code_parse(text, metadata->finder_info + FINDER_TYPE);
}

/* A Mac type makes a ProDOS file extended, so it is taken only with a creator: a slip of the
 * finger must not be one. */
bool type_parse_prodos(const char *text, struct metadata *metadata)
{
    if (parse_as_prodos(text, metadata))
        return true;

    bool has_creator = metadata->known & KNOWN_FINDER_INFO;
    return has_creator && parse_as_code(text, metadata);
}

/* Four characters are a code, unless they are a byte such as "0x06". */
static bool looks_like_code(const char *text)
{
    size_t length = strlen(text);
    if (length != FINDER_CODE_SIZE)
        return length > CODE_DIGITS;

    uint64_t number;
    bool is_byte = text[1] == 'x' && parse_number(text, UINT8_MAX, &number);
    return !is_byte;
}

bool type_parse_mac(const char *text, struct metadata *metadata)
{
    if (!looks_like_code(text) && parse_as_prodos(text, metadata))
        return true;
    return parse_as_code(text, metadata);
}
