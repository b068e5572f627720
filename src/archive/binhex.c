/* BinHex 4, as an archive of one file. Once decoded, it is a header, the data fork and the resource
 * fork, each with a CRC after it. */
#include "archive/binhex_text.h"
#include "archive/volume.h"
#include "archive/wrappers.h"
#include "base/crc16.h"

#define NOTICE SPAN_OF_TEXT("(This file must be converted with BinHex")

enum {
    NAME_LIMIT = 63,
    CRC_SIZE = 2,
    MOST_COLONS = 256, /* that are tried as the start of the data */

    /* From the end of the name. */
    FIELD_FINDER_INFO = 1,
    FINDER_FIELDS = 10, /* the type, the creator and the flags */
    FIELD_DATA_SIZE = 11,
    FIELD_RESOURCE_SIZE = 15,
    FIELDS_SIZE = 19 + CRC_SIZE,
};

/* ---- The header ---- */

struct header {
    uint8_t bytes[1 + NAME_LIMIT + FIELDS_SIZE];
    size_t size;
    uint64_t text_offset; /* just past the opening colon */
};

static bool copy_to_header(void *context, uint64_t offset, struct span piece)
{
    struct header *header = context;

    span_put(SPAN(header->bytes), offset, piece);
    return true;
}

static bool decode_header(struct span text, struct header *header)
{
    enum { ENOUGH_TEXT = 512 };
    struct error ignored;
    struct reader reader = reader_of_span(span_slice(text, 0, ENOUGH_TEXT), &ignored);

    if (!binhex_decode(reader, 0, 1, copy_to_header, header))
        return false;
    size_t name_length = header->bytes[0];
    if (name_length < 1 || name_length > NAME_LIMIT)
        return false;

    header->size = 1 + name_length + FIELDS_SIZE;
    if (!binhex_decode(reader, 0, header->size, copy_to_header, header))
        return false;
    return crc16(0, span_of(header->bytes, header->size)) == 0;
}

/* Only text may come before the data. So a disk that holds a BinHex file is not taken for one. */
static struct span leading_text(struct span head)
{
    const uint8_t *zero = memchr(head.data, 0, head.size);
    return zero ? span_slice(head, 0, (size_t)(zero - head.data)) : head;
}

/* The offset of the first line from `at` on that starts so, but for blanks; or the text's size. */
static size_t find_line(struct span text, size_t at, struct span start)
{
    for (bool starts_line = at == 0; at < text.size; at++) {
        uint8_t character = text.data[at];
        if (starts_line && span_has(text, at, start))
            return at;

        if (character != ' ' && character != '\t')
            starts_line = character == '\r' || character == '\n';
    }
    return text.size;
}

/* The notice is worded in several ways, or left out. What marks the data is the header's CRC. */
static bool find_header(struct span text, struct header *header)
{
    size_t at = 0;

    for (unsigned tried = 0; tried < MOST_COLONS; tried++) {
        at = find_line(text, at, SPAN_OF_TEXT(":")) + 1;
        if (at > text.size)
            return false;

        header->text_offset = at;
        if (decode_header(span_from(text, at), header))
            return true;
    }
    return false;
}

static bool recognise(struct span head, uint64_t size)
{
    struct span text = leading_text(head);
    struct header header = {0};
    (void)size;

    return find_header(text, &header) || find_line(text, 0, NOTICE) < text.size;
}

static bool list(struct reader wrapper, struct listing *listing)
{
    LOCAL_BUFFER(head);
    struct header header = {0};

    if (!reader_load(reader_slice(wrapper, 0, LONGEST_WRAPPER_HEAD), &head))
        return false;
    if (!find_header(leading_text(buffer_span(&head)), &header))
        return fail(wrapper.error, EINVAL,
                    "this BinHex file's header is damaged, or is not that of BinHex 4");

    struct span name = get_counted(SPAN(header.bytes), 0, NAME_LIMIT);
    struct span fields = span_from(SPAN(header.bytes), 1 + name.size);
    struct member member = {
        .path = name,
        .metadata = {.created = NO_DATE, .modified = NO_DATE, .known = KNOWN_FINDER_INFO}};
    span_put(SPAN(member.metadata.finder_info), 0,
             span_slice(fields, FIELD_FINDER_INFO, FINDER_FIELDS));

    /* A fork's `number` is where it starts in the decoded bytes. */
    uint64_t data_size = get_be32(fields, FIELD_DATA_SIZE);
    member.forks[DATA_FORK] = (struct packed_fork){
        .size = data_size, .offset = header.text_offset, .number = header.size};
    member.forks[RESOURCE_FORK] =
        (struct packed_fork){.size = get_be32(fields, FIELD_RESOURCE_SIZE),
                             .offset = header.text_offset,
                             .number = header.size + data_size + CRC_SIZE};
    return listing->visit(listing->context, &member);
}

/* ---- The forks ---- */

struct unpacking {
    struct spool *content;
    uint64_t size;
    uint16_t crc; /* of a fork and its CRC together, which is 0 */
    struct error *error;
};

static bool add_to_fork(void *context, uint64_t offset, struct span piece)
{
    struct unpacking *self = context;

    self->crc = crc16(self->crc, piece);
    if (offset >= self->size)
        return true;
    return spool_write(self->content, offset, span_slice(piece, 0, self->size - offset),
                       self->error);
}

static bool unpack(struct reader wrapper, const struct packed_fork *packed, struct spool *content)
{
    struct unpacking unpacking = {.content = content, .size = packed->size, .error = wrapper.error};
    struct reader text = reader_slice(wrapper, packed->offset, wrapper.size);

    if (!binhex_decode(text, packed->number, packed->size + CRC_SIZE, add_to_fork, &unpacking))
        return false;
    if (unpacking.crc != 0)
        return fail(wrapper.error, EIO, "this BinHex file is damaged: its checksum is wrong");
    return true;
}

const struct archive_format binhex_format = {
    .filesystem = {MAC_ARCHIVE_VOLUME_ENTRIES, .id = "binhex", .title = "BinHex file"},
    .name = "BinHex",
    .member_title = "BinHex file",
    .is_wrapper = true,
    .recognise = recognise,
    .list = list,
    .unpack = unpack,
};
