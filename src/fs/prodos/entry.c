#include "fs/prodos/prodos.h"

#include "base/charset.h"

enum { CASE_IS_VALID = 0x8000, FIRST_APPLEWORKS_TYPE = 0x19, LAST_APPLEWORKS_TYPE = 0x1B };

/* A space is taken for a dot. */
bool prodos_allows(uint8_t byte, size_t index)
{
    bool letter = ascii_upper(byte) != ascii_lower(byte);
    return letter || (index > 0 && ((byte >= '0' && byte <= '9') || byte == '.' || byte == ' '));
}

bool prodos_name_is_legal(struct span entry)
{
    struct span name = stored_name(entry);
    for (size_t i = 0; i < name.size; i++)
        if (!prodos_allows(name.data[i], i) || name.data[i] == ' ' ||
            name.data[i] != ascii_upper(name.data[i]))
            return false;
    return name.size > 0;
}

static bool is_appleworks(struct span entry)
{
    unsigned type = get_u8(entry, ENTRY_TYPE);
    return storage_of(entry) < SUBDIRECTORY && type >= FIRST_APPLEWORKS_TYPE &&
           type <= LAST_APPLEWORKS_TYPE;
}

static size_t case_field(struct span entry)
{
    return storage_of(entry) == VOLUME_HEADER ? VOLUME_CASE : ENTRY_CASE;
}

struct disk_name prodos_shown_name(struct span entry)
{
    struct disk_name name = name_of(stored_name(entry));
    unsigned flags = get_le16(entry, case_field(entry));
    bool appleworks = !(flags & CASE_IS_VALID) && is_appleworks(entry);
    /* Both become a word whose top bit is the first character's. */
    if (appleworks)
        flags = get_be16(entry, ENTRY_AUX_TYPE);
    else
        flags = flags & CASE_IS_VALID ? flags << 1 : 0;
    for (size_t i = 0; i < name.length; i++)
        if (flags & 0x8000U >> i)
            name.bytes[i] = appleworks && name.bytes[i] == '.' ? ' ' : ascii_lower(name.bytes[i]);
    return name;
}

static unsigned case_flags(struct span name)
{
    unsigned flags = CASE_IS_VALID;
    for (size_t i = 0; i < name.size; i++)
        if (name.data[i] != ascii_upper(name.data[i]))
            flags |= 0x4000U >> i;
    return flags;
}

void prodos_put_name(struct span entry, struct span name, bool uppercase)
{
    put_u8(entry, 0, storage_of(entry) << 4 | name.size);
    for (size_t i = 0; i < NAME_LIMIT; i++)
        put_u8(entry, ENTRY_NAME + i, get_u8(name, i) == ' ' ? '.' : ascii_upper(get_u8(name, i)));
    if (storage_of(entry) == SUBDIRECTORY_HEADER)
        return;

    /* Flags upset old versions of ProDOS 8, so they are written only when they say something. */
    put_le16(entry, case_field(entry), 0);
    struct disk_name without_flags = prodos_shown_name(entry);
    bool differs = case_flags(name_span(&without_flags)) != case_flags(name);
    for (size_t i = 0; i < name.size; i++)
        differs |= without_flags.bytes[i] == ' ' && name.data[i] != ' ';
    if (!uppercase && differs)
        put_le16(entry, case_field(entry), case_flags(name));
}

void prodos_put_appleworks_case(struct span entry, struct span name, bool uppercase)
{
    unsigned flags = 0;
    for (size_t i = 0; i < name.size && !uppercase; i++)
        if (name.data[i] == ' ' || name.data[i] != ascii_upper(name.data[i]))
            flags |= 0x8000U >> i;
    if (is_appleworks(entry))
        put_be16(entry, ENTRY_AUX_TYPE, flags);
}

wall_time prodos_get_date(struct span entry, size_t at)
{
    unsigned first = get_le16(entry, at);
    unsigned second = get_le16(entry, at + 2);
    unsigned year = second & 0xFFF;
    /* ProDOS 2.5 uses bits that were always 0 before. Junk in them gives an unlikely year. */
    if (second >> 13 && year >= FIRST_SHORT_YEAR && year < 2100)
        return date_from_calendar((struct calendar){year, (second >> 12) - 1, first >> 11,
                                                    first >> 6 & 31, first & 63, 0});
    return date_from_prodos(first, second);
}

void prodos_put_date(struct span entry, size_t at, wall_time date)
{
    if (date == prodos_get_date(entry, at))
        return; /* and keeps whichever layout it has */
    struct calendar c = {0};
    if (date != NO_DATE)
        c = date_to_calendar(date, FIRST_SHORT_YEAR, LAST_SHORT_YEAR);
    put_le16(entry, at, c.year % 100 << 9 | c.month << 5 | c.day);
    put_le16(entry, at + 2, c.hour << 8 | c.minute);
}
