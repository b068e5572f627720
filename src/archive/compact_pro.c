/* Compact Pro. A short header leads to the directory, which comes after all the forks. The data
 * fork of a self-extracting archive is just the same. A fork is found again by the offset of its
 * file's fields in the directory, and by which fork it is. */
#include "archive/volume.h"
#include "base/crc32.h"
#include "block/container/container.h"
#include "compress/compactor.h"

enum {
    HEADER_MARK = 0,
    HEADER_SEGMENT = 1,
    HEADER_DIRECTORY = 4,
    HEADER_SIZE = 8,
    MARK = 1,
    MOST_SEGMENTS = 32,

    DIRECTORY_CRC = 0,
    DIRECTORY_COUNT = 4, /* of entries, at every depth */
    DIRECTORY_COMMENT = 6,
    DIRECTORY_SIZE = 7,

    /* An entry starts with a counted name. A folder's has a count of all the entries below it. */
    IS_FOLDER = 0x80,
    LONGEST_NAME = 0x7F,
    FOLDER_SIZE = 2,

    FILE_SEGMENT = 0,
    FILE_OFFSET = 1,
    FILE_TYPES = 5,
    FILE_CREATED = 13,
    FILE_MODIFIED = 17,
    FILE_FINDER_FLAGS = 21,
    FILE_CRC = 23, /* of the resource fork and then the data fork */
    FILE_FLAGS = 27,
    FILE_RESOURCE_SIZE = 29,
    FILE_DATA_SIZE = 33,
    FILE_RESOURCE_PACKED = 37,
    FILE_DATA_PACKED = 41,
    FILE_SIZE = 45,

    IS_ENCRYPTED = 1,
    RESOURCE_HAS_LZH = 2,
    DATA_HAS_LZH = 4,

    LARGEST_ENTRY = 1 + LONGEST_NAME + FILE_SIZE,
    LARGEST_DIRECTORY = DIRECTORY_SIZE + UINT8_MAX + UINT16_MAX * LARGEST_ENTRY,
};

/* CRC-32, without its last inversion. */
static uint32_t checksum(struct span bytes)
{
    return ~crc32_add(0, bytes);
}

/* ---- The directory ---- */

struct record {
    struct span name, fields;
    bool is_folder;
};

/* Moves `*at` past an entry. Returns false if there is no whole one there. */
static bool take_record(struct span directory, size_t *at, struct record *record)
{
    unsigned first = get_u8(directory, *at);
    bool is_folder = (first & IS_FOLDER) != 0;
    size_t name_size = first & LONGEST_NAME;
    size_t fields_size = is_folder ? FOLDER_SIZE : FILE_SIZE;
    if (!span_holds(directory, *at, 1 + name_size + fields_size))
        return false;

    *record = (struct record){.name = span_slice(directory, *at + 1, name_size),
                              .fields = span_slice(directory, *at + 1 + name_size, fields_size),
                              .is_folder = is_folder};
    *at += 1 + name_size + fields_size;
    return true;
}

static size_t first_record(struct span directory)
{
    return DIRECTORY_SIZE + (size_t)get_u8(directory, DIRECTORY_COMMENT);
}

static bool passes_crc(struct span directory)
{
    size_t end = first_record(directory);
    struct record record;

    for (unsigned left = get_be16(directory, DIRECTORY_COUNT); left > 0; left--)
        if (!take_record(directory, &end, &record))
            return false;

    struct span covered = span_slice(directory, DIRECTORY_COUNT, end - DIRECTORY_COUNT);
    return end <= directory.size && checksum(covered) == get_be32(directory, DIRECTORY_CRC);
}

/* The only signature is a first byte of 1, which every Apple II boot sector has too. So a file
 * that could be a disk has to prove itself, by its directory or by its first fork. */
static bool compact_pro_recognise(struct span head, uint64_t size)
{
    unsigned segment = get_u8(head, HEADER_SEGMENT);
    uint64_t directory = get_be32(head, HEADER_DIRECTORY);
    if (get_u8(head, HEADER_MARK) != MARK || segment == 0 || segment > MOST_SEGMENTS)
        return false;

    if (passes_crc(span_from(head, directory)))
        return true;
    if (compactor_lzh_recognise(span_from(head, HEADER_SIZE)))
        return true;

    bool could_be_disk = size % SECTOR_SIZE == 0;
    bool has_directory = directory >= HEADER_SIZE && directory + DIRECTORY_SIZE <= size;
    return !could_be_disk && has_directory && size - directory <= LARGEST_DIRECTORY;
}

