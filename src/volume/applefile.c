#include "volume/applefile.h"

#include "base/charset.h"
#include "volume/applefile_layout.h"

#include <stdio.h>

/* Some versions of Mac OS X wrote the header and its descriptors the other way round. */
static uint32_t number_in(struct span header, struct span fields, size_t at, size_t width)
{
    bool is_big_endian = get_be16(header, 0) == SINGLE_MAGIC >> 16;
    return (uint32_t)get_number(fields, at, width, is_big_endian);
}

enum applefile_kind applefile_kind_of(struct span head)
{
    uint32_t magic = number_in(head, head, 0, 4);
    if (magic == SINGLE_MAGIC)
        return APPLEFILE_SINGLE;
    return magic == DOUBLE_MAGIC ? APPLEFILE_DOUBLE : NO_APPLEFILE;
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
                                   : date_from_host((int64_t)(int32_t)seconds + EPOCH_2000);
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
    metadata->access = (uint8_t)get_be16(info, INFO_ACCESS);
    metadata->locked = !(metadata->access & ACCESS_WRITABLE);
    metadata->prodos_type = (uint8_t)get_be16(info, INFO_TYPE);
    metadata->aux_type = (uint16_t)get_be32(info, INFO_AUX_TYPE);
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
        read_prodos_info(span_from(info, OLD_PRODOS_INFO), metadata);
    } else if (span_has(file, HEADER_HOME_SYSTEM, SPAN_OF_TEXT("Macintosh"))) {
        set_dates(metadata, date_from_mac(get_be32(info, 0)), date_from_mac(get_be32(info, 4)));
        read_mac_info(span_from(info, OLD_MAC_INFO), metadata);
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

/* Version 2 does not say how a name is encoded. What is not UTF-8 is taken for a disk's bytes. */
static void spell_name(struct span name, bool may_be_utf8, struct whole_file *file)
{
    LOCAL_BUFFER(composed);
    bool is_utf8 = false;
    if (may_be_utf8 && !memchr(name.data, 0, name.size))
        is_utf8 = utf8_compose(name, &composed);

    struct disk_name stored = name_of(name);
    bool suits_a_disk = true;
    if (is_utf8)
        suits_a_disk = name_unspell(buffer_text(&composed), &stored);
    if (suits_a_disk) {
        enum encoding encoding = is_utf8 ? ENCODING_ROMAN : metadata_encoding(&file->metadata);
        name_spell_in(encoding, name_span(&stored), file->name);
        return;
    }

    /* Like a host's name, this one will be stored in another encoding, refused or fitted. */
    snprintf(file->name, sizeof file->name, "%s", buffer_text(&composed));
    for (char *slash = strchr(file->name, '/'); slash; slash = strchr(slash, '/'))
        *slash = ':';
}

/* Call after the other entries, since the Finder information may name the script. */
static bool read_name(struct span header, struct reader entry, struct whole_file *file)
{
    uint8_t room[SPELLING_SIZE];
    struct span name = SPAN(room);
    if (!reader_read(entry, 0, &name))
        return false;

    spell_name(name, number_in(header, header, HEADER_VERSION, 4) == VERSION_2, file);
    return true;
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
    bool is_single = applefile_kind_of(header) == APPLEFILE_SINGLE;
    if (id == ID_RESOURCE || (id == ID_DATA && is_single)) {
        whole_file_set_fork(file, id == ID_DATA ? DATA_FORK : RESOURCE_FORK, entry);
        return true;
    }

    uint8_t room[SPELLING_SIZE];
    struct span bytes = SPAN(room);
    if (!reader_read(entry, 0, &bytes))
        return false;

    struct metadata *metadata = &file->metadata;
    switch (id) {
    case ID_OLD_INFO:
        read_old_info(header, bytes, metadata);
        break;
    case ID_DATES:
        set_dates(metadata, get_date(bytes, DATES_CREATED), get_date(bytes, DATES_MODIFIED));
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

static bool read_entries(struct span header, struct reader bytes, const char *title,
                         struct whole_file *file)
{
    size_t count = number_in(header, header, HEADER_COUNT, 2);
    unsigned seen = 0;
    struct reader name = {0};

    for (size_t i = 0; i < count; i++) {
        uint8_t room[DESCRIPTOR_SIZE];
        struct span descriptor = SPAN(room);
        if (!reader_read(bytes, HEADER_SIZE + i * DESCRIPTOR_SIZE, &descriptor))
            return false;

        uint32_t id = number_in(header, descriptor, 0, 4);
        uint32_t length = number_in(header, descriptor, DESCRIPTOR_LENGTH, 4);
        uint32_t offset = number_in(header, descriptor, DESCRIPTOR_OFFSET, 4);
        struct reader entry = reader_slice(bytes, offset, length);
        if (entry.size < length || length < least_size(id))
            return fail(bytes.error, EINVAL, "this %s file is cut short in entry %u", title, id);

        unsigned flag = id <= ID_PRODOS ? 1U << id : 0;
        if (seen & flag)
            return fail(bytes.error, EINVAL, "this %s file has entry %u twice", title, id);
        seen |= flag;

        if (id == ID_NAME)
            name = entry;
        else if (!read_entry(header, id, entry, file))
            return false;
    }

    bool is_named = (seen & 1U << ID_NAME) && applefile_kind_of(header) == APPLEFILE_SINGLE;
    if (is_named && !read_name(header, name, file))
        return false;

    /* Mac OS X writes blank Finder information as a filler, with none of the other entries. */
    bool has_info = seen & (1U << ID_MAC | 1U << ID_PRODOS);
    if (!has_info && span_is_zero(SPAN(file->metadata.finder_info)))
        file->metadata.known &= ~(unsigned)KNOWN_FINDER_INFO;
    return true;
}

bool applefile_parse(enum applefile_kind kind, struct reader bytes, struct whole_file *file)
{
    uint8_t room[HEADER_SIZE];
    struct span header = SPAN(room);
    const char *title = kind == APPLEFILE_SINGLE ? "AppleSingle" : "AppleDouble";
    if (!reader_read(bytes, 0, &header))
        return false;

    uint32_t version = number_in(header, header, HEADER_VERSION, 4);
    uint32_t count = number_in(header, header, HEADER_COUNT, 2);
    if (applefile_kind_of(header) != kind)
        return fail(bytes.error, EINVAL, "this must be %s, and is not", title);
    if (bytes.size < HEADER_SIZE + count * DESCRIPTOR_SIZE)
        return fail(bytes.error, EINVAL, "this %s file is cut short in its header", title);
    if (version != VERSION_1 && version != VERSION_2)
        return fail(bytes.error, EINVAL, "this %s file has the unknown version 0x%08x", title,
                    version);

    if (kind == APPLEFILE_SINGLE)
        file->has[DATA_FORK] = true;
    return read_entries(header, bytes, title, file);
}

/* A header, and a map whose count of types, less one, is its last word. */
static bool is_blank_fork(struct reader fork)
{
    enum { BLANK_SIZE = 286, NOTICE = 16, TYPE_COUNT = BLANK_SIZE - 2, NO_TYPES = 0xFFFF };
    if (fork.size != BLANK_SIZE)
        return false;

    uint8_t room[BLANK_SIZE];
    struct span bytes = SPAN(room);
    if (!reader_read(fork, 0, &bytes))
        return false;

    return get_be16(bytes, TYPE_COUNT) == NO_TYPES ||
           span_has(bytes, NOTICE, SPAN_OF_TEXT("This resource fork intentionally left blank"));
}

bool applefile_is_litter(const struct whole_file *sidecar)
{
    if (sidecar->metadata.known & KNOWN_TYPES)
        return false;

    struct reader fork = sidecar->forks[RESOURCE_FORK];
    return !fork.size || is_blank_fork(fork);
}
