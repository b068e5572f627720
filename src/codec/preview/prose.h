/* Characters and cells that are safe to print and to open. */
#pragma once

#include "base/buffer.h"

/* Appends a character of Mac OS Roman. A return ends the line, a tab stays, and any other control
 * character becomes its picture. */
void prose_add(struct buffer *text, unsigned byte);

/* Appends a character of Mac OS Roman within a line: a return or a tab becomes its picture too. */
void prose_add_inline(struct buffer *text, unsigned byte);

/* Ends the last line, if that is still open. */
void prose_end(struct buffer *text);

/* Comma-separated values. Start with only `text` set. */
struct table {
    struct buffer *text;
    size_t column; /* of the last cell */
    size_t width;  /* rows are filled up to this many commas */
    size_t widest; /* the last column that any row has used */
};

/* Cells are added from left to right. One that a spreadsheet would run gets an apostrophe. */
void table_add(struct table *table, size_t column, struct span cell);

/* Fills the row up to the table's width, and starts the next. */
void table_end_row(struct table *table);