/* The folders that the next entry is in. */
struct trail {
    struct {
        unsigned last_index; /* of the entries below it */
        size_t path_size;    /* with its colon */
    } folders[DEEPEST_FOLDER + 1];
    size_t depth; /* the first of them is the archive's top */
    uint8_t path[(DEEPEST_FOLDER + 1) * (LONGEST_NAME + 1)];
};

/* The path of the entry at `index`, which lasts until the next call. */
static struct span follow(struct trail *trail, const struct record *record, unsigned index)
{
    while (trail->depth > 0 && index > trail->folders[trail->depth].last_index)
        trail->depth--;

    size_t start = trail->folders[trail->depth].path_size;
    span_put(SPAN(trail->path), start, record->name);
    return span_of(trail->path, start + record->name.size);
}

static bool enter(struct trail *trail, size_t path_size, unsigned last_index)
{
    if (trail->depth == DEEPEST_FOLDER)
        return false;

    trail->path[path_size] = ':';
    trail->depth++;
    trail->folders[trail->depth].last_index = last_index;
    trail->folders[trail->depth].path_size = path_size + 1;
    return true;
}

static void describe_file(struct span fields, uint64_t offset, struct member *member)
{
    enum { TYPES_SIZE = 2 * FINDER_CODE_SIZE, FLAGS_IN_INFO = 8 };
    struct metadata *metadata = &member->metadata;
    struct span info = SPAN(metadata->finder_info);

    metadata->known = KNOWN_FINDER_INFO | KNOWN_CREATED | KNOWN_MODIFIED;
    metadata->created = date_from_mac(get_be32(fields, FILE_CREATED));
    metadata->modified = date_from_mac(get_be32(fields, FILE_MODIFIED));
    span_put(info, FINDER_TYPE, span_slice(fields, FILE_TYPES, TYPES_SIZE));
    put_be16(info, FLAGS_IN_INFO, get_be16(fields, FILE_FINDER_FLAGS));

    member->forks[DATA_FORK] = (struct packed_fork){
        .size = get_be32(fields, FILE_DATA_SIZE), .offset = offset, .number = DATA_FORK};
    member->forks[RESOURCE_FORK] = (struct packed_fork){
        .size = get_be32(fields, FILE_RESOURCE_SIZE), .offset = offset, .number = RESOURCE_FORK};
}

/* `start` is where the directory lies in the archive. Fails only if a visit does. */
static bool visit_records(struct span directory, uint64_t start, struct listing *listing)
{
    struct trail trail = {0};
    size_t at = first_record(directory);
    unsigned count = get_be16(directory, DIRECTORY_COUNT);

    listing->lost = count;
    for (unsigned index = 0; index < count; index++) {
        struct record record;
        if (!take_record(directory, &at, &record) || record.name.size == 0)
            break;

        struct member member = {.path = follow(&trail, &record, index),
                                .encoding = PATH_MAC,
                                .separator = ':',
                                .is_folder = record.is_folder};
        if (!record.is_folder)
            describe_file(record.fields, start + at - FILE_SIZE, &member);
        else if (!enter(&trail, member.path.size, index + get_be16(record.fields, 0)))
            break;

        if (!listing->visit(listing->context, &member))
            return false;
        listing->lost--;
    }
    return true;
}

/* Tells a damaged directory from bytes that never were one. `start` is where the forks end. */
static bool first_file_makes_sense(struct span directory, uint64_t start)
{
    size_t at = first_record(directory);
    struct record record;

    do {
        if (!take_record(directory, &at, &record))
            return false;
    } while (record.is_folder);

    uint64_t offset = get_be32(record.fields, FILE_OFFSET);
    return get_u8(record.fields, FILE_SEGMENT) == 1 && offset >= HEADER_SIZE && offset <= start;
}

