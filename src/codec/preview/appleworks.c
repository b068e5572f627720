/* AppleWorks: the word processor as text, and the data base and the spreadsheet as tables. */
#include "codec/preview/preview.h"
#include "codec/preview/prose.h"

#include <math.h>

enum {
    DATABASE = 0x19,
    WORD_PROCESSOR = 0x1A,
    SPREADSHEET = 0x1B,
    HEADER_SIZE = 300,
    END_OF_FILE = 0xFFFF
};

/* Version 5 has inverse letters, and MouseText, of which only a few have a likeness. */
static void add_character(struct buffer *text, unsigned byte)
{
    enum { INVERSE_CAPITALS = 0x80, INVERSE_SIGNS = 0xA0, MOUSETEXT = 0xC0, INVERSE_SMALL = 0xE0 };
    static const uint16_t mousetext[] = u"⌘⌘↖⌛✓✓↵≡←…↓↑▔↵█⇤⇥⤓⤒─└→▒▒▭▭▕◆═╬▣▏";

    if (byte >= MOUSETEXT && byte < INVERSE_SMALL)
        buffer_append_utf8(text, mousetext[byte - MOUSETEXT]);
    else if (byte >= INVERSE_CAPITALS && byte < INVERSE_SIGNS)
        prose_add_inline(text, byte - INVERSE_CAPITALS + '@');
    else
        prose_add_inline(text, byte & 0x7F);
}

/* What follows the header. From version 3 on, which marks itself there, two more bytes do first. */
static struct span records_of(struct span file, size_t version_field)
{
    return span_from(file, get_u8(file, version_field) ? HEADER_SIZE + 2 : HEADER_SIZE);
}

/* ---- The word processor: a record for each line of the screen ---- */

enum {
    WP_SIGNATURE = 4,
    WP_SIGNATURE_VALUE = 79,
    WP_VERSION = 183,
    WP_TEXT = 0x00,
    WP_RETURN = 0xD0,
    WP_RULER = 0xFF,
    WP_ENDS_PARAGRAPH = 0x80
};

static void add_line(struct span line, struct buffer *text)
{
    static const char *const codes[' '] = {
        [0x09] = "[page]", [0x0B] = " ", [0x0E] = "[date]", [0x0F] = "[time]", [0x16] = "\t"};
    if (get_u8(line, 0) == WP_RULER)
        return;

    for (size_t i = 2; i < line.size; i++) {
        if (line.data[i] >= ' ')
            add_character(text, line.data[i]);
        else if (codes[line.data[i]])
            buffer_append(text, span_of_string(codes[line.data[i]]));
    }

    if (get_u8(line, 1) & WP_ENDS_PARAGRAPH)
        buffer_append_byte(text, '\n');
}

static bool write_document(const struct specimen *specimen, struct buffer *text)
{
    struct span rest = records_of(specimen->data, WP_VERSION);
    if (get_u8(specimen->data, WP_SIGNATURE) != WP_SIGNATURE_VALUE || !rest.size)
        return false;

    while (rest.size >= 2 && get_le16(rest, 0) != END_OF_FILE) {
        size_t size = rest.data[1] == WP_TEXT ? rest.data[0] : 0;
        if (rest.data[1] == WP_RETURN)
            buffer_append_byte(text, '\n');
        add_line(span_slice(rest, 2, size), text);
        rest = span_from(rest, 2 + size);
    }

    prose_end(text);
    return true;
}

/* ---- Rows, in which the other two keep their cells ---- */

enum { SKIPS = 0x80, END_OF_ROW = 0xFF, MOST_COLUMNS = 127 };

typedef void cell_writer(struct span file, size_t column, struct span cell, struct buffer *text);

/* A row has its size in front. Fails at the end, and for one that is cut short. */
static bool take_row(struct span *rest, struct span *row)
{
    size_t size = get_le16(*rest, 0);
    *row = span_slice(*rest, 2, size);
    *rest = span_from(*rest, 2 + size);

    if (!size || size == END_OF_FILE)
        return false;
    return row->size == size && row->data[size - 1] == END_OF_ROW;
}

