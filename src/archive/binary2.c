/* Binary II: ProDOS files one after another, each behind a header and padded to its size. A member
 * may be squeezed. A fork is found again by its header's offset, and by how it is stored. */
#include "archive/binary2.h"

#include "archive/volume.h"
#include "block/container/container.h"
#include "compress/squeeze.h"
#include "volume/metadata/type_names.h"

#include <strings.h>

#define SIGNATURE SPAN_OF_TEXT("\x0AGL")
#define SQUEEZED_SIGNATURE SPAN_OF_TEXT("\x76\xFF")
#define SQUEEZED_ENDING ".QQ"

enum {
    HEADER_ACCESS = 3,
    HEADER_TYPE = 4,
    HEADER_AUX_TYPE = 5,
    HEADER_MODIFIED = 10,
    HEADER_CREATED = 14,
    HEADER_ID = 18,
    HEADER_LENGTH = 20,
    HEADER_PATH = 23,
    HEADER_LENGTH_HIGH = 116,
    HEADER_FLAGS = 125,
    HEADER_FOLLOWING = 127, /* how many members come after this one */

    ID = 2,
    LONGEST_PATH = 64,
    IS_COMPRESSED = 0x80,
    IS_ENCRYPTED = 0x40,

    SQUEEZED_SUM = 2, /* of the bytes once they are expanded */
    SQUEEZED_NAME = 4,
};

enum storage { STORED, SQUEEZED };

/* ---- Headers ---- */

static bool is_header(struct span bytes)
{
    if (bytes.size < BINARY2_HEADER_SIZE)
        return false;
    return span_has(bytes, 0, SIGNATURE) && get_u8(bytes, HEADER_ID) == ID;
}

static bool is_folder(struct span header)
{
    return get_u8(header, HEADER_TYPE) == PRODOS_DIR;
}

/* A folder has a length, but no bytes follow its header. */
static uint64_t stored_size(struct span header)
{
    if (is_folder(header))
        return 0;
    return (uint64_t)get_u8(header, HEADER_LENGTH_HIGH) << 24 | get_le24(header, HEADER_LENGTH);
}

/* From this header to the next. */
static uint64_t extent(struct span header)
{
    return (1 + DIVIDE_UP(stored_size(header), BINARY2_HEADER_SIZE)) * BINARY2_HEADER_SIZE;
}

static struct reader stored_bytes(struct reader archive, uint64_t offset, struct span header)
{
    return reader_slice(archive, offset + BINARY2_HEADER_SIZE, stored_size(header));
}

bool binary2_has_one_member(struct span head, uint64_t size)
{
    if (!span_has(head, 0, SIGNATURE))
        return false;
    return get_u8(head, HEADER_FOLLOWING) == 0 || extent(head) >= size;
}

static bool binary2_recognise(struct span head, uint64_t size)
{
    (void)size;
    return is_header(head);
}

/* ---- Squeezed members ---- */

/* What follows the name in a squeezed file. */
static struct span squeezed_body(struct span file)
{
    size_t at = SQUEEZED_NAME;
    while (get_u8(file, at) != 0)
        at++;
    return span_from(file, at + 1);
}

static bool has_squeezed_ending(struct span path)
{
    size_t size = strlen(SQUEEZED_ENDING);
    if (path.size <= size)
        return false;
    return strncasecmp((const char *)path.data + path.size - size, SQUEEZED_ENDING, size) == 0;
}

/* If the member is squeezed, gives it the name and the size that it had before. Nothing records
 * that size, so it is counted; a corrupt member keeps its stored size, and fails when it is read.
 */
static bool describe_squeezed(struct reader bytes, struct span header, struct member *member)
{
    LOCAL_BUFFER(loaded);
    bool has_ending = has_squeezed_ending(member->path);
    bool is_marked = has_ending || (get_u8(header, HEADER_FLAGS) & IS_COMPRESSED);
    if (!is_marked || bytes.size > EXPANSION_LIMIT)
        return true;

    if (!reader_load(bytes, &loaded))
        return false;
    if (!span_has(buffer_span(&loaded), 0, SQUEEZED_SIGNATURE))
        return true;

    uint64_t size;
    if (squeeze_measure(squeezed_body(buffer_span(&loaded)), &size))
        member->forks[DATA_FORK].size = size;
    member->forks[DATA_FORK].number = SQUEEZED;
    if (has_ending)
        member->path.size -= strlen(SQUEEZED_ENDING);
    return true;
}

