#include "archive/zip_entry.h"

#include "base/charset.h"
#include "base/crc32.h"

#include <iconv.h>
#include <sys/stat.h>

enum {
    ENTRY_SYSTEM = 5,
    ENTRY_FLAGS = 8,
    ENTRY_METHOD = 10,
    ENTRY_TIME = 12,
    ENTRY_DATE = 14,
    ENTRY_CRC = 16,
    ENTRY_PACKED_SIZE = 20,
    ENTRY_UNPACKED_SIZE = 24,
    ENTRY_NAME_SIZE = 28,
    ENTRY_EXTRA_SIZE = 30,
    ENTRY_COMMENT_SIZE = 32,
    ENTRY_UNIX_MODE = 40,
    ENTRY_HEADER_OFFSET = 42,
    ENTRY_NAME = 46,

    FLAG_ENCRYPTED = 1,
    LONGEST_PATH = 4095,
};

/* The systems that make zips. PKWARE and Info-ZIP give NTFS different numbers. */
enum {
    SYSTEM_DOS = 0,
    SYSTEM_UNIX = 3,
    SYSTEM_OS2 = 6,
    SYSTEM_PKWARE_NTFS = 10,
    SYSTEM_INFO_ZIP_NTFS = 11,
    SYSTEM_VFAT = 14,
};

enum extra_kind {
    EXTRA_ZIP64 = 0x0001,
    EXTRA_NTFS = 0x000A,
    EXTRA_TIMES = 0x5455,
    EXTRA_OLD_UNIX = 0x5855,
    EXTRA_UNICODE_PATH = 0x7075,
};

bool zip_entry_load(struct reader archive, uint64_t offset, struct buffer *entry)
{
    uint8_t room[ENTRY_NAME];
    struct span fixed = SPAN(room);

    buffer_resize(entry, 0);
    if (!reader_read(archive, offset, &fixed))
        return false;
    if (!span_has(fixed, 0, ZIP_ENTRY_SIGNATURE))
        return true;

    size_t rest_size = (size_t)get_le16(fixed, ENTRY_NAME_SIZE) +
                       get_le16(fixed, ENTRY_EXTRA_SIZE) + get_le16(fixed, ENTRY_COMMENT_SIZE);
    struct reader rest = reader_slice(archive, offset + ENTRY_NAME, rest_size);
    if (fixed.size < ENTRY_NAME || rest.size < rest_size)
        return zip_fail_as_corrupt(archive.error);

    buffer_append(entry, fixed);
    if (!reader_load(rest, entry))
        return false;
    return buffer_check(entry, archive.error);
}

/* The content of the extra field of a kind, which is empty if there is none. */
static struct span find_extra(struct span entry, enum extra_kind kind)
{
    enum { FIELD_KIND = 0, FIELD_SIZE = 2, FIELD_CONTENT = 4 };
    struct span fields = span_slice(entry, ENTRY_NAME + get_le16(entry, ENTRY_NAME_SIZE),
                                    get_le16(entry, ENTRY_EXTRA_SIZE));

    while (fields.size && get_le16(fields, FIELD_KIND) != kind)
        fields = span_from(fields, FIELD_CONTENT + get_le16(fields, FIELD_SIZE));
    return span_slice(fields, FIELD_CONTENT, get_le16(fields, FIELD_SIZE));
}

/* ---- The date ---- */

static wall_time dos_date(struct span entry)
{
    unsigned date = get_le16(entry, ENTRY_DATE);
    unsigned time = get_le16(entry, ENTRY_TIME);

    return date_from_calendar((struct calendar){.year = 1980 + (date >> 9),
                                                .month = date >> 5 & 15,
                                                .day = date & 31,
                                                .hour = time >> 11,
                                                .minute = time >> 5 & 63,
                                                .second = (time & 31) * 2});
}

/* With its top bit set it is before 1970 or after 2037, and the DOS date tells which. */
static int64_t unix_seconds(uint32_t stored, wall_time local)
{
    enum { START_OF_2038 = 2145916800 };

    if (local >= START_OF_2038)
        return stored;
    return (int32_t)stored;
}

/* Seconds since 1970 in UTC, or 0 if no extra field has them. */
static int64_t utc_seconds(struct span entry, wall_time local)
{
    enum { TIMES_FLAGS = 0, TIMES_MODIFIED = 1, HAS_MODIFIED = 1, OLD_UNIX_MODIFIED = 4 };
    enum { NTFS_TAG = 4, NTFS_MODIFIED = 8, TAG_TIMES = 1, TICKS_A_SECOND = 10000000 };
    const int64_t from_1601_to_1970 = 11644473600;

    struct span times = find_extra(entry, EXTRA_TIMES);
    if (get_u8(times, TIMES_FLAGS) & HAS_MODIFIED && span_holds(times, TIMES_MODIFIED, 4))
        return unix_seconds(get_le32(times, TIMES_MODIFIED), local);

    struct span old = find_extra(entry, EXTRA_OLD_UNIX);
    if (span_holds(old, OLD_UNIX_MODIFIED, 4))
        return unix_seconds(get_le32(old, OLD_UNIX_MODIFIED), local);

    struct span ntfs = find_extra(entry, EXTRA_NTFS);
    if (get_le16(ntfs, NTFS_TAG) == TAG_TIMES && span_holds(ntfs, NTFS_MODIFIED, 8))
        return (int64_t)(get_le64(ntfs, NTFS_MODIFIED) / TICKS_A_SECOND) - from_1601_to_1970;
    return 0;
}

