/* ProDOS, DOS and Macintosh text: lines that end in CR. */
#include "base/charset.h"
#include "codec/text/convert.h"
#include "codec/text/old_lines.h"

enum { HIGH_BIT = 0x80 };

enum dialect { ASCII, HIGH_ASCII, MAC_ROMAN };

/* GS/OS programs write Mac OS Roman, in which few bytes have the high bit; Merlin and files from
 * DOS 3.3 set it on nearly all. */
static enum dialect prodos_dialect(struct span bytes)
{
    size_t high = 0;
    size_t low = 0;
    for (size_t i = 0; i < bytes.size; i++) {
        high += bytes.data[i] >= HIGH_BIT;
        low += bytes.data[i] > 0 && bytes.data[i] < HIGH_BIT && bytes.data[i] != ' ';
    }
    if (!high)
        return ASCII;
    return high > low ? HIGH_ASCII : MAC_ROMAN;
}

static uint8_t plain_byte(struct span bytes, size_t at, enum dialect dialect)
{
    return get_u8(bytes, at) & (dialect == HIGH_ASCII ? HIGH_BIT - 1 : 0xFF);
}

/* Takes a line off the front, and appends its text. A NUL ends it too, and stays. Returns whether
 * the line has an ending: CR, LF or both. */
static bool take_line(struct span *bytes, enum dialect dialect, struct buffer *text)
{
    size_t at = 0;
    uint8_t byte;
    for (; (byte = plain_byte(*bytes, at, dialect)) && byte != '\r' && byte != '\n'; at++)
        buffer_append_utf8(text, roman_to_unicode(byte));
    if (byte)
        at += byte == '\r' && plain_byte(*bytes, at + 1, dialect) == '\n' ? 2 : 1;
    *bytes = span_from(*bytes, at);
    return byte;
}

static bool decode(struct span bytes, enum dialect dialect, struct buffer *text)
{
    struct span rest = bytes;
    while (take_line(&rest, dialect, text))
        buffer_append_byte(text, '\n');
    /* Zeros may pad the end. Anywhere else they are the gaps between records. */
    return !rest.size || (rest.size < bytes.size && span_is_zero(rest));
}

static bool encode_line(const struct lines *lines, enum dialect dialect, struct buffer *bytes,
                        struct error *error)
{
    LOCAL_BUFFER(plain);
    if (dialect != MAC_ROMAN)
        text_make_plain(lines->line, &plain);
    for (struct span rest = dialect == MAC_ROMAN ? lines->line : buffer_span(&plain); rest.size;) {
        int32_t character = utf8_next(&rest);
        int32_t byte = roman_from_unicode(character);
        if (byte == BAD_CHARACTER || (byte >= HIGH_BIT && dialect != MAC_ROMAN))
            return lines_refuse(lines, character,
                                dialect == MAC_ROMAN ? "Mac OS Roman" : "ASCII text", error);
        buffer_append_byte(bytes, (unsigned)byte | (dialect == HIGH_ASCII ? HIGH_BIT : 0));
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
    for (size_t i = 1;
         start + i <= shorter && line.data[line.size - i] == (old.data[old.size - i] | HIGH_BIT);
         i++)
        line.data[line.size - i] = old.data[old.size - i];
}

static bool encode(struct span text, struct span before, enum dialect dialect, struct buffer *bytes,
                   struct error *error)
{
    LOCAL_OLD_LINES(old);
    for (bool is_ended = true; is_ended;) {
        struct span line = before;
        is_ended = take_line(&before, dialect, &old.texts);
        old_lines_add(&old, span_slice(line, 0, line.size - before.size), is_ended);
    }
    if (!old_lines_compare(&old, text, error))
        return false;
    for (struct lines lines = {.rest = text}; lines_next(&lines);) {
        const struct old_line *same = old_lines_find(&old, &lines);
        const struct old_line *edited = same ? NULL : old_lines_edited(&old);
        size_t start = bytes->size;
        if (same)
            buffer_append(bytes, same->bytes);
        else if (!encode_line(&lines, dialect, bytes, error))
            return false;
        if (edited && dialect == HIGH_ASCII)
            keep_high_bits(span_from(buffer_span(bytes), start),
                           span_slice(edited->bytes, 0, edited->size));
        if (!same || (!same->is_ended && lines.rest.size))
            buffer_append_byte(bytes, dialect == HIGH_ASCII ? '\r' | HIGH_BIT : '\r');
    }
    return true;
}

static bool decode_prodos(struct span bytes, struct buffer *text)
{
    return decode(bytes, prodos_dialect(bytes), text);
}

static bool encode_prodos(struct span text, struct precedent precedent, struct buffer *bytes,
                          struct error *error)
{
    return encode(text, precedent.bytes, prodos_dialect(precedent.bytes), bytes, error);
}

/* DOS ends text at a NUL, and leaves the rest of that sector as it was. */
static struct span without_leftovers(struct span bytes)
{
    const uint8_t *nul = bytes.size ? memchr(bytes.data, 0, bytes.size) : NULL;
    size_t end = nul ? (size_t)(nul - bytes.data) : 0;
    return end && end / SECTOR_SIZE == (bytes.size - 1) / SECTOR_SIZE ? span_slice(bytes, 0, end)
                                                                      : bytes;
}

static bool decode_dos(struct span bytes, struct buffer *text)
{
    return decode(without_leftovers(bytes), HIGH_ASCII, text);
}

static bool encode_dos(struct span text, struct precedent precedent, struct buffer *bytes,
                       struct error *error)
{
    struct span before = without_leftovers(precedent.bytes);
    bool is_low = before.size && prodos_dialect(before) == ASCII;
    return encode(text, before, is_low ? ASCII : HIGH_ASCII, bytes, error);
}

static bool decode_mac(struct span bytes, struct buffer *text)
{
    return decode(bytes, MAC_ROMAN, text);
}

static bool encode_mac(struct span text, struct precedent precedent, struct buffer *bytes,
                       struct error *error)
{
    return encode(text, precedent.bytes, MAC_ROMAN, bytes, error);
}

const struct converter prodos_text_converter = {.decode = decode_prodos, .encode = encode_prodos};
const struct converter dos_text_converter = {.decode = decode_dos, .encode = encode_dos};
const struct converter mac_text_converter = {.decode = decode_mac, .encode = encode_mac};
