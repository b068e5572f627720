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

/* Whether a spreadsheet would take the cell for a formula. A signed decimal number is none. */
static bool would_run(struct span cell)
{
    LOCAL_BUFFER(copy);
    buffer_append(&copy, cell);
    const char *start = buffer_text(&copy) + strspn(buffer_text(&copy), " ");
    if (!start[0] || !strchr("=+-@", start[0]))
        return false;

    char *end;
    (void)strtod(start, &end);
    bool is_number = *end == '\0';
    bool is_decimal = strspn(start, "+-.0123456789eE") == strlen(start);
    return !is_number || !is_decimal;
}

/* Some spreadsheets split at semicolons too, and would then run what follows one. */
static bool needs_quotes(struct span cell)
{
    for (size_t i = 0; i < cell.size; i++)
        if (cell.data[i] == ',' || cell.data[i] == '"' || cell.data[i] == ';')
            return true;
    return false;
}

static void go_to(struct table *table, size_t column)
{
    for (; table->column < column; table->column++)
        buffer_append_byte(table->text, ',');
}

void table_add(struct table *table, size_t column, struct span cell)
{
    go_to(table, column);
    table->widest = MAX(table->widest, column);

    bool is_quoted = needs_quotes(cell);
    if (is_quoted)
        buffer_append_byte(table->text, '"');
    if (would_run(cell))
        buffer_append_byte(table->text, '\'');

    for (size_t i = 0; i < cell.size; i++) {
        if (cell.data[i] == '"')
            buffer_append_byte(table->text, '"');
        buffer_append_byte(table->text, cell.data[i]);
    }

    if (is_quoted)
        buffer_append_byte(table->text, '"');
}

void table_end_row(struct table *table)
{
    go_to(table, table->width);
    buffer_append_byte(table->text, '\n');
    table->column = 0;
}
