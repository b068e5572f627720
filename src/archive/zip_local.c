#include "archive/zip_local.h"

#include "archive/zip_entry.h"
#include "base/crc32.h"
#include "block/container/container.h"

#include <zlib.h>

#define DESCRIPTOR_SIGNATURE SPAN_OF_TEXT("PK\x07\x08")

enum {
    SIGNATURE_SIZE = 4,

    HEADER_FLAGS = 6,
    HEADER_NAME_SIZE = 26,
    HEADER_EXTRA_SIZE = 28,
    HEADER_SIZE = 30,
    FLAG_DESCRIPTOR = 8, /* the CRC and the sizes were not known yet, and follow the bytes */

    /* These count from the end of the descriptor's signature, which is optional. */
    DESCRIPTOR_CRC = 0,
    DESCRIPTOR_PACKED_SIZE = 4,
    DESCRIPTOR_UNPACKED_SIZE = 8,
    DESCRIPTOR_SIZE = 12,
    WIDE_DESCRIPTOR_SIZE = 20,

    METHOD_STORED = 0,
    PIECE_SIZE = 32 * 1024,
    LIKELY_RATIO = 16, /* more than deflate saves on a whole collection */
};

struct zip_walk zip_walk_from(struct reader archive, uint64_t offset)
{
    struct zip_walk walk = {archive, offset, EXPANSION_LIMIT + archive.size * LIKELY_RATIO};
    uint8_t room[SIGNATURE_SIZE];
    struct span start = SPAN(room);

    if (reader_read(archive, offset, &start) && zip_starts_with_mark(start))
        walk.offset += SIGNATURE_SIZE;
    return walk;
}

/* ---- The header ---- */

/* An entry has a header's fields, with more before and after them, which are left as zeros. */
static bool load_as_entry(struct reader archive, uint64_t offset, struct span header,
                          struct buffer *entry)
{
    enum { FIELDS_BEFORE = 2, FIELDS_AFTER = 14 };
    uint8_t zeros[FIELDS_AFTER] = {0};

    size_t rest_size =
        (size_t)get_le16(header, HEADER_NAME_SIZE) + get_le16(header, HEADER_EXTRA_SIZE);
    struct reader rest = reader_slice(archive, offset + HEADER_SIZE, rest_size);
    if (rest.size < rest_size)
        return true;

    buffer_append(entry, ZIP_ENTRY_SIGNATURE);
    buffer_append(entry, span_of(zeros, FIELDS_BEFORE));
    buffer_append(entry, span_from(header, SIGNATURE_SIZE));
    buffer_append(entry, span_of(zeros, FIELDS_AFTER));
    if (!reader_load(rest, entry))
        return false;
    return buffer_check(entry, archive.error);
}

/* ---- A member whose header does not say where it ends ---- */

static bool measure_stream(z_stream *stream, struct reader rest, uint64_t *budget,
                           struct zip_member *member)
{
    uint8_t in[PIECE_SIZE];
    uint8_t out[PIECE_SIZE];
    uint64_t taken = 0;
    int status = Z_OK;

    member->size = 0;
    member->crc = 0;
    while (status == Z_OK && *budget) {
        if (!stream->avail_in) {
            struct span piece = SPAN(in);
            if (!reader_read(rest, taken, &piece))
                return false;
            stream->next_in = in;
            stream->avail_in = (uInt)piece.size;
            taken += piece.size;
        }

        stream->next_out = out;
        stream->avail_out = sizeof out;
        status = inflate(stream, Z_NO_FLUSH);

        size_t made = sizeof out - stream->avail_out;
        member->size += made;
        member->crc = crc32_add(member->crc, span_of(out, made));
        *budget -= MIN(*budget, made);
    }

    member->packed_size = taken - stream->avail_in;
    member->is_cut = status != Z_STREAM_END;
    return true;
}

/* A deflated stream knows its own end. */
static bool measure_by_inflating(struct reader rest, uint64_t *budget, struct zip_member *member)
{
    z_stream stream = {0};
    if (inflateInit2(&stream, -MAX_WBITS) != Z_OK)
        return fail_memory(rest.error);

    bool ok = measure_stream(&stream, rest, budget, member);
    inflateEnd(&stream);
    return ok;
}

