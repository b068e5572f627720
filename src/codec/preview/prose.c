#include "codec/preview/prose.h"

#include "base/charset.h"

#include <stdlib.h>

void prose_add_inline(struct buffer *text, unsigned byte)
{
    buffer_append_utf8(text, control_to_picture(roman_to_unicode((uint8_t)byte)));
}

void prose_add(struct buffer *text, unsigned byte)
{
    if (byte == '\r' || byte == '\n' || byte == '\t')
        buffer_append_byte(text, byte == '\t' ? '\t' : '\n');
    else
        prose_add_inline(text, byte);
}

void prose_end(struct buffer *text)
{
    if (text->size && text->data[text->size - 1] != '\n')
        buffer_append_byte(text, '\n');
}

static bool would_run(struct span cell)
{
    LOCAL_BUFFER(copy);
    char *end;
    buffer_append(&copy, cell);
    const char *start = buffer_text(&copy) + strspn(buffer_text(&copy), " ");
    if (!start[0] || !strchr("=+-@", start[0]))
        return false;
    (void)strtod(start, &end);
    return *end || start[strspn(start, "+-.0123456789eE")];
}

static void go_to(struct table *table, size_t column)
{
    for (; table->column < column; table->column++)
        buffer_append_byte(table->text, ',');
}

void table_add(struct table *table, size_t column, struct span cell)
{
    bool is_quoted = false;
    /* Some spreadsheets split at semicolons too, and would then run what follows one. */
    for (size_t i = 0; i < cell.size; i++)
        is_quoted |= cell.data[i] == ',' || cell.data[i] == '"' || cell.data[i] == ';';
    go_to(table, column);
    table->widest = MAX(table->widest, column);
    buffer_print(table->text, "%s%s", is_quoted ? "\"" : "", would_run(cell) ? "'" : "");
    for (size_t i = 0; i < cell.size; i++)
        buffer_append(table->text,
                      cell.data[i] == '"' ? SPAN_OF_TEXT("\"\"") : span_slice(cell, i, 1));
    if (is_quoted)
        buffer_append_byte(table->text, '"');
}

void table_end_row(struct table *table)
{
    go_to(table, table->width);
    buffer_append_byte(table->text, '\n');
    table->column = 0;
}