/* A control byte is the size of the cell that follows, or SKIPS plus a number of empty columns. */
static void add_row(struct span file, struct span cells, cell_writer *write_cell,
                    struct table *table)
{
    LOCAL_BUFFER(text);
    size_t column = 0;

    while (column < MOST_COLUMNS) {
        size_t control = get_u8(cells, 0);
        cells = span_from(cells, 1);
        if (!control || control == SKIPS || control == END_OF_ROW)
            break;
        if (control > SKIPS) {
            column += control - SKIPS;
            continue;
        }

        buffer_resize(&text, 0);
        write_cell(file, column, span_slice(cells, 0, control), &text);
        table_add(table, column, buffer_span(&text));
        cells = span_from(cells, control);
        column++;
    }
    table_end_row(table);
}

static void add_characters(struct span bytes, struct buffer *text)
{
    for (size_t i = 0; i < bytes.size; i++)
        add_character(text, bytes.data[i]);
}

/* ---- The data base ---- */

enum {
    DB_CATEGORIES = 35,
    DB_REPORTS = 38,
    DB_NAME_SIZE = 22,
    DB_OLD_NAMES = 357, /* version 4 has a longer header, and longer reports */
    DB_OLD_REPORT_SIZE = 600,
    DB_REPORT_SIZE = 768,
    DB_DATE = 0xC0,
    DB_LONG_DATE = 0xC2,
    DB_TIME = 0xD4,
};

/* Digits of the year, a letter for the month, and digits of the day. Zeros are left out. */
static bool add_date(struct span date, struct buffer *text)
{
    struct span year = span_slice(date, 0, date.size - 3);
    struct span day = span_from(date, date.size - 2);
    unsigned month = get_u8(date, year.size) - 'A' + 1U;
    if (month < 1 || month > 12 || !span_is_printable(date))
        return false;

    while (day.size && strchr("0 ", day.data[0]))
        day = span_from(day, 1);
    buffer_print(text, "%.*s%s%s", (int)day.size, day.data, day.size ? " " : "",
                 date_month_name(month));
    if (!span_has(SPAN_OF_TEXT("0000"), 0, year))
        buffer_print(text, " %.*s", (int)year.size, year.data);
    return true;
}

/* A letter for the hour, and digits of the minute. */
static bool add_time(struct span time, struct buffer *text)
{
    unsigned hour = get_u8(time, 0) - (unsigned)'A';
    if (hour >= 24 || !span_is_printable(time))
        return false;

    buffer_print(text, "%u:%.2s %s", (hour + 11) % 12 + 1, time.data + 1, hour < 12 ? "AM" : "PM");
    return true;
}

static void write_entry(struct span file, size_t column, struct span cell, struct buffer *text)
{
    (void)file;
    (void)column;
    unsigned kind = get_u8(cell, 0);
    bool is_time = kind == DB_TIME && cell.size == 4;
    bool is_date = (kind == DB_DATE && cell.size == 6) || (kind == DB_LONG_DATE && cell.size == 8);

    bool is_written = false;
    if (is_time)
        is_written = add_time(span_from(cell, 1), text);
    else if (is_date)
        is_written = add_date(span_from(cell, 1), text);

    if (!is_written)
        add_characters(cell, text);
}

static bool write_database(const struct specimen *specimen, struct buffer *text)
{
    LOCAL_BUFFER(name);
    struct span file = specimen->data;
    size_t categories = get_u8(file, DB_CATEGORIES);
    size_t header_size = get_le16(file, 0) + 2U;
    if (!categories || categories > MOST_COLUMNS)
        return false;
    if (header_size > file.size || header_size < DB_OLD_NAMES + categories * DB_NAME_SIZE)
        return false;

    size_t names = header_size - categories * DB_NAME_SIZE;
    struct table table = {.text = text, .width = categories - 1};
    for (size_t column = 0; column < categories; column++) {
        buffer_resize(&name, 0);
        add_characters(get_counted(file, names + column * DB_NAME_SIZE, DB_NAME_SIZE - 2), &name);
        table_add(&table, column, buffer_span(&name));
    }
    table_end_row(&table);

    size_t report_size = names == DB_OLD_NAMES ? DB_OLD_REPORT_SIZE : DB_REPORT_SIZE;
    struct span rest = span_from(file, header_size + get_u8(file, DB_REPORTS) * report_size);
    struct span row;
    /* The first holds the values that a new record starts with. */
    if (!take_row(&rest, &row))
        return true;

    while (take_row(&rest, &row))
        add_row(file, row, write_entry, &table);
    return true;
}

