/* Unpacks a zip's member. No more is taken than the directory states, whatever the data says. */
#include "archive/zip_entry.h"
#include "base/crc32.h"
#include "block/container/container.h"

#include <zlib.h>

enum {
    HEADER_NAME_SIZE = 26,
    HEADER_EXTRA_SIZE = 28,
    HEADER_SIZE = 30,

    METHOD_STORED = 0,
    PIECE_SIZE = 32 * 1024,
};

static bool can_extract(const struct zip_member *member, struct error *error)
{
    if (member->is_encrypted)
        return fail(error, EIO, "this member of a ZIP archive is encrypted; unpack it first");
    if (member->size > EXPANSION_LIMIT)
        return container_too_large(error, "member of a ZIP archive");
    if (member->method != METHOD_STORED && member->method != Z_DEFLATED)
        return fail(error, EIO,
                    "this member of a ZIP archive is packed by method %u, which is not supported; "
                    "unpack it first",
                    member->method);
    return true;
}

static bool find_packed(struct reader archive, const struct zip_member *member,
                        struct reader *packed)
{
    uint8_t room[HEADER_SIZE];
    struct span header = SPAN(room);
    if (!reader_read(archive, member->header_offset, &header))
        return false;
    if (header.size < HEADER_SIZE || !span_has(header, 0, ZIP_HEADER_SIGNATURE))
        return zip_fail_as_corrupt(archive.error);

    uint64_t start = member->header_offset + HEADER_SIZE + get_le16(header, HEADER_NAME_SIZE) +
                     get_le16(header, HEADER_EXTRA_SIZE);
    *packed = reader_slice(archive, start, member->packed_size);
    return true;
}

/* Stops early, and does not fail, where the stream ends or is corrupt. */
static bool run_stream(z_stream *stream, struct reader packed, uint64_t size, struct spool *content)
{
    uint8_t in[PIECE_SIZE];
    uint8_t out[PIECE_SIZE];
    int status = Z_OK;

    while (status == Z_OK && content->size < size) {
        if (!stream->avail_in) {
            struct span piece = SPAN(in);
            if (!reader_read(packed, stream->total_in, &piece))
                return false;
            stream->next_in = in;
            stream->avail_in = (uInt)piece.size;
        }

        uInt room = (uInt)MIN(sizeof out, size - content->size);
        stream->next_out = out;
        stream->avail_out = room;
        status = inflate(stream, Z_NO_FLUSH);

        struct span made = span_of(out, room - stream->avail_out);
        if (made.size && !spool_write(content, content->size, made, packed.error))
            return false;
    }
    return true;
}

static bool inflate_start(struct reader packed, uint64_t size, struct spool *content)
{
    z_stream stream = {0};
    if (inflateInit2(&stream, -MAX_WBITS) != Z_OK)
        return fail_memory(packed.error);

    bool ok = run_stream(&stream, packed, size, content);
    inflateEnd(&stream);
    return ok;
}

static bool check_crc(struct reader content, uint32_t wanted)
{
    uint32_t crc = 0;
    if (!crc32_add_reader(&crc, content))
        return false;
    if (crc != wanted)
        return fail(content.error, EIO,
                    "this member of a ZIP archive is corrupt: it fails its CRC");
    return true;
}

/* Up to `size` bytes. */
static bool unpack_start(struct reader archive, const struct zip_member *member, uint64_t size,
                         struct spool *content)
{
    struct reader packed = {0};
    if (!can_extract(member, archive.error) || !find_packed(archive, member, &packed))
        return false;

    if (member->method == METHOD_STORED)
        return spool_fill(content, reader_slice(packed, 0, size));
    return inflate_start(packed, size, content);
}

bool zip_salvage(struct reader archive, const struct zip_member *member, struct spool *content)
{
    return unpack_start(archive, member, member->size, content);
}

static bool extract(struct reader archive, const struct zip_member *member, uint64_t size,
                    struct spool *content)
{
    if (member->is_cut)
        return fail(archive.error, EIO, "this member of a ZIP archive is cut short");
    if (!unpack_start(archive, member, size, content))
        return false;
    if (content->size < size)
        return zip_fail_as_corrupt(archive.error);

    if (size < member->size)
        return true;
    return check_crc(spool_reader(content, archive.error), member->crc);
}

bool zip_extract(struct reader archive, const struct zip_member *member, uint64_t most,
                 struct spool *content)
{
    if (!extract(archive, member, MIN(most, member->size), content)) {
        spool_free(content);
        return false;
    }
    return true;
}
