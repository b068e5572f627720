/* Apple Pascal's text files: a page for the editor's settings, then pages of whole lines. */
#include "base/charset.h"
#include "codec/text/convert.h"
#include "codec/text/old_lines.h"

enum {
    PAGE = 1024,
    LONGEST_LINE = PAGE - 1, /* with its CR: a page always ends in a NUL */
    INDENT = 0x10,           /* DLE, then a byte that counts spaces from INDENT_BASE */
    INDENT_BASE = 32,
    LAST_ASCII = 0x7F,
    DEEPEST_INDENT = LAST_ASCII - INDENT_BASE,
    TAB_WIDTH = 8,
};

/* Takes a line off the front, and appends its text. Returns whether the line has an ending. */
static bool take_line(struct span *bytes, struct buffer *text)
{
    size_t at = 0;
    for (; at < bytes->size && bytes->data[at] != '\r' && bytes->data[at] != '\n'; at++) {
        if (bytes->data[at] == INDENT) {
            at++;
            for (unsigned count = get_u8(*bytes, at); count > INDENT_BASE; count--)
                buffer_append_byte(text, ' ');
        } else if (bytes->data[at]) {
            buffer_append_byte(text, bytes->data[at]);
        }
    }

    bool is_ended = at < bytes->size;
    *bytes = span_from(*bytes, at + 1);
    return is_ended;
}

/* The editor writes whole pages, but a program's output ends anywhere. */
static bool decode(struct span bytes, enum encoding encoding, struct buffer *text)
{
    (void)encoding;
    if (bytes.size && bytes.size < PAGE)
        return false;
    for (size_t at = PAGE; at < bytes.size; at++)
        if (bytes.data[at] > LAST_ASCII && bytes.data[at - 1] != INDENT)
            return false;

    for (struct span rest = span_from(bytes, PAGE); take_line(&rest, text);)
        buffer_append_byte(text, '\n');
    return true;
}

/* The system's editor and compiler know no tabs. */
static bool encode_line(const struct lines *lines, struct buffer *bytes, struct error *error)
{
    LOCAL_BUFFER(plain);
    LOCAL_BUFFER(line);
    text_make_plain(lines->line, &plain);

    for (struct span rest = buffer_span(&plain); rest.size;) {
        int32_t character = utf8_next(&rest);
        if (character > LAST_ASCII || character == INDENT)
            return lines_refuse(lines, character, "Pascal text", error);
        if (character == '\t')
            buffer_print(&line, "%*s", (int)(TAB_WIDTH - line.size % TAB_WIDTH), "");
        else
            buffer_append_byte(&line, (unsigned)character);
    }

    size_t indent = MIN(strspn(buffer_text(&line), " "), DEEPEST_INDENT);
    uint8_t mark[] = {INDENT, (uint8_t)(INDENT_BASE + indent)};
    if (indent)
        buffer_append(bytes, SPAN(mark));
    buffer_append(bytes, span_from(buffer_span(&line), indent));
    return buffer_check(&plain, error) && buffer_check(&line, error);
}

/* The NULs that filled a page belong to no line. */
static void copy_line(const struct old_line *old, struct buffer *bytes)
{
    size_t size = old->is_ended ? old->bytes.size - 1 : old->bytes.size;

    for (size_t i = 0; i < size; i++) {
        bool is_count = i > 0 && old->bytes.data[i - 1] == INDENT;
        if (old->bytes.data[i] || is_count)
            buffer_append_byte(bytes, old->bytes.data[i]);
    }
}

static void end_page(struct buffer *bytes)
{
    buffer_resize(bytes, (bytes->size / PAGE + 1) * PAGE);
}

static void read_old_lines(struct span pages, struct old_lines *old)
{
    while (pages.size) {
        struct span start = pages;
        bool is_ended = take_line(&pages, &old->texts);
        old_lines_add(old, span_slice(start, 0, start.size - pages.size), is_ended);
    }
}

static bool encode(struct span text, struct precedent precedent, struct buffer *bytes,
                   struct error *error)
{
    LOCAL_OLD_LINES(old);
    read_old_lines(span_from(precedent.bytes, PAGE), &old);
    if (!old_lines_compare(&old, text, error))
        return false;

    /* The editor's settings stay. */
    buffer_append(bytes, span_slice(precedent.bytes, 0, PAGE));
    buffer_resize(bytes, PAGE);

    LOCAL_BUFFER(line);
    for (struct lines lines = {.rest = text}; lines_next(&lines);) {
        const struct old_line *same = old_lines_find(&old, &lines);
        if (same)
            copy_line(same, &line);
        else if (!encode_line(&lines, &line, error))
            return false;

        buffer_append_byte(&line, '\r');
        if (line.size > LONGEST_LINE)
            return fail(error, EINVAL,
                        "line %u is too long: Pascal text holds %d characters a line", lines.number,
                        LONGEST_LINE - 1);

        if (bytes->size % PAGE + line.size > LONGEST_LINE)
            end_page(bytes);
        buffer_append(bytes, buffer_span(&line));
        buffer_resize(&line, 0);
    }

    end_page(bytes);
    return buffer_check(&line, error);
}

const struct converter pascal_text_converter = {.decode = decode, .encode = encode};
