/* AppleSingle and AppleDouble. Versions 1 and 2 are read, and version 2 is written. */
#include "codec/wrapper/wrapper.h"
#include <stdio.h>

#include "base/charset.h"

enum {
    SINGLE_MAGIC = 0x00051600,
    DOUBLE_MAGIC = 0x00051607,
    VERSION_1 = 0x00010000,
    VERSION_2 = 0x00020000,

    HEADER_VERSION = 4,
    HEADER_HOME_SYSTEM = 8,
    HEADER_COUNT = 24,
    HEADER_SIZE = 26,

    DESCRIPTOR_OFFSET = 4,
    DESCRIPTOR_LENGTH = 8,
    DESCRIPTOR_SIZE = 12,

    MAC_LOCKED = 0x01,
    EPOCH_2000 = 946684800,
};

enum entry_id {
    ID_DATA = 1,
    ID_RESOURCE = 2,
    ID_NAME = 3,
    ID_OLD_INFO = 7,
    ID_DATES = 8,
    ID_FINDER = 9,
    ID_MAC = 10,
    ID_PRODOS = 11,
};

/* Our own entry, for what the others cannot say: two dates as wall_time, and a Pascal type. */
#define ID_EXACT 0x8F524348U
enum { EXACT_CREATED = 0, EXACT_MODIFIED = 8, EXACT_PASCAL_TYPE = 16, EXACT_SIZE = 17 };
enum { NO_PASCAL_TYPE = 0xFF };

#define UNKNOWN_DATE 0x80000000U

/* ---- Writing ---- */

struct draft_entries {
    size_t count;
    struct {
        uint32_t id;
        struct span bytes; /* with no data, for a fork */
    } items[8];
    uint8_t dates[16], mac[4], prodos[8], exact[EXACT_SIZE];
};

static void add(struct draft_entries *entries, uint32_t id, struct span bytes)
{
    entries->items[entries->count].id = id;
    entries->items[entries->count++].bytes = bytes;
}

static wall_time date_of(const struct metadata *metadata, enum known which)
{
    if (!(metadata->known & which))
        return NO_DATE;
    return which == KNOWN_CREATED ? metadata->created : metadata->modified;
}

/* Returns whether the date is within the format's range, 1932 to 2067. */
static bool put_date(struct span dates, size_t at, wall_time date)
{
    int64_t seconds = date == NO_DATE ? INT64_MIN : date_to_host(date) - EPOCH_2000;
    bool fits = seconds > INT32_MIN && seconds <= INT32_MAX;
    put_be32(dates, at, fits ? (uint32_t)seconds : UNKNOWN_DATE);
    return fits || date == NO_DATE;
}

static void add_metadata(struct draft_entries *entries, const struct metadata *metadata)
{
    wall_time created = date_of(metadata, KNOWN_CREATED);
    wall_time modified = date_of(metadata, KNOWN_MODIFIED);
    struct span dates = SPAN(entries->dates);
    bool exact = put_date(dates, 0, created);
    exact &= put_date(dates, 4, modified);
    put_date(dates, 8, NO_DATE);
    put_date(dates, 12, NO_DATE);
    add(entries, ID_FINDER, SPAN(metadata->finder_info));
    add(entries, ID_DATES, dates);

    if (metadata->known & (KNOWN_PRODOS_TYPE | KNOWN_PASCAL_TYPE)) {
        struct metadata prodos = metadata_derive(metadata, KNOWN_PRODOS_TYPE | KNOWN_ACCESS);
        struct span info = SPAN(entries->prodos);
        put_be16(info, 0, prodos.known & KNOWN_ACCESS ? prodos.access : ACCESS_DEFAULT);
        put_be16(info, 2, prodos.prodos_type);
        put_be32(info, 4, prodos.aux_type);
        add(entries, ID_PRODOS, info);
    } else {
        put_be32(SPAN(entries->mac), 0, metadata->locked ? MAC_LOCKED : 0);
        add(entries, ID_MAC, SPAN(entries->mac));
    }

    bool is_pascal = metadata->known & KNOWN_PASCAL_TYPE;
    if (exact && (!is_pascal || metadata_pascal_type_maps(metadata->pascal_type)))
        return;
    struct span own = SPAN(entries->exact);
    put_number(own, EXACT_CREATED, sizeof created, true, (uint64_t)created);
    put_number(own, EXACT_MODIFIED, sizeof modified, true, (uint64_t)modified);
    put_u8(own, EXACT_PASCAL_TYPE, is_pascal ? metadata->pascal_type : NO_PASCAL_TYPE);
    add(entries, ID_EXACT, own);
}

