/* The archives of StuffIt 5 and later. Each entry is two headers, a resource fork and a data fork.
 * The first header has the name and describes the data fork. The second has what belongs to the
 * system that made the archive: the Finder information, and a description of the resource fork. */
#include "archive/stuffit_fork.h"
#include "archive/stuffit_walk.h"
#include "archive/volume.h"

enum {
    ARCHIVE_MAKER = 20,
    ARCHIVE_TOP_COUNT = 92,
    ARCHIVE_FIRST_ENTRY = 94,
    ARCHIVE_CRC = 98,
    ARCHIVE_HEADER_SIZE = 100, /* without a comment and the like */
    LARGEST_ARCHIVE_HEADER = 1 << 18,
};

/* The first header. */
enum {
    ENTRY_SYSTEM = 4,
    ENTRY_HEADER_SIZE = 6,
    ENTRY_FLAGS = 9,
    ENTRY_CREATED = 10,
    ENTRY_MODIFIED = 14,
    ENTRY_PARENT = 26,
    ENTRY_NAME_SIZE = 30,
    ENTRY_CRC = 32,
    ENTRY_DATA_FORK = 34,
    ENTRY_CHILD_COUNT = 46, /* of a folder, in place of the fork's last two bytes */
    ENTRY_FIXED_SIZE = 48,  /* then come the fork's key, the name and a comment */

    SYSTEM_MACINTOSH = 1,
    IS_FOLDER = 0x40,
    IS_ENCRYPTED = 0x20,
};

/* The second header. */
enum {
    EXTRA_FLAGS = 0,
    EXTRA_CRC = 2,
    EXTRA_FINDER_INFO = 4,
    EXTRA_MACINTOSH_SIZE = 36,
    EXTRA_OTHER_SIZE = 32,

    HAS_RESOURCE_FORK = 0x0001,
};

/* A fork's description, in either header. Its key follows it. */
enum {
    FORK_SIZE = 0,
    FORK_PACKED_SIZE = 4,
    FORK_CRC = 8,
    FORK_METHOD = 12,
    FORK_KEY_SIZE = 13,
    FORK_FIXED_SIZE = 14,
};

#define ENTRY_SIGNATURE SPAN_OF_TEXT("\xA5\xA5\xA5\xA5")

/* The headers of one entry. */
struct headers {
    struct buffer first, extra;
};

static void headers_free(struct headers *headers)
{
    buffer_free(&headers->first);
    buffer_free(&headers->extra);
}

/* A year lies between the two. */
static bool recognise(struct span head, uint64_t size)
{
    return size >= ARCHIVE_HEADER_SIZE && span_has(head, 0, SPAN_OF_TEXT("StuffIt (c)1997-")) &&
           span_has(head, ARCHIVE_MAKER, SPAN_OF_TEXT(" Aladdin Systems"));
}

/* ---- Reading headers ---- */

/* Adds `size` more bytes to the header that starts at `offset`. */
static bool read_more(const struct stuffit_walk *walk, uint64_t offset, size_t size,
                      struct buffer *header)
{
    uint64_t next = offset + header->size;
    struct span more = buffer_extend(header, size);

    if (!buffer_check(header, walk->archive.error))
        return false;
    return stuffit_walk_read(walk, next, more);
}

/* A header's CRC covers all of it, with zeros in its own place. */
static bool is_sound(struct span header, size_t crc_at)
{
    uint16_t crc = stuffit_crc(0, span_slice(header, 0, crc_at));
    crc = stuffit_crc(crc, SPAN_OF_TEXT("\0\0"));
    crc = stuffit_crc(crc, span_from(header, crc_at + sizeof crc));

    return crc == get_be16(header, crc_at);
}

static bool read_first(const struct stuffit_walk *walk, uint64_t offset, struct buffer *first)
{
    if (!read_more(walk, offset, ENTRY_FIXED_SIZE, first))
        return false;

    size_t size = get_be16(buffer_span(first), ENTRY_HEADER_SIZE);
    if (!span_has(buffer_span(first), 0, ENTRY_SIGNATURE) || size < ENTRY_FIXED_SIZE)
        return stuffit_walk_fail_header(walk);
    if (!read_more(walk, offset, size - ENTRY_FIXED_SIZE, first))
        return false;

    if (!is_sound(buffer_span(first), ENTRY_CRC))
        return stuffit_walk_fail_header(walk);
    return true;
}

static bool is_from_macintosh(struct span first)
{
    return get_u8(first, ENTRY_SYSTEM) == SYSTEM_MACINTOSH;
}

static size_t extra_fixed_size(struct span first)
{
    return is_from_macintosh(first) ? EXTRA_MACINTOSH_SIZE : EXTRA_OTHER_SIZE;
}

static bool read_extra(const struct stuffit_walk *walk, uint64_t offset, size_t fixed_size,
                       struct buffer *extra)
{
    if (!read_more(walk, offset, fixed_size, extra))
        return false;

    if (get_be16(buffer_span(extra), EXTRA_FLAGS) & HAS_RESOURCE_FORK) {
        if (!read_more(walk, offset, FORK_FIXED_SIZE, extra))
            return false;

        size_t key_size = get_u8(buffer_span(extra), fixed_size + FORK_KEY_SIZE);
        if (!read_more(walk, offset, key_size, extra))
            return false;
    }

    if (!is_sound(buffer_span(extra), EXTRA_CRC))
        return stuffit_walk_fail_header(walk);
    return true;
}

static bool is_folder(struct span first)
{
    return (get_u8(first, ENTRY_FLAGS) & IS_FOLDER) != 0;
}

/* Each folder has one more entry than it counts, which is only a first header. */
static bool is_end_mark(struct span first)
{
    return is_folder(first) && get_be32(first, ENTRY_DATA_FORK) == UINT32_MAX;
}