/* ---- The spreadsheet ---- */

enum {
    SS_WIDTHS = 4,
    SS_VERSION = 242,
    SS_LAST_ROW = 9999,
    SS_WIDEST_COLUMN = 70,
    CELL_IS_VALUE = 0x80,
    CELL_IS_PLAIN = 0x20, /* a value is no formula; a label is one character, repeated */
    RESULT_IS_NA = 0x40,
    RESULT_IS_ERROR = 0x20,
    RESULT_IS_LABEL = 0x08,
};

/* A formula has its last result in front. */
static void add_value(struct span cell, struct buffer *text)
{
    bool is_formula = !(get_u8(cell, 0) & CELL_IS_PLAIN);
    unsigned result = is_formula ? get_u8(cell, 1) : 0;
    uint64_t bits = get_le64(cell, 2);
    double value;
    memcpy(&value, &bits, sizeof value);

    if (result & RESULT_IS_LABEL)
        add_characters(get_counted(cell, 2, UINT8_MAX), text);
    else if (result & RESULT_IS_NA)
        buffer_print(text, "NA");
    else if ((result & RESULT_IS_ERROR) || !isfinite(value))
        buffer_print(text, "ERROR");
    else
        buffer_print(text, "%.15g", value);
}

static void write_cell(struct span file, size_t column, struct span cell, struct buffer *text)
{
    unsigned kind = get_u8(cell, 0);
    if (kind & CELL_IS_VALUE) {
        add_value(cell, text);
    } else if (kind & CELL_IS_PLAIN) {
        size_t width = MIN(get_u8(file, SS_WIDTHS + column), SS_WIDEST_COLUMN);
        for (size_t i = 0; i < width; i++)
            add_character(text, get_u8(cell, 1));
    } else {
        add_characters(span_from(cell, 1), text);
    }
}

/* Returns how many rows it has. Empty ones are not stored, so each starts with its number. */
static size_t add_sheet(struct span file, struct table *table)
{
    struct span rest = records_of(file, SS_VERSION);
    size_t rows = 0;

    for (struct span row; take_row(&rest, &row);) {
        size_t number = get_le16(row, 0);
        if (number <= rows || number > SS_LAST_ROW)
            break;

        for (size_t empty = rows + 1; empty < number; empty++)
            table_end_row(table);
        add_row(file, span_from(row, 2), write_cell, table);
        rows = number;
    }
    return rows;
}

/* The first pass finds how wide it is. */
static bool write_spreadsheet(const struct specimen *specimen, struct buffer *text)
{
    struct table table = {.text = text};
    add_sheet(specimen->data, &table);

    buffer_resize(text, 0);
    table.width = table.widest;
    return add_sheet(specimen->data, &table) > 0;
}

static bool is_document(const struct specimen *specimen)
{
    return specimen->type == WORD_PROCESSOR;
}

static bool is_database(const struct specimen *specimen)
{
    return specimen->type == DATABASE;
}

static bool is_spreadsheet(const struct specimen *specimen)
{
    return specimen->type == SPREADSHEET;
}

const struct previewer appleworks_text_previewer = {.title = "AppleWorks document",
                                                    .form = PREVIEW_TEXT,
                                                    .suits = is_document,
                                                    .write = write_document};
const struct previewer appleworks_database_previewer = {.title = "AppleWorks data base",
                                                        .form = PREVIEW_TABLE,
                                                        .suits = is_database,
                                                        .write = write_database};
const struct previewer appleworks_spreadsheet_previewer = {.title = "AppleWorks spreadsheet",
                                                           .form = PREVIEW_TABLE,
                                                           .suits = is_spreadsheet,
                                                           .write = write_spreadsheet};
