/* ProDOS, DOS and Macintosh text: lines that end in CR. */
#include "base/charset.h"
#include "codec/text/convert.h"
#include "codec/text/old_lines.h"

enum { HIGH_BIT = 0x80 };

enum alphabet { ASCII, HIGH_ASCII, MACINTOSH };

struct dialect {
    enum alphabet alphabet;
    enum encoding encoding; /* of MACINTOSH text */
};

/* GS/OS programs write Mac OS Roman, in which few bytes have the high bit; Merlin and files from
 * DOS 3.3 set it on nearly all. */
static enum alphabet guess_alphabet(struct span bytes)
{
    size_t high = 0;
    size_t low = 0;
    for (size_t i = 0; i < bytes.size; i++) {
        if (bytes.data[i] >= HIGH_BIT)
            high++;
        else if (bytes.data[i] && bytes.data[i] != ' ')
            low++;
    }

    if (!high)
        return ASCII;
    return high > low ? HIGH_ASCII : MACINTOSH;
}

static bool has_byte(struct span bytes, uint8_t byte)
{
    return bytes.size && memchr(bytes.data, byte, bytes.size);
}

/* In other scripts most bytes are high, so there only the line endings tell. */
static struct dialect prodos_dialect(struct span bytes, enum encoding encoding)
{
    enum alphabet guess = guess_alphabet(bytes);
    if (encoding_is_roman(encoding))
        return (struct dialect){.alphabet = guess};

    bool has_low_endings = has_byte(bytes, '\r') || has_byte(bytes, '\n');
    if (guess == HIGH_ASCII && !has_low_endings && has_byte(bytes, '\r' | HIGH_BIT))
        return (struct dialect){.alphabet = HIGH_ASCII};
    return (struct dialect){MACINTOSH, encoding};
}

static uint8_t plain_byte(struct span bytes, size_t at, struct dialect dialect)
{
    uint8_t byte = get_u8(bytes, at);
    return dialect.alphabet == HIGH_ASCII ? byte % HIGH_BIT : byte;
}

static unsigned stored_byte(unsigned plain, struct dialect dialect)
{
    return dialect.alphabet == HIGH_ASCII ? plain | HIGH_BIT : plain;
}

/* Takes a line off the front, and appends its text. A NUL ends it too, and stays. Returns whether
 * the line has an ending: CR, LF or both. */
static bool take_line(struct span *bytes, struct dialect dialect, struct buffer *text)
{
    size_t at = 0;
    uint8_t byte = plain_byte(*bytes, at, dialect);
    while (byte && byte != '\r' && byte != '\n') {
        struct span rest = span_from(*bytes, at);
        if (byte < HIGH_BIT) {
            buffer_append_byte(text, byte);
            at++;
        } else {
            buffer_append_utf8(text, encoding_next(dialect.encoding, &rest));
            at = bytes->size - rest.size;
        }
        byte = plain_byte(*bytes, at, dialect);
    }

    bool is_ended = byte != 0;
    if (is_ended)
        at++;
    if (byte == '\r' && plain_byte(*bytes, at, dialect) == '\n')
        at++;

    *bytes = span_from(*bytes, at);
    return is_ended;
}

static bool decode(struct span bytes, struct dialect dialect, struct buffer *text)
{
    struct span rest = bytes;
    while (take_line(&rest, dialect, text))
        buffer_append_byte(text, '\n');

    /* Zeros may pad the end. Anywhere else they are the gaps between records. */
    return !rest.size || (rest.size < bytes.size && span_is_zero(rest));
}

/* What Windows and today's keyboards give for characters that the older standards have too. */
static struct encoded encode_variant(enum encoding encoding, int32_t character)
{
    static const int32_t variants[][2] = {{0xFF5E, 0x301C}, {0xFF0D, 0x2212}, {0x2225, 0x2016},
                                          {0x2014, 0x2015}, {0x2015, 0x2014}, {0xFFE0, 0x00A2},
                                          {0xFFE1, 0x00A3}, {0xFFE2, 0x00AC}, {0x00B7, 0x30FB}};
    enum { YEN = 0xA5 };

    if (encoding == ENCODING_JAPANESE && character == YEN)
        return encoding_encode(encoding, '\\');
    for (size_t i = 0; i < COUNT(variants); i++)
        if (variants[i][0] == character)
            return encoding_encode(encoding, variants[i][1]);
    return (struct encoded){0};
}

static struct encoded encode_character(struct dialect dialect, int32_t character)
{
    if (dialect.alphabet != MACINTOSH && character >= HIGH_BIT)
        return (struct encoded){0};

    struct encoded code = encoding_encode(dialect.encoding, character);
    if (code.size || encoding_is_roman(dialect.encoding))
        return code;
    return encode_variant(dialect.encoding, character);
}

static bool refuse(const struct lines *lines, int32_t character, struct dialect dialect,
                   struct error *error)
{
    if (dialect.alphabet != MACINTOSH)
        return lines_refuse(lines, character, "ASCII text", error);
    if (encoding_is_roman(dialect.encoding))
        return lines_refuse(lines, character, "Mac OS Roman", error);

