/* ProDOS and Macintosh text: lines that end in CR. */
#include "base/charset.h"
#include "codec/text/convert.h"
#include "codec/text/text.h"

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

static bool decode(struct span bytes, enum dialect dialect, struct buffer *text)
{
    uint8_t mask = dialect == HIGH_ASCII ? HIGH_BIT - 1 : 0xFF;
    uint8_t previous = 0;
    for (size_t i = 0; i < bytes.size; i++) {
        uint8_t byte = bytes.data[i] & mask;
        /* Zeros may pad the end. Anywhere else they are the gaps between records. */
        if (!byte)
            return i > 0 && span_is_zero(span_from(bytes, i));
        if (byte != '\n' || previous != '\r')
            buffer_append_utf8(text, byte == '\r' ? '\n' : roman_to_unicode(byte));
        previous = byte;
    }
    return true;
}

static bool encode(struct span text, enum dialect dialect, struct buffer *bytes,
                   struct error *error)
{
    unsigned high_bit = dialect == HIGH_ASCII ? HIGH_BIT : 0;
    for (struct lines lines = {.rest = text}; lines_next(&lines);) {
        for (struct span rest = lines.line; rest.size;) {
            int32_t character = utf8_next(&rest);
            int32_t byte = roman_from_unicode(character);
            if (byte == BAD_CHARACTER || (byte >= HIGH_BIT && dialect != MAC_ROMAN))
                return lines_refuse(&lines, character,
                                    dialect == MAC_ROMAN ? "Mac OS Roman" : "ASCII text", error);
            buffer_append_byte(bytes, (unsigned)byte | high_bit);
        }
        buffer_append_byte(bytes, '\r' | high_bit);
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
    return encode(text, prodos_dialect(precedent.bytes), bytes, error);
}

static bool decode_mac(struct span bytes, struct buffer *text)
{
    return decode(bytes, MAC_ROMAN, text);
}

static bool encode_mac(struct span text, struct precedent precedent, struct buffer *bytes,
                       struct error *error)
{
    (void)precedent;
    return encode(text, MAC_ROMAN, bytes, error);
}

const struct converter prodos_text_converter = {.decode = decode_prodos, .encode = encode_prodos};
const struct converter mac_text_converter = {.decode = decode_mac, .encode = encode_mac};
