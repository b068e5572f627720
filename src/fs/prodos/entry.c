/* The names and dates in an entry or a header.
 *
 * A name is stored in capitals. GS/OS keeps its case in a word of flags, and AppleWorks keeps that
 * of its own files in their aux type, where a flag on a dot makes it a space. */
#include "fs/prodos/prodos.h"

#include "base/charset.h"

#include <assert.h>

enum {
    FIRST_APPLEWORKS_TYPE = 0x19,
    LAST_APPLEWORKS_TYPE = 0x1B,

    /* The flag of a name's first character. The others follow it downwards. */
    FIRST_CASE_FLAG = 0x4000,
    FIRST_APPLEWORKS_FLAG = 0x8000,

    LAST_LIKELY_YEAR = 2099,
};

/* ---- Names ---- */

static bool is_lower_case(uint8_t byte)
{
    return byte != ascii_upper(byte);
}

static uint8_t stored_character(uint8_t byte)
{
    return byte == ' ' ? '.' : ascii_upper(byte);
}

bool prodos_allows(uint8_t byte, size_t index)
{
    bool is_letter = ascii_upper(byte) != ascii_lower(byte);
    if (is_letter)
        return true;
    if (index == 0)
        return false;

    bool is_digit = byte >= '0' && byte <= '9';
    return is_digit || byte == '.' || byte == ' ';
}

bool prodos_name_is_legal(struct span entry)
{
    struct span name = stored_name(entry);

    for (size_t i = 0; i < name.size; i++) {
        uint8_t byte = name.data[i];
        if (!prodos_allows(byte, i) || byte != stored_character(byte))
            return false;
    }
    return name.size > 0;
}

static bool is_appleworks(struct span entry)
{
    if (storage_of(entry) >= SUBDIRECTORY)
        return false;

    unsigned type = get_u8(entry, ENTRY_TYPE);
    return type >= FIRST_APPLEWORKS_TYPE && type <= LAST_APPLEWORKS_TYPE;
}

static size_t case_field(struct span entry)
{
    return storage_of(entry) == VOLUME_HEADER ? VOLUME_CASE : ENTRY_CASE;
}

static void apply_case_flags(struct disk_name *name, unsigned flags)
{
    for (size_t i = 0; i < name->length; i++)
        if (flags & (unsigned)FIRST_CASE_FLAG >> i)
            name->bytes[i] = ascii_lower(name->bytes[i]);
}

static void apply_appleworks_flags(struct disk_name *name, unsigned flags)
{
    for (size_t i = 0; i < name->length; i++)
        if (flags & (unsigned)FIRST_APPLEWORKS_FLAG >> i)
            name->bytes[i] = name->bytes[i] == '.' ? ' ' : ascii_lower(name->bytes[i]);
}

struct disk_name prodos_shown_name(struct span entry)
{
    struct disk_name name = name_of(stored_name(entry));
    unsigned flags = get_le16(entry, case_field(entry));

    if (flags & CASE_IS_VALID)
        apply_case_flags(&name, flags);
    else if (is_appleworks(entry))
        apply_appleworks_flags(&name, get_be16(entry, ENTRY_AUX_TYPE));
    return name;
}

static unsigned case_flags(struct span name)
{
    unsigned flags = CASE_IS_VALID;

    for (size_t i = 0; i < name.size; i++)
        if (is_lower_case(name.data[i]))
            flags |= (unsigned)FIRST_CASE_FLAG >> i;
    return flags;
}

/* Whether an entry without flags shows `name` in another case, or with a space for a dot. */
static bool needs_case_flags(struct span entry, struct span name)
{
    struct disk_name shown = prodos_shown_name(entry);

    for (size_t i = 0; i < name.size; i++)
        if (shown.bytes[i] == ' ' && name.data[i] != ' ')
            return true;
    return case_flags(name_span(&shown)) != case_flags(name);
}

void prodos_put_name(struct span entry, struct span name, bool uppercase)
{
    assert(name.size <= NAME_LIMIT); /* or the length would spill into the storage type */

    put_u8(entry, 0, storage_of(entry) << 4 | name.size);
    for (size_t i = 0; i < NAME_LIMIT; i++)
        put_u8(entry, ENTRY_NAME + i, stored_character(get_u8(name, i)));
    if (storage_of(entry) == SUBDIRECTORY_HEADER)
        return;

    /* Flags upset old versions of ProDOS 8, so they are written only when they say something. */
    put_le16(entry, case_field(entry), 0);
    if (!uppercase && needs_case_flags(entry, name))
        put_le16(entry, case_field(entry), case_flags(name));
}

static unsigned appleworks_flags(struct span name)
{
    unsigned flags = 0;

    for (size_t i = 0; i < name.size; i++)
        if (name.data[i] == ' ' || is_lower_case(name.data[i]))
            flags |= (unsigned)FIRST_APPLEWORKS_FLAG >> i;
    return flags;
}

void prodos_put_appleworks_case(struct span entry, struct span name, bool uppercase)
{
    if (is_appleworks(entry))
        put_be16(entry, ENTRY_AUX_TYPE, uppercase ? 0 : appleworks_flags(name));
}

/* ---- Dates ----
 *
 *              first word          second word
 * classic      yyyyyyym mmmddddd   000hhhhh 00mmmmmm
 * ProDOS 2.5   dddddhhh hhmmmmmm   mmmmyyyy yyyyyyyy, where January is month 2 */

wall_time prodos_get_date(struct span entry, size_t at)
{
    unsigned first = get_le16(entry, at);
    unsigned second = get_le16(entry, at + 2);

    /* Junk in the bits that were always 0 before ProDOS 2.5 gives an unlikely year. */
    bool uses_new_bits = second >> 13 != 0;
    unsigned year = second & 0xFFF;
    bool is_likely_year = year >= FIRST_SHORT_YEAR && year <= LAST_LIKELY_YEAR;
    if (!uses_new_bits || !is_likely_year)
        return date_from_prodos(first, second);

    return date_from_calendar((struct calendar){
        .year = year,
        .month = (second >> 12) - 1,
        .day = first >> 11,
        .hour = first >> 6 & 0x1F,
        .minute = first & 0x3F,
    });
}

void prodos_put_date(struct span entry, size_t at, wall_time date)
{
    if (date == prodos_get_date(entry, at))
        return; /* and keeps whichever layout it has */

    struct calendar when = {0};
    if (date != NO_DATE)
        when = date_to_calendar(date, FIRST_SHORT_YEAR, LAST_SHORT_YEAR);

    put_le16(entry, at, when.year % 100 << 9 | when.month << 5 | when.day);
    put_le16(entry, at + 2, when.hour << 8 | when.minute);
}
