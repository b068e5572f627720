/* The archives of StuffIt 1.5 to 4. After a short header, each entry is a header of fixed size, a
 * resource fork and a data fork. A folder's contents lie between two entries that have no forks. */
#include "archive/stuffit_fork.h"
#include "archive/stuffit_walk.h"
#include "archive/volume.h"

enum {
    ARCHIVE_TOP_COUNT = 4,
    ARCHIVE_SIZE = 6,
    ARCHIVE_SIGNATURE = 10,
    ARCHIVE_HEADER_SIZE = 22,
};

enum {
    ENTRY_NAME = 2,
    ENTRY_TYPES = 66,
    ENTRY_FINDER_FLAGS = 74,
    ENTRY_CREATED = 76,
    ENTRY_MODIFIED = 80,
    ENTRY_CRC = 110,
    ENTRY_HEADER_SIZE = 112,
    LONGEST_NAME = 63,
    FINDER_FLAGS = 8,
};

/* Where an entry's header has the fields of each fork. */
static const struct fork_fields {
    uint8_t method, size, packed_size, crc;
} FORK_FIELDS[FORKS] = {[RESOURCE_FORK] = {0, 84, 92, 100}, [DATA_FORK] = {1, 88, 96, 102}};

/* In a method's byte. StuffIt 1.5 marks encryption with the lower bit, and later ones the higher.
 */
enum { ENCRYPTION_BITS = 0x90, FOLDER_START = 0x20, FOLDER_END = 0x21 };

/* The first four bytes are "SIT!", or an installer's "ST" and two more, such as "STin" or "ST65".
 */
static bool recognise(struct span head, uint64_t size)
{
    bool has_type = span_has(head, 0, SPAN_OF_TEXT("SIT")) || span_has(head, 0, SPAN_OF_TEXT("ST"));

    return has_type && size >= ARCHIVE_HEADER_SIZE &&
           span_has(head, ARCHIVE_SIGNATURE, SPAN_OF_TEXT("rLau"));
}

static uint8_t method_of(struct span header, enum fork fork)
{
    return get_u8(header, FORK_FIELDS[fork].method) & (uint8_t)~ENCRYPTION_BITS;
}

static bool is_marked(struct span header, uint8_t mark)
{
    return method_of(header, RESOURCE_FORK) == mark || method_of(header, DATA_FORK) == mark;
}

static struct metadata metadata_of(struct span header, bool is_folder)
{
    struct metadata metadata = {.known = KNOWN_CREATED | KNOWN_MODIFIED | KNOWN_FINDER_INFO,
                                .created = date_from_mac(get_be32(header, ENTRY_CREATED)),
                                .modified = date_from_mac(get_be32(header, ENTRY_MODIFIED))};
    struct span info = SPAN(metadata.finder_info);

    put_be16(info, FINDER_FLAGS, get_be16(header, ENTRY_FINDER_FLAGS));
    if (!is_folder)
        span_put(info, FINDER_TYPE, span_slice(header, ENTRY_TYPES, FINDER_FLAGS));
    return metadata;
}

/* Describes the fork that is at `*offset`, and moves past it. */
static struct packed_fork take_fork(struct span header, enum fork which, uint64_t *offset)
{
    const struct fork_fields *fields = &FORK_FIELDS[which];
    bool is_encrypted = (get_u8(header, fields->method) & ENCRYPTION_BITS) != 0;
    struct stuffit_fork fork = {.offset = *offset,
                                .size = get_be32(header, fields->size),
                                .packed_size = get_be32(header, fields->packed_size),
                                .crc = get_be16(header, fields->crc),
                                .method = method_of(header, which),
                                .is_encrypted = is_encrypted};

    *offset += fork.packed_size;
    return stuffit_fork_describe(&fork);
}

/* `*offset` is that of the header's end, and moves past the forks. */
static struct member take_member(struct span header, uint64_t *offset)
{
    bool is_folder = is_marked(header, FOLDER_START);
    struct member member = {.path = get_counted(header, ENTRY_NAME, LONGEST_NAME),
                            .is_folder = is_folder,
                            .metadata = metadata_of(header, is_folder)};

    if (!is_folder) {
        member.forks[RESOURCE_FORK] = take_fork(header, RESOURCE_FORK, offset);
        member.forks[DATA_FORK] = take_fork(header, DATA_FORK, offset);
    }
    return member;
}

static bool read_header(const struct stuffit_walk *walk, uint64_t offset, struct span header)
{
    if (!stuffit_walk_read(walk, offset, header))
        return false;
    if (stuffit_crc(0, span_slice(header, 0, ENTRY_CRC)) != get_be16(header, ENTRY_CRC))
        return stuffit_walk_fail_header(walk);
    return true;
}

/* The archive's own size is where it ends, as a transfer may have padded the file. */
static uint64_t end_of(struct span start, uint64_t file_size)
{
    uint32_t size = get_be32(start, ARCHIVE_SIZE);
    bool is_filled_in = size >= ARCHIVE_HEADER_SIZE;

    return is_filled_in ? size : file_size;
}

static bool list(struct reader archive, struct listing *listing)
{
    LOCAL_STUFFIT_WALK(walk, archive, listing);
    uint8_t start[ARCHIVE_HEADER_SIZE];
    if (!stuffit_walk_read(&walk, 0, SPAN(start)))
        return false;

    uint64_t end = end_of(SPAN(start), archive.size);
    uint32_t awaited = get_be16(SPAN(start), ARCHIVE_TOP_COUNT);
    uint64_t folder = 0;

    for (uint64_t next = ARCHIVE_HEADER_SIZE; next + ENTRY_HEADER_SIZE <= end;) {
        uint8_t header[ENTRY_HEADER_SIZE];
        uint64_t offset = next;
        if (!read_header(&walk, offset, SPAN(header)))
            return stuffit_walk_give_up(&walk, awaited);
        next += ENTRY_HEADER_SIZE;

        if (is_marked(SPAN(header), FOLDER_END)) {
            folder = stuffit_walk_parent(&walk, folder);
            continue;
        }

        struct member member = take_member(SPAN(header), &next);
        if (!stuffit_walk_visit(&walk, member, offset, folder))
            return false;

        if (!folder && awaited)
            awaited--;
        if (member.is_folder)
            folder = offset;
    }
    return true;
}

const struct archive_format stuffit_format = {
    .filesystem = {MAC_ARCHIVE_VOLUME_ENTRIES, .id = "stuffit", .title = "StuffIt archive"},
    .name = "StuffIt",
    .member_title = "member of a StuffIt archive",
    .recognise = recognise,
    .list = list,
    .unpack = stuffit_unpack,
};