    LOCAL_BUFFER(holder);
    buffer_print(&holder, "the %s encoding", encoding_name(dialect.encoding));
    return lines_refuse(lines, character, buffer_text(&holder), error);
}

static bool encode_line(const struct lines *lines, struct dialect dialect, struct buffer *bytes,
                        struct error *error)
{
    LOCAL_BUFFER(plain);
    struct span rest = lines->line;
    if (dialect.alphabet != MACINTOSH) {
        text_make_plain(lines->line, &plain);
        rest = buffer_span(&plain);
    }

    while (rest.size) {
        int32_t character = utf8_next(&rest);
        struct encoded code = encode_character(dialect, character);
        if (!code.size)
            return refuse(lines, character, dialect, error);

        for (size_t i = 0; i < code.size; i++)
            buffer_append_byte(bytes, stored_byte(code.bytes[i], dialect));
    }
    return buffer_check(&plain, error);
}

/* To Merlin a space's high bit matters, so what stands before and after an edit keeps its own. */
static void keep_high_bits(struct span line, struct span old)
{
    size_t shorter = MIN(line.size, old.size);
    size_t start = 0;
    for (; start < shorter && line.data[start] == (old.data[start] | HIGH_BIT); start++)
        line.data[start] = old.data[start];

    for (size_t back = 1; start + back <= shorter; back++) {
        uint8_t before = old.data[old.size - back];
        if (line.data[line.size - back] != (before | HIGH_BIT))
            break;
        line.data[line.size - back] = before;
    }
}

static void read_old_lines(struct span bytes, struct dialect dialect, struct old_lines *old)
{
    bool is_ended = true;
    while (is_ended) {
        struct span start = bytes;
        is_ended = take_line(&bytes, dialect, &old->texts);
        old_lines_add(old, span_slice(start, 0, start.size - bytes.size), is_ended);
    }
}

static bool encode(struct span text, struct span before, struct dialect dialect,
                   struct buffer *bytes, struct error *error)
{
    LOCAL_OLD_LINES(old);
    read_old_lines(before, dialect, &old);
    if (!old_lines_compare(&old, text, error))
        return false;

    for (struct lines lines = {.rest = text}; lines_next(&lines);) {
        const struct old_line *same = old_lines_find(&old, &lines);
        if (same) {
            buffer_append(bytes, same->bytes);
            if (!same->is_ended && lines.rest.size)
                buffer_append_byte(bytes, stored_byte('\r', dialect));
            continue;
        }

        size_t start = bytes->size;
        if (!encode_line(&lines, dialect, bytes, error))
            return false;

        const struct old_line *edited = old_lines_edited(&old);
        if (edited && dialect.alphabet == HIGH_ASCII)
            keep_high_bits(span_from(buffer_span(bytes), start),
                           span_slice(edited->bytes, 0, edited->size));
        buffer_append_byte(bytes, stored_byte('\r', dialect));
    }
    return true;
}

static bool decode_prodos(struct span bytes, enum encoding encoding, struct buffer *text)
{
    return decode(bytes, prodos_dialect(bytes, encoding), text);
}

static bool encode_prodos(struct span text, struct precedent precedent, struct buffer *bytes,
                          struct error *error)
{
    return encode(text, precedent.bytes, prodos_dialect(precedent.bytes, precedent.encoding), bytes,
                  error);
}

/* DOS ends text at a NUL, and leaves the rest of that sector as it was. */
static struct span without_leftovers(struct span bytes)
{
    const uint8_t *nul = bytes.size ? memchr(bytes.data, 0, bytes.size) : NULL;
    if (!nul || nul == bytes.data)
        return bytes;

    size_t end = (size_t)(nul - bytes.data);
    bool is_in_last_sector = end / SECTOR_SIZE == (bytes.size - 1) / SECTOR_SIZE;
    return is_in_last_sector ? span_slice(bytes, 0, end) : bytes;
}

static bool decode_dos(struct span bytes, enum encoding encoding, struct buffer *text)
{
    (void)encoding;
    return decode(without_leftovers(bytes), (struct dialect){.alphabet = HIGH_ASCII}, text);
}

static bool encode_dos(struct span text, struct precedent precedent, struct buffer *bytes,
                       struct error *error)
{
    struct span before = without_leftovers(precedent.bytes);
    bool is_low = before.size && guess_alphabet(before) == ASCII;
    return encode(text, before, (struct dialect){.alphabet = is_low ? ASCII : HIGH_ASCII}, bytes,
                  error);
}

static bool decode_mac(struct span bytes, enum encoding encoding, struct buffer *text)
{
    return decode(bytes, (struct dialect){MACINTOSH, encoding}, text);
}

static bool encode_mac(struct span text, struct precedent precedent, struct buffer *bytes,
                       struct error *error)
{
    return encode(text, precedent.bytes, (struct dialect){MACINTOSH, precedent.encoding}, bytes,
                  error);
}

const struct converter prodos_text_converter = {.decode = decode_prodos, .encode = encode_prodos};
const struct converter dos_text_converter = {.decode = decode_dos, .encode = encode_dos};
const struct converter mac_text_converter = {.decode = decode_mac, .encode = encode_mac};