/* Replaces what `headers` holds. */
static bool read_headers(const struct stuffit_walk *walk, uint64_t offset, struct headers *headers)
{
    buffer_resize(&headers->first, 0);
    buffer_resize(&headers->extra, 0);
    if (!read_first(walk, offset, &headers->first))
        return false;

    struct span first = buffer_span(&headers->first);
    if (is_end_mark(first))
        return true;
    return read_extra(walk, offset + first.size, extra_fixed_size(first), &headers->extra);
}

/* ---- Members ---- */

static struct span entry_name(struct span first)
{
    size_t key_size = is_folder(first) ? 0 : get_u8(first, ENTRY_DATA_FORK + FORK_KEY_SIZE);

    return span_slice(first, ENTRY_FIXED_SIZE + key_size, get_be16(first, ENTRY_NAME_SIZE));
}

static struct metadata metadata_of(struct span first, struct span extra)
{
    struct metadata metadata = {.known = KNOWN_CREATED | KNOWN_MODIFIED,
                                .created = date_from_mac(get_be32(first, ENTRY_CREATED)),
                                .modified = date_from_mac(get_be32(first, ENTRY_MODIFIED))};

    /* Windows keeps its files' attributes there. */
    if (is_from_macintosh(first)) {
        metadata.known |= KNOWN_FINDER_INFO;
        span_put(SPAN(metadata.finder_info), 0, span_from(extra, EXTRA_FINDER_INFO));
    }
    return metadata;
}

/* Describes the fork that is at `*offset`, and moves past it. Empty `fields` are an empty fork. */
static struct packed_fork take_fork(struct span fields, bool is_encrypted, uint64_t *offset)
{
    struct stuffit_fork fork = {.offset = *offset,
                                .size = get_be32(fields, FORK_SIZE),
                                .packed_size = get_be32(fields, FORK_PACKED_SIZE),
                                .crc = get_be16(fields, FORK_CRC),
                                .method = get_u8(fields, FORK_METHOD),
                                .is_encrypted = is_encrypted};

    *offset += fork.packed_size;
    return stuffit_fork_describe(&fork);
}

/* `*offset` is that of the headers' end, and moves past the forks. */
static struct member take_member(struct span first, struct span extra, uint64_t *offset)
{
    struct member member = {.path = entry_name(first),
                            .is_folder = is_folder(first),
                            .metadata = metadata_of(first, extra)};
    if (member.is_folder)
        return member;

    bool is_encrypted = (get_u8(first, ENTRY_FLAGS) & IS_ENCRYPTED) != 0;
    struct span resource_fields = span_from(extra, extra_fixed_size(first));
    member.forks[RESOURCE_FORK] = take_fork(resource_fields, is_encrypted, offset);
    member.forks[DATA_FORK] = take_fork(span_from(first, ENTRY_DATA_FORK), is_encrypted, offset);
    return member;
}

/* ---- The archive ---- */

/* Reads all that is before the first entry, unless that is more than a header could be. */
static bool read_start(const struct stuffit_walk *walk, struct buffer *start)
{
    if (!read_more(walk, 0, ARCHIVE_HEADER_SIZE, start))
        return false;

    uint32_t size = get_be32(buffer_span(start), ARCHIVE_FIRST_ENTRY);
    if (size < ARCHIVE_HEADER_SIZE)
        return stuffit_walk_fail_header(walk);
    return read_more(walk, 0, MIN(size, LARGEST_ARCHIVE_HEADER) - ARCHIVE_HEADER_SIZE, start);
}

static bool has_entry_at(const struct stuffit_walk *walk, uint64_t offset)
{
    uint8_t signature[sizeof(uint32_t)];

    if (!stuffit_walk_read(walk, offset, SPAN(signature)))
        return false;
    return span_equal(SPAN(signature), ENTRY_SIGNATURE);
}

static bool list(struct reader archive, struct listing *listing)
{
    LOCAL_STUFFIT_WALK(walk, archive, listing);
    LOCAL_BUFFER(start);
    __attribute__((cleanup(headers_free))) struct headers headers = {0};
    if (!read_start(&walk, &start))
        return false;

    /* If the archive's header fails its CRC, its count may be too low, and must hide nothing. */
    bool is_count_sure = is_sound(buffer_span(&start), ARCHIVE_CRC);
    uint64_t awaited = get_be16(buffer_span(&start), ARCHIVE_TOP_COUNT);
    uint64_t next = get_be32(buffer_span(&start), ARCHIVE_FIRST_ENTRY);

    while (awaited || (!is_count_sure && has_entry_at(&walk, next))) {
        uint64_t offset = next;
        if (!read_headers(&walk, offset, &headers))
            return stuffit_walk_give_up(&walk, (uint32_t)MIN(awaited, INT32_MAX));

        struct span first = buffer_span(&headers.first);
        struct span extra = buffer_span(&headers.extra);
        next += first.size + extra.size;
        if (is_end_mark(first))
            continue;

        struct member member = take_member(first, extra, &next);
        if (!stuffit_walk_visit(&walk, member, offset, get_be32(first, ENTRY_PARENT)))
            return false;

        if (awaited)
            awaited--;
        if (member.is_folder)
            awaited += get_be16(first, ENTRY_CHILD_COUNT);
    }
    return true;
}

const struct archive_format stuffit5_format = {
    .filesystem = {MAC_ARCHIVE_VOLUME_ENTRIES, .id = "stuffit", .title = "StuffIt archive"},
    .name = "StuffIt 5",
    .member_title = "member of a StuffIt archive",
    .recognise = recognise,
    .list = list,
    .unpack = stuffit_unpack,
};
