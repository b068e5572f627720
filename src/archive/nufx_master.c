/* Finding the master header, with which a ShrinkIt archive starts. Other bytes may come before it,
 * but a disk or another archive that merely holds a ShrinkIt archive must not be taken for one. */
#include "archive/binary2.h"
#include "archive/format.h"
#include "archive/nufx.h"
#include "base/crc16.h"
#include "block/container/container.h"

#define MASTER_SIGNATURE SPAN_OF_TEXT("\x4E\xF5\x46\xE9\x6C\xE5")

enum {
    MASTER_CRC = 0x06,
    MASTER_RECORDS = 0x08,
    MASTER_LENGTH = 0x26, /* of the whole archive */
    MASTER_SIZE = 0x30,

    LONGEST_JUNK = 1024,    /* no more than a disk's boot blocks, which hold no file */
    LONGEST_PADDING = 128,  /* that XMODEM adds */
    LONGEST_PREFIX = 16384, /* room for a self-extractor in Binary II */
};

static bool is_master(struct span bytes)
{
    if (!span_has(bytes, 0, MASTER_SIGNATURE) || bytes.size < MASTER_SIZE)
        return false;

    struct span covered = span_slice(bytes, MASTER_RECORDS, MASTER_SIZE - MASTER_RECORDS);
    return crc16(0, covered) == get_le16(bytes, MASTER_CRC);
}

/* The offset of the first sound master header, or the size of `head`. It must count some records,
 * as a stray signature with zeros after it passes the CRC. */
static size_t find_master(struct span head)
{
    for (size_t at = 0; at < head.size; at++) {
        if (head.data[at] != MASTER_SIGNATURE.data[0])
            continue;
        if (is_master(span_from(head, at)) && get_le32(head, at + MASTER_RECORDS) > 0)
            return at;
    }
    return head.size;
}

/* The program that GS/ShrinkIt puts in front is known by the header of its first OMF segment. */
static bool is_self_extractor(struct span head)
{
    enum { SEGMENT_LENGTH = 0, NUMBER_SIZE = 14, EXTRACTOR_LENGTH = 0x2EA2 };

    return get_le32(head, SEGMENT_LENGTH) == EXTRACTOR_LENGTH && get_u8(head, NUMBER_SIZE) == 4;
}

static bool is_text(struct span bytes)
{
    for (size_t i = 0; i < bytes.size; i++) {
        uint8_t byte = bytes.data[i];
        bool is_spacing = byte == '\t' || byte == '\n' || byte == '\r';
        if (byte < ' ' && !is_spacing)
            return false;
    }
    return bytes.size > 0 && bytes.data[0] <= '~';
}

/* Whether the file starts as something does that may hold an archive as it is. */
static bool is_other_format(struct span head, uint64_t size)
{
    static const struct archive_format *const others[] = {&zip_format, &stuffit_format,
                                                          &stuffit5_format, &binary2_format};

    /* MacBinary and AppleSingle start with 0, and Compact Pro and boot sectors with 1. */
    if (get_u8(head, 0) <= 1 || gzip_container.recognise(head, size))
        return true;

    for (size_t i = 0; i < COUNT(others); i++)
        if (others[i]->recognise(head, size))
            return true;
    return false;
}

/* Text, such as mail headers, may be long. Anything else is short, and nothing follows the archive.
 */
static bool is_behind_header(struct span head, uint64_t size)
{
    if (is_other_format(head, size))
        return false;

    size_t at = find_master(head);
    if (at == head.size)
        return false;
    if (is_text(span_slice(head, 0, at)))
        return true;

    uint64_t end = (uint64_t)at + get_le32(head, at + MASTER_LENGTH);
    return at <= LONGEST_JUNK && end + LONGEST_PADDING >= size;
}

static size_t binary2_size(struct span head, uint64_t size)
{
    return binary2_has_one_member(head, size) ? BINARY2_HEADER_SIZE : 0;
}

bool nufx_recognise(struct span head, uint64_t size)
{
    struct span content = span_from(head, binary2_size(head, size));

    if (span_has(content, 0, MASTER_SIGNATURE) || is_self_extractor(content))
        return true;
    return is_behind_header(head, size);
}

bool nufx_begin(struct reader archive, uint64_t *first, uint32_t *count)
{
    uint8_t room[LONGEST_PREFIX + MASTER_SIZE];
    struct span head = SPAN(room);
    if (!reader_read(archive, 0, &head))
        return false;

    /* A search past a damaged header might find an archive that this one holds. */
    size_t at = binary2_size(head, archive.size);
    if (!span_has(head, at, MASTER_SIGNATURE))
        at = find_master(head);
    if (!is_master(span_from(head, at)))
        return fail(archive.error, EIO,
                    "a header in this ShrinkIt archive is cut short or fails its CRC");

    *first = at + MASTER_SIZE;
    *count = get_le32(head, at + MASTER_RECORDS);
    return true;
}