static bool compact_pro_list(struct reader archive, struct listing *listing)
{
    LOCAL_BUFFER(loaded);
    uint8_t room[HEADER_SIZE];
    struct span header = SPAN(room);
    if (!reader_read(archive, 0, &header))
        return false;

    uint64_t start = get_be32(header, HEADER_DIRECTORY);
    if (start < HEADER_SIZE || start + DIRECTORY_SIZE > archive.size)
        return fail(archive.error, EIO,
                    "this Compact Pro archive has no directory: it is cut short, or is one "
                    "segment of several");
    if (!reader_load(reader_slice(archive, start, LARGEST_DIRECTORY), &loaded))
        return false;

    struct span directory = buffer_span(&loaded);
    bool is_sound = passes_crc(directory);
    if (!is_sound && !first_file_makes_sense(directory, start))
        return fail(archive.error, EIO, "the directory of this Compact Pro archive is damaged");
    if (!visit_records(directory, start, listing))
        return false;

    /* Nothing tells which entry is wrong, but one is. */
    if (!is_sound)
        listing->lost = MAX(listing->lost, 1);
    return true;
}

/* ---- Forks ---- */

static bool check_readable(struct reader archive, struct span fields)
{
    uint8_t room[HEADER_SIZE];
    struct span header = SPAN(room);
    if (!reader_read(archive, 0, &header))
        return false;

    if (get_be16(fields, FILE_FLAGS) & IS_ENCRYPTED)
        return fail(archive.error, ENOTSUP, "this Compact Pro file is encrypted");

    unsigned segment = get_u8(fields, FILE_SEGMENT);
    if (segment != get_u8(header, HEADER_SEGMENT))
        return fail(archive.error, ENOTSUP,
                    "this file starts in segment %u of a multi-volume Compact Pro archive",
                    segment);

    uint32_t larger = MAX(get_be32(fields, FILE_RESOURCE_SIZE), get_be32(fields, FILE_DATA_SIZE));
    if (larger > EXPANSION_LIMIT)
        return container_too_large(archive.error, "Compact Pro file");
    return true;
}

static bool expand_fork(struct reader bytes, bool has_lzh, struct span output)
{
    LOCAL_BUFFER(loaded);
    if (output.size == 0)
        return true;
    if (!reader_load(reader_slice(bytes, 0, EXPANSION_LIMIT), &loaded))
        return false;

    struct span packed = buffer_span(&loaded);
    bool is_sound =
        has_lzh ? compactor_lzh_expand(packed, output) : compactor_rle_expand(packed, output);
    if (!is_sound)
        return fail(bytes.error, EIO, "this Compact Pro file is corrupt or cut short");
    return true;
}

static bool expand_forks(struct reader archive, struct span fields, struct span resource,
                         struct span data)
{
    unsigned flags = get_be16(fields, FILE_FLAGS);
    uint64_t offset = get_be32(fields, FILE_OFFSET);
    uint64_t resource_size = get_be32(fields, FILE_RESOURCE_PACKED);
    uint64_t data_size = get_be32(fields, FILE_DATA_PACKED);

    struct reader first = reader_slice(archive, offset, resource_size);
    if (!expand_fork(first, flags & RESOURCE_HAS_LZH, resource))
        return false;

    struct reader second = reader_slice(archive, offset + resource_size, data_size);
    return expand_fork(second, flags & DATA_HAS_LZH, data);
}

/* One CRC covers both forks, so both are unpacked to give either. */
static bool compact_pro_unpack(struct reader archive, const struct packed_fork *packed,
                               struct spool *content)
{
    LOCAL_BUFFER(expanded);
    uint8_t room[FILE_SIZE];
    struct span fields = SPAN(room);
    if (!reader_read(archive, packed->offset, &fields) || !check_readable(archive, fields))
        return false;

    size_t resource_size = get_be32(fields, FILE_RESOURCE_SIZE);
    struct span both = buffer_extend(&expanded, resource_size + get_be32(fields, FILE_DATA_SIZE));
    if (!buffer_check(&expanded, archive.error))
        return false;

    struct span resource = span_slice(both, 0, resource_size);
    struct span data = span_from(both, resource_size);
    if (!expand_forks(archive, fields, resource, data))
        return false;
    if (checksum(both) != get_be32(fields, FILE_CRC))
        return fail(archive.error, EIO, "this Compact Pro file fails its CRC");

    return spool_write(content, 0, packed->number == DATA_FORK ? data : resource, archive.error);
}

const struct archive_format compact_pro_format = {
    .filesystem = {MAC_ARCHIVE_VOLUME_ENTRIES, .id = "compactpro", .title = "Compact Pro archive"},
    .name = "Compact Pro",
    .member_title = "Compact Pro file",
    .recognise = compact_pro_recognise,
    .list = compact_pro_list,
    .unpack = compact_pro_unpack,
};