void applefile_write(enum wrapper wrapper, const struct whole_file *file, struct wrapped *wrapped)
{
    struct draft_entries entries = {0};
    bool single = wrapper == APPLESINGLE;
    if (single)
        add(&entries, ID_NAME, span_of_string(file->name));
    add_metadata(&entries, &file->metadata);
    if (!single || wrapped->forks[RESOURCE_FORK].size)
        add(&entries, ID_RESOURCE, span_of(NULL, (size_t)wrapped->forks[RESOURCE_FORK].size));
    bool is_fork_alone = file->has[RESOURCE_FORK] && !file->has[DATA_FORK];
    if (single && !is_fork_alone)
        add(&entries, ID_DATA, span_of(NULL, (size_t)wrapped->forks[DATA_FORK].size));

    struct span header = SPAN(wrapped->room);
    put_be32(header, 0, single ? SINGLE_MAGIC : DOUBLE_MAGIC);
    put_be32(header, HEADER_VERSION, VERSION_2);
    put_be16(header, HEADER_COUNT, entries.count);
    wrapped->size = HEADER_SIZE + entries.count * DESCRIPTOR_SIZE;
    for (size_t i = 0; i < entries.count; i++) {
        struct span descriptor = span_from(header, HEADER_SIZE + i * DESCRIPTOR_SIZE);
        struct span bytes = entries.items[i].bytes;
        put_be32(descriptor, 0, entries.items[i].id);
        put_be32(descriptor, DESCRIPTOR_OFFSET, wrapped->size);
        put_be32(descriptor, DESCRIPTOR_LENGTH, bytes.size);
        if (bytes.data) {
            span_put(header, wrapped->size, bytes);
            wrapped->header = span_slice(header, 0, wrapped->size + bytes.size);
        } else {
            wrapped->offsets[entries.items[i].id == ID_DATA ? DATA_FORK : RESOURCE_FORK] =
                wrapped->size;
        }
        wrapped->size += bytes.size;
    }
}

/* ---- Reading ---- */

/* Some versions of Mac OS X wrote the header and its descriptors the other way round. */
static uint32_t number_in(struct span header, struct span fields, size_t at, size_t width)
{
    return (uint32_t)get_number(fields, at, width, get_be16(header, 0) == SINGLE_MAGIC >> 16);
}

enum wrapper applefile_recognise(struct span head)
{
    uint32_t magic = number_in(head, head, 0, 4);
    if (magic == SINGLE_MAGIC)
        return APPLESINGLE;
    return magic == DOUBLE_MAGIC ? APPLEDOUBLE : NO_WRAPPER;
}

static void set_dates(struct metadata *metadata, wall_time created, wall_time modified)
{
    struct metadata dates = {
        .known = KNOWN_CREATED | KNOWN_MODIFIED, .created = created, .modified = modified};
    metadata_merge(metadata, &dates, modified == NO_DATE ? KNOWN_CREATED : dates.known);
}

static wall_time get_date(struct span dates, size_t at)
{
    uint32_t seconds = get_be32(dates, at);
    return seconds == UNKNOWN_DATE ? NO_DATE
                                   : date_from_host((time_t)(int32_t)seconds + EPOCH_2000);
}

static wall_time get_prodos_date(struct span info, size_t at)
{
    return date_from_prodos(get_be16(info, at), get_be16(info, at + 2));
}

static wall_time get_exact_date(struct span own, size_t at)
{
    wall_time date = (wall_time)get_number(own, at, sizeof date, true);
    return date < INT32_MIN || date > UINT32_MAX ? NO_DATE : date;
}

static void read_prodos_info(struct span info, struct metadata *metadata)
{
    metadata->known |= KNOWN_ACCESS | KNOWN_PRODOS_TYPE | KNOWN_LOCK;
    metadata->access = (uint8_t)get_be16(info, 0);
    metadata->locked = !(metadata->access & ACCESS_WRITABLE);
    metadata->prodos_type = (uint8_t)get_be16(info, 2);
    metadata->aux_type = (uint16_t)get_be32(info, 4);
}

static void read_mac_info(struct span info, struct metadata *metadata)
{
    if (metadata->known & KNOWN_ACCESS)
        return;
    metadata->known |= KNOWN_LOCK;
    metadata->locked = get_be32(info, 0) & MAC_LOCKED;
}

/* Version 1 has one entry, laid out as the file's home system would. */
static void read_old_info(struct span file, struct span info, struct metadata *metadata)
{
    if (span_has(file, HEADER_HOME_SYSTEM, SPAN_OF_TEXT("ProDOS"))) {
        set_dates(metadata, get_prodos_date(info, 0), get_prodos_date(info, 4));
        read_prodos_info(span_from(info, 8), metadata);
    } else if (span_has(file, HEADER_HOME_SYSTEM, SPAN_OF_TEXT("Macintosh"))) {
        set_dates(metadata, date_from_mac(get_be32(info, 0)), date_from_mac(get_be32(info, 4)));
        read_mac_info(span_from(info, 12), metadata);
    }
}

static void read_exact(struct span own, struct metadata *metadata)
{
    set_dates(metadata, get_exact_date(own, EXACT_CREATED), get_exact_date(own, EXACT_MODIFIED));
    if (get_u8(own, EXACT_PASCAL_TYPE) < PASCAL_TYPES) {
        metadata->known |= KNOWN_PASCAL_TYPE;
        metadata->pascal_type = get_u8(own, EXACT_PASCAL_TYPE);
    }
}