static wall_time modified_date(struct span entry)
{
    wall_time local = dos_date(entry);
    int64_t seconds = utc_seconds(entry, local);

    bool is_usable = seconds != 0 && seconds >= INT32_MIN && seconds <= UINT32_MAX;
    return is_usable ? date_from_host((int64_t)seconds) : local;
}

/* ---- The numbers ---- */

/* A number too wide for its field is all ones there, and is then taken off `*wide`. */
static uint64_t take_number(struct span entry, size_t at, struct span *wide)
{
    uint64_t number = get_le32(entry, at);
    if (number != UINT32_MAX || wide->size < sizeof number)
        return number;

    number = get_le64(*wide, 0);
    *wide = span_from(*wide, sizeof number);
    return number;
}

struct zip_member zip_entry_describe(struct span entry)
{
    bool has_mode = get_u8(entry, ENTRY_SYSTEM) == SYSTEM_UNIX;
    struct zip_member member = {.crc = get_le32(entry, ENTRY_CRC),
                                .method = get_le16(entry, ENTRY_METHOD),
                                .modified = modified_date(entry),
                                .is_link = has_mode && S_ISLNK(get_le16(entry, ENTRY_UNIX_MODE)),
                                .is_encrypted = get_le16(entry, ENTRY_FLAGS) & FLAG_ENCRYPTED};

    struct span wide = find_extra(entry, EXTRA_ZIP64);
    member.size = take_number(entry, ENTRY_UNPACKED_SIZE, &wide);
    member.packed_size = take_number(entry, ENTRY_PACKED_SIZE, &wide);
    member.header_offset = take_number(entry, ENTRY_HEADER_OFFSET, &wide);
    return member;
}

/* ---- The path ---- */

static struct span trim_path(struct span path)
{
    size_t length = 0;
    while (length < LONGEST_PATH && get_u8(path, length))
        length++;
    return span_slice(path, 0, length);
}

/* Empty if there is none, or if the member has been renamed since by a program that ignored it. */
static struct span unicode_path(struct span entry, struct span stored)
{
    enum { UNICODE_VERSION = 0, UNICODE_CRC = 1, UNICODE_PATH = 5 };
    struct span field = find_extra(entry, EXTRA_UNICODE_PATH);

    bool is_current =
        get_u8(field, UNICODE_VERSION) == 1 && get_le32(field, UNICODE_CRC) == crc32_add(0, stored);
    return is_current ? trim_path(span_from(field, UNICODE_PATH)) : NO_SPAN;
}

/* Where iconv lacks the PC's character set, the Macintosh's at least keeps names apart. */
static void decode_pc_path(struct span stored, struct buffer *path)
{
    char decoded[3 * LONGEST_PATH];
    char *in = (char *)stored.data;
    char *out = decoded;
    size_t in_left = stored.size;
    size_t out_left = sizeof decoded;

    iconv_t converter = iconv_open("UTF-8", "CP437");
    if ((intptr_t)converter != -1) {
        iconv(converter, &in, &in_left, &out, &out_left);
        iconv_close(converter);
    }
    buffer_append(path, span_of(decoded, (size_t)(out - decoded)));

    for (size_t i = stored.size - in_left; i < stored.size; i++)
        buffer_append_utf8(path, roman_to_unicode(stored.data[i]));
}

/* Many programs write UTF-8 without saying so. What is not UTF-8 is the PC's character set. */
static void decode_path(struct span entry, struct buffer *path)
{
    struct span stored = span_slice(entry, ENTRY_NAME, get_le16(entry, ENTRY_NAME_SIZE));
    struct span unicode = unicode_path(entry, stored);

    if (unicode.size && utf8_compose(unicode, path))
        return;
    if (!utf8_compose(trim_path(stored), path))
        decode_pc_path(trim_path(stored), path);
}

/* On these no name can hold a backslash, so it is between names. */
static bool is_from_a_pc(struct span entry)
{
    unsigned system = get_u8(entry, ENTRY_SYSTEM);

    return system == SYSTEM_DOS || system == SYSTEM_OS2 || system == SYSTEM_PKWARE_NTFS ||
           system == SYSTEM_INFO_ZIP_NTFS || system == SYSTEM_VFAT;
}

void zip_entry_path(struct span entry, struct buffer *path)
{
    size_t start = path->size;
    decode_path(entry, path);
    if (!is_from_a_pc(entry))
        return;

    for (size_t i = start; i < path->size; i++)
        if (path->data[i] == '\\')
            path->data[i] = '/';
}