/* Any other member ends at the first descriptor that states its own distance from the start. */
static bool measure_by_searching(struct reader rest, struct zip_member *member)
{
    enum { SOUGHT_SIZE = SIGNATURE_SIZE + DESCRIPTOR_SIZE, STEP = 4096 };
    uint8_t room[STEP + SOUGHT_SIZE - 1];

    for (uint64_t offset = 0; offset < rest.size; offset += STEP) {
        struct span piece = SPAN(room);
        if (!reader_read(rest, offset, &piece))
            return false;

        for (size_t at = 0; at + SOUGHT_SIZE <= piece.size; at++) {
            if (piece.data[at] != 'P' || !span_has(piece, at, DESCRIPTOR_SIGNATURE))
                continue;
            struct span fields = span_from(piece, at + SIGNATURE_SIZE);
            if (get_le32(fields, DESCRIPTOR_PACKED_SIZE) != offset + at)
                continue;

            bool is_plain = member->method == METHOD_STORED && !member->is_encrypted;
            member->packed_size = offset + at;
            member->size = is_plain ? offset + at : get_le32(fields, DESCRIPTOR_UNPACKED_SIZE);
            return true;
        }
    }

    member->packed_size = rest.size;
    member->size = rest.size;
    member->is_cut = true;
    return true;
}

/* Takes the CRC, if the cut has spared it. Only what follows shows how wide the sizes are. */
static bool pass_descriptor(struct zip_walk *walk, struct zip_member *member)
{
    uint8_t room[SIGNATURE_SIZE + WIDE_DESCRIPTOR_SIZE];
    struct span fields = SPAN(room);
    if (!reader_read(walk->archive, walk->offset, &fields))
        return false;

    if (span_has(fields, 0, DESCRIPTOR_SIGNATURE)) {
        fields = span_from(fields, SIGNATURE_SIZE);
        walk->offset += SIGNATURE_SIZE;
    }
    if (span_holds(fields, DESCRIPTOR_CRC, sizeof member->crc))
        member->crc = get_le32(fields, DESCRIPTOR_CRC);

    bool is_narrow = span_has(fields, DESCRIPTOR_SIZE, ZIP_HEADER_SIGNATURE);
    walk->offset += is_narrow ? DESCRIPTOR_SIZE : WIDE_DESCRIPTOR_SIZE;
    return true;
}

/* ---- Walking ---- */

/* Moves from the start of a member's bytes to the next header. */
static bool pass_bytes(struct zip_walk *walk, bool has_descriptor, struct zip_member *member)
{
    struct reader rest = reader_slice(walk->archive, walk->offset, walk->archive.size);

    bool can_inflate = member->method == Z_DEFLATED && !member->is_encrypted;
    if (has_descriptor) {
        bool ok = can_inflate ? measure_by_inflating(rest, &walk->budget, member)
                              : measure_by_searching(rest, member);
        if (!ok)
            return false;
    }

    if (member->is_cut || member->packed_size > rest.size) {
        member->is_cut = true;
        walk->offset = walk->archive.size;
        return true;
    }

    walk->offset += member->packed_size;
    return has_descriptor ? pass_descriptor(walk, member) : true;
}

bool zip_walk_next(struct zip_walk *walk, struct buffer *entry, struct zip_member *member)
{
    uint8_t room[HEADER_SIZE];
    struct span header = SPAN(room);

    buffer_resize(entry, 0);
    if (!reader_read(walk->archive, walk->offset, &header))
        return false;
    if (header.size < HEADER_SIZE || !span_has(header, 0, ZIP_HEADER_SIGNATURE))
        return true;
    if (get_le16(header, HEADER_NAME_SIZE) == 0)
        return true; /* a signature and zeros are no member */
    if (!load_as_entry(walk->archive, walk->offset, header, entry))
        return false;
    if (!entry->size)
        return true;

    *member = zip_entry_describe(buffer_span(entry));
    member->entry_offset = ZIP_NO_ENTRY;
    member->header_offset = walk->offset;

    walk->offset += (uint64_t)HEADER_SIZE + get_le16(header, HEADER_NAME_SIZE) +
                    get_le16(header, HEADER_EXTRA_SIZE);
    if (!pass_bytes(walk, get_le16(header, HEADER_FLAGS) & FLAG_DESCRIPTOR, member))
        return false;

    /* It would pass for an empty file. */
    if (member->is_cut && !member->size)
        buffer_resize(entry, 0);
    return true;
}