/* Version 2 does not say how a name is encoded. What is not UTF-8 is taken for Mac OS Roman. */
static void read_name(struct span name, bool may_be_utf8, struct whole_file *file)
{
    LOCAL_BUFFER(composed);
    struct disk_name stored = name_of(name);
    bool is_utf8 = may_be_utf8 && !memchr(name.data, 0, name.size) && utf8_compose(name, &composed);
    /* No disk can hold this one, so like a host's name it will be refused or fitted. */
    if (is_utf8 && !name_unspell(buffer_text(&composed), &stored)) {
        for (char *slash; (slash = strchr(buffer_text(&composed), '/'));)
            *slash = ':';
        snprintf(file->name, sizeof file->name, "%s", buffer_text(&composed));
    } else {
        name_spell(name_span(&stored), file->name);
    }
}

static size_t least_size(uint32_t id)
{
    switch (id) {
    case ID_DATES:
    case ID_PRODOS:
    case ID_FINDER:
        return 8;
    case ID_EXACT:
        return EXACT_SIZE;
    default:
        return 0;
    }
}

static bool read_entry(struct span header, uint32_t id, struct reader entry,
                       struct whole_file *file)
{
    uint8_t room[SPELLING_SIZE];
    struct span bytes = SPAN(room);
    struct metadata *metadata = &file->metadata;
    bool single = applefile_recognise(header) == APPLESINGLE;
    if (id == ID_RESOURCE || (id == ID_DATA && single))
        whole_file_set_fork(file, id == ID_DATA ? DATA_FORK : RESOURCE_FORK, entry);
    else if (!reader_read(entry, 0, &bytes))
        return false;
    switch (id) {
    case ID_NAME:
        if (single)
            read_name(bytes, number_in(header, header, HEADER_VERSION, 4) == VERSION_2, file);
        break;
    case ID_OLD_INFO:
        read_old_info(header, bytes, metadata);
        break;
    case ID_DATES:
        set_dates(metadata, get_date(bytes, 0), get_date(bytes, 4));
        break;
    case ID_FINDER:
        metadata->known |= KNOWN_FINDER_INFO;
        span_put(SPAN(metadata->finder_info), 0, bytes);
        break;
    case ID_MAC:
        read_mac_info(bytes, metadata);
        break;
    case ID_PRODOS:
        read_prodos_info(bytes, metadata);
        break;
    case ID_EXACT:
        read_exact(bytes, metadata);
        break;
    default:
        break;
    }
    return true;
}

static bool read_entries(struct span header, struct reader bytes, const char *kind,
                         struct whole_file *file)
{
    size_t count = number_in(header, header, HEADER_COUNT, 2);
    unsigned seen = 0;
    for (size_t i = 0; i < count; i++) {
        uint8_t room[DESCRIPTOR_SIZE];
        struct span descriptor = SPAN(room);
        if (!reader_read(bytes, HEADER_SIZE + i * DESCRIPTOR_SIZE, &descriptor))
            return false;
        uint32_t id = number_in(header, descriptor, 0, 4);
        uint32_t length = number_in(header, descriptor, DESCRIPTOR_LENGTH, 4);
        struct reader entry =
            reader_slice(bytes, number_in(header, descriptor, DESCRIPTOR_OFFSET, 4), length);
        unsigned flag = id <= ID_PRODOS ? 1U << id : 0;
        if (entry.size < length || length < least_size(id))
            return fail(bytes.error, EINVAL, "this %s file is cut short in entry %u", kind, id);
        if (seen & flag)
            return fail(bytes.error, EINVAL, "this %s file has entry %u twice", kind, id);
        seen |= flag;
        if (!read_entry(header, id, entry, file))
            return false;
    }
    /* Mac OS X writes blank Finder information as a filler, with none of the other entries. */
    if (!(seen & (1U << ID_MAC | 1U << ID_PRODOS)) &&
        span_is_zero(SPAN(file->metadata.finder_info)))
        file->metadata.known &= ~(unsigned)KNOWN_FINDER_INFO;
    return true;
}

bool applefile_read(enum wrapper wrapper, struct reader bytes, struct whole_file *file)
{
    uint8_t room[HEADER_SIZE];
    struct span header = SPAN(room);
    const char *kind = wrapper == APPLESINGLE ? "AppleSingle" : "AppleDouble";
    if (!reader_read(bytes, 0, &header))
        return false;
    uint32_t version = number_in(header, header, HEADER_VERSION, 4);
    if (applefile_recognise(header) != wrapper)
        return fail(bytes.error, EINVAL, "this must be %s, and is not", kind);
    if (bytes.size < HEADER_SIZE + number_in(header, header, HEADER_COUNT, 2) * DESCRIPTOR_SIZE)
        return fail(bytes.error, EINVAL, "this %s file is cut short in its header", kind);
    if (version != VERSION_1 && version != VERSION_2)
        return fail(bytes.error, EINVAL, "this %s file has the unknown version 0x%08x", kind,
                    version);
    file->has[DATA_FORK] |= wrapper == APPLESINGLE;
    return read_entries(header, bytes, kind, file);
}