static uint16_t sum_of(struct span bytes)
{
    unsigned sum = 0;
    for (size_t i = 0; i < bytes.size; i++)
        sum += bytes.data[i];
    return (uint16_t)sum;
}

static bool unpack_squeezed(struct reader bytes, size_t size, struct spool *content)
{
    LOCAL_BUFFER(loaded);
    LOCAL_BUFFER(expanded);
    struct span output = buffer_extend(&expanded, size);
    if (!buffer_check(&expanded, bytes.error) || !reader_load(bytes, &loaded))
        return false;

    struct span file = buffer_span(&loaded);
    if (!squeeze_expand(squeezed_body(file), output))
        return fail(bytes.error, EIO, "this squeezed file is corrupt or cut short");
    if (sum_of(output) != get_le16(file, SQUEEZED_SUM))
        return fail(bytes.error, EIO, "this squeezed file fails its checksum");

    return spool_write(content, 0, output, bytes.error);
}

/* ---- Members ---- */

static wall_time get_date(struct span header, size_t at)
{
    return date_from_prodos(get_le16(header, at), get_le16(header, at + 2));
}

static struct metadata metadata_of(struct span header)
{
    struct metadata metadata = {.known = KNOWN_CREATED | KNOWN_MODIFIED,
                                .created = get_date(header, HEADER_CREATED),
                                .modified = get_date(header, HEADER_MODIFIED)};
    if (is_folder(header))
        return metadata;

    metadata.known |= KNOWN_ACCESS | KNOWN_PRODOS_TYPE;
    metadata.access = get_u8(header, HEADER_ACCESS);
    metadata.prodos_type = get_u8(header, HEADER_TYPE);
    metadata.aux_type = get_le16(header, HEADER_AUX_TYPE);
    return metadata_derive(&metadata, KNOWN_LOCK);
}

static bool visit_member(struct reader archive, uint64_t offset, struct span header,
                         struct listing *listing)
{
    struct span path = get_counted(header, HEADER_PATH, LONGEST_PATH);
    struct member member = {
        .path = path.size ? path : SPAN_OF_TEXT("UNKNOWN"),
        .encoding = PATH_MAC,
        .separator = '/',
        .is_folder = is_folder(header),
        .metadata = metadata_of(header),
        .forks[DATA_FORK] = {.size = stored_size(header), .offset = offset, .number = STORED}};

    if (!describe_squeezed(stored_bytes(archive, offset, header), header, &member))
        return false;
    return listing->visit(listing->context, &member);
}

/* The count of members that follow has only one byte, so it serves just to tell what is lost. */
static bool binary2_list(struct reader archive, struct listing *listing)
{
    for (uint64_t offset = 0;;) {
        uint8_t room[BINARY2_HEADER_SIZE];
        struct span header = SPAN(room);
        if (!reader_read(archive, offset, &header))
            return false;
        if (!is_header(header))
            return true;

        if (!visit_member(archive, offset, header, listing))
            return false;
        listing->lost = get_u8(header, HEADER_FOLLOWING);
        offset += extent(header);
    }
}

static bool binary2_unpack(struct reader archive, const struct packed_fork *packed,
                           struct spool *content)
{
    uint8_t room[BINARY2_HEADER_SIZE];
    struct span header = SPAN(room);
    if (!reader_read(archive, packed->offset, &header))
        return false;
    if (get_u8(header, HEADER_FLAGS) & IS_ENCRYPTED)
        return fail(archive.error, ENOTSUP, "this Binary II file is encrypted");

    struct reader bytes = stored_bytes(archive, packed->offset, header);
    if (packed->number == SQUEEZED)
        return unpack_squeezed(bytes, (size_t)packed->size, content);
    return spool_fill(content, reader_slice(bytes, 0, packed->size));
}

/* NAME#062000 then finds a file, as it does on ProDOS. */
static bool allows(uint8_t byte, size_t index)
{
    (void)index;
    return byte != '#';
}

const struct archive_format binary2_format = {
    .filesystem =
        {
            ARCHIVE_VOLUME_ENTRIES,
            .id = "binary2",
            .title = "Binary II archive",
            .file_names.allows = allows,
            .types = {.stored = KNOWN_PRODOS_TYPE,
                      .parse = type_parse_prodos,
                      .advice = "give a ProDOS type",
                      .text_ending = ".txt"},
            .fold = fold_ascii,
        },
    .name = "Binary II",
    .member_title = "Binary II file",
    .recognise = binary2_recognise,
    .list = binary2_list,
    .unpack = binary2_unpack,
};
