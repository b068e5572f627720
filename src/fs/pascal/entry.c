/* The name and the date in an entry or the header. */
#include "fs/pascal/pascal.h"

#include "base/charset.h"

/* A date is one word: yyyyyyyd ddddmmmm. */
enum { YEAR_SHIFT = 9, DAY_SHIFT = 4, DAY_MASK = 0x1F, MONTH_MASK = 0x0F };

static bool is_visible(uint8_t byte)
{
    return byte > ' ' && byte <= '~';
}

/* The Filer gives the rest of the printable characters meanings of its own. */
bool pascal_allows(uint8_t byte, size_t index)
{
    (void)index;
    return is_visible(byte) && !strchr("$=?,[#:", byte);
}

bool pascal_name_is_legal(struct span entry)
{
    size_t length = get_u8(entry, ENTRY_NAME);
    if (length == 0 || length > NAME_LIMIT)
        return false;

    struct span name = get_counted(entry, ENTRY_NAME, NAME_LIMIT);
    for (size_t i = 0; i < name.size; i++)
        if (!is_visible(name.data[i]) || name.data[i] != ascii_upper(name.data[i]))
            return false;
    return true;
}

void pascal_put_name(struct span entry, size_t limit, struct span name)
{
    put_counted(entry, ENTRY_NAME, limit, name);
    for (size_t i = 0; i < name.size; i++)
        put_u8(entry, ENTRY_NAME + 1 + i, ascii_upper(name.data[i]));
}

wall_time pascal_get_date(struct span entry, size_t at)
{
    unsigned word = get_le16(entry, at);
    unsigned year = word >> YEAR_SHIFT;
    if (year >= UNFINISHED_YEAR)
        return NO_DATE;

    return date_from_calendar((struct calendar){
        .year = date_full_year(year),
        .month = word & MONTH_MASK,
        .day = word >> DAY_SHIFT & DAY_MASK,
    });
}

void pascal_put_date(struct span entry, size_t at, wall_time date)
{
    struct calendar when = {0};
    if (date != NO_DATE)
        when = date_to_calendar(date, FIRST_SHORT_YEAR, LAST_SHORT_YEAR);

    put_le16(entry, at, when.year % 100 << YEAR_SHIFT | when.day << DAY_SHIFT | when.month);
}

bool pascal_is_unfinished(struct span entry)
{
    return get_le16(entry, ENTRY_DATE) >> YEAR_SHIFT >= UNFINISHED_YEAR;
}
