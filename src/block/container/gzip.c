#include "block/container/container.h"

#include <zlib.h>

enum { STEP = 64 * 1024, GZIP_WINDOW = 16 + MAX_WBITS, MOST_DEFLATE_SAVES = 1032 };

static bool gzip_recognise(struct span head, uint64_t size)
{
    (void)size;
    return span_has(head, 0, SPAN_OF_TEXT("\x1F\x8B\x08"));
}

/* Inflates `input` until it is used up or a member ends. Returns zlib's last status. `*total`
 * counts the output, and the work stops once that is over the limit. */
static int inflate_piece(z_stream *stream, struct span input, struct buffer *content,
                         uint64_t *total)
{
    uint8_t output[STEP];
    int status;
    stream->next_in = input.data;
    stream->avail_in = (uInt)input.size;

    do {
        stream->next_out = output;
        stream->avail_out = STEP;
        status = inflate(stream, Z_NO_FLUSH);

        size_t produced = STEP - stream->avail_out;
        *total += produced;
        if (*total > EXPANSION_LIMIT)
            break;
        if (content)
            buffer_append(content, span_of(output, produced));
    } while (status == Z_OK && stream->avail_out == 0);

    stream->next_out = NULL;
    return status;
}

/* Expands every member. With no `content` it only measures, so a bomb costs no memory. */
static bool expand(struct device *outer, z_stream *stream, struct buffer *content, bool *is_cut)
{
    uint8_t input[STEP];
    uint64_t offset = 0;
    uint64_t total = 0;

    inflateReset(stream);
    for (;;) {
        struct span piece = span_slice(SPAN(input), 0, outer->size - offset);
        if (!device_read(outer, offset, piece))
            return false;
        if (stream->total_in == 0 && !gzip_recognise(piece, 0))
            return true; /* padding after the last member */

        int status = inflate_piece(stream, piece, content, &total);
        if (total > EXPANSION_LIMIT)
            return container_too_large(outer->error, "gzip file");

        offset += piece.size - stream->avail_in;
        if (status == Z_STREAM_END) {
            inflateReset(stream);
            continue;
        }
        if (status != Z_OK && status != Z_BUF_ERROR)
            return fail(outer->error, EIO, "this gzip file is corrupt: %s",
                        stream->msg ? stream->msg : "it cannot be expanded");

        /* What came before a cut is good. */
        *is_cut = offset == outer->size;
        if (*is_cut)
            return true;
    }
}

static bool measure_and_expand(struct device *outer, z_stream *stream, struct buffer *content,
                               bool *is_cut)
{
    bool may_be_bomb = outer->size > EXPANSION_LIMIT / 4 / MOST_DEFLATE_SAVES;
    if (may_be_bomb && !expand(outer, stream, NULL, is_cut))
        return false;
    return expand(outer, stream, content, is_cut);
}

static struct device *gzip_open(struct device *outer, struct span head)
{
    (void)head;
    LOCAL_BUFFER(content);
    z_stream stream = {0};
    if (inflateInit2(&stream, GZIP_WINDOW) != Z_OK) {
        (void)fail_memory(outer->error);
        return NULL;
    }

    bool is_cut = false;
    bool ok = measure_and_expand(outer, &stream, &content, &is_cut);
    inflateEnd(&stream);
    if (!ok)
        return NULL;

    struct device *device = decoded_open(outer, &content, NULL);
    if (device)
        device->is_cut = is_cut;
    return device;
}

const struct container gzip_container = {"gzip", gzip_recognise, gzip_open, NULL};
