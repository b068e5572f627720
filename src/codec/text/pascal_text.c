/* Apple Pascal's text files: a page for the editor's settings, then pages of whole lines. */
#include "base/charset.h"
#include "codec/text/convert.h"
#include "codec/text/text.h"

enum {
    PAGE = 1024,
    LONGEST_LINE = PAGE - 1, /* with its CR: a page always ends in a NUL */
    INDENT = 0x10,           /* DLE, then a byte that counts spaces from INDENT_BASE */
    INDENT_BASE = 32,
    DEEPEST_INDENT = 0x7F - INDENT_BASE,
    TAB_WIDTH = 8,
};

static bool decode(struct span bytes, struct buffer *text)
{
    if (bytes.size % BLOCK_SIZE || (bytes.size && bytes.size < PAGE))
        return false;
    for (size_t at = PAGE; at < bytes.size; at++) {
        uint8_t byte = bytes.data[at];
        if (byte > 0x7F)
            return false;
        if (byte == INDENT)
            for (unsigned count = get_u8(bytes, ++at); count > INDENT_BASE; count--)
                buffer_append_byte(text, ' ');
        else if (byte)
            buffer_append_byte(text, byte == '\r' ? '\n' : byte);
    }
    return true;
}

/* The system's editor and compiler know no tabs. */
static bool expand_line(const struct lines *lines, struct buffer *line, struct error *error)
{
    for (struct span rest = lines->line; rest.size;) {
        int32_t character = utf8_next(&rest);
        if (character > 0x7F || character == INDENT)
            return lines_refuse(lines, character, "Pascal text", error);
        if (character == '\t')
            buffer_print(line, "%*s", (int)(TAB_WIDTH - line->size % TAB_WIDTH), "");
        else
            buffer_append_byte(line, (unsigned)character);
    }
    buffer_append_byte(line, '\r');
    return buffer_check(line, error);
}

static void end_page(struct buffer *bytes)
{
    buffer_resize(bytes, (bytes->size / PAGE + 1) * PAGE);
}

static bool encode(struct span text, struct precedent precedent, struct buffer *bytes,
                   struct error *error)
{
    LOCAL_BUFFER(line);
    buffer_append(bytes, span_slice(precedent.bytes, 0, PAGE));
    buffer_resize(bytes, PAGE);
    for (struct lines lines = {.rest = text}; lines_next(&lines); buffer_resize(&line, 0)) {
        if (!expand_line(&lines, &line, error))
            return false;
        size_t indent = MIN(strspn(buffer_text(&line), " "), DEEPEST_INDENT);
        uint8_t mark[] = {INDENT, (uint8_t)(INDENT_BASE + indent)};
        struct span prefix = indent ? SPAN(mark) : NO_SPAN;
        struct span rest = span_from(buffer_span(&line), indent);
        if (prefix.size + rest.size > LONGEST_LINE)
            return fail(error, EINVAL,
                        "line %u is too long: Pascal text holds %d characters a line", lines.number,
                        LONGEST_LINE - 1);
        if (bytes->size % PAGE + prefix.size + rest.size > LONGEST_LINE)
            end_page(bytes);
        buffer_append(bytes, prefix);
        buffer_append(bytes, rest);
    }
    end_page(bytes);
    return true;
}

const struct converter pascal_text_converter = {.decode = decode, .encode = encode};
