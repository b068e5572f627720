#include "base/reader.h"

#include "base/interrupt.h"
#include "base/io.h"

enum { PIECE_SIZE = 1 << 20 };

static bool read_memory(const struct reader *reader, uint64_t offset, struct span into)
{
    memcpy(into.data, (const uint8_t *)reader->source + offset, into.size);
    return true;
}

struct reader reader_of_span(struct span bytes, struct error *error)
{
    return (struct reader){
        .read = read_memory, .source = bytes.data, .size = bytes.size, .error = error};
}

static bool read_file(const struct reader *reader, uint64_t offset, struct span into)
{
    if (!read_at(reader->number, offset, into))
        return fail_system(reader->error, "cannot read it");
    return true;
}

struct reader reader_of_file(int descriptor, uint64_t size, struct error *error)
{
    return (struct reader){.read = read_file, .number = descriptor, .size = size, .error = error};
}

struct reader reader_slice(struct reader reader, uint64_t at, uint64_t size)
{
    at = MIN(at, reader.size);
    reader.start += at;
    reader.size = MIN(size, reader.size - at);
    return reader;
}

bool reader_read(struct reader reader, uint64_t offset, struct span *into)
{
    if (!interrupt_check(reader.error))
        return false;

    reader = reader_slice(reader, offset, into->size);
    into->size = (size_t)reader.size;
    if (!into->size)
        return true;

    return reader.read(&reader, reader.start, *into);
}

uint64_t reader_skip_zeros(struct reader reader, uint64_t offset)
{
    if (reader.skip_zeros && offset < reader.size)
        offset = reader.skip_zeros(&reader, reader.start + offset) - reader.start;
    return MIN(offset, reader.size);
}

bool reader_load(struct reader reader, struct buffer *into)
{
    if (!reader.size)
        return true;

    struct span room = buffer_extend(into, (size_t)reader.size);
    if (!buffer_check(into, reader.error))
        return false;
    return reader_read(reader, 0, &room);
}

bool reader_equal(struct reader a, struct reader b)
{
    if (a.size != b.size)
        return false;

    uint8_t bytes[2][16 * 1024];
    for (uint64_t at = 0; at < a.size; at += sizeof bytes[0]) {
        struct span left = SPAN(bytes[0]);
        struct span right = SPAN(bytes[1]);
        if (!reader_read(a, at, &left) || !reader_read(b, at, &right))
            return false;
        if (!span_equal(left, right))
            return false;
    }
    return true;
}

bool reader_each(struct reader reader, piece_taker *take, void *context)
{
    if (!reader.size)
        return true;

    /* One piece that is in memory already needs no copy. */
    if (reader.read == read_memory && reader.size <= PIECE_SIZE) {
        const uint8_t *start = (const uint8_t *)reader.source + reader.start;
        return take(context, 0, span_of(start, (size_t)reader.size));
    }

    LOCAL_BUFFER(piece);
    for (uint64_t at = 0; at < reader.size; at += PIECE_SIZE) {
        buffer_resize(&piece, 0);
        if (!reader_load(reader_slice(reader, at, PIECE_SIZE), &piece))
            return false;
        if (!take(context, at, buffer_span(&piece)))
            return false;
    }
    return true;
}

struct destination {
    int descriptor;
    const char *name;
    struct error *error;
};

static bool send_piece(void *context, uint64_t offset, struct span piece)
{
    const struct destination *to = context;
    (void)offset;

    if (!write_all(to->descriptor, piece))
        return fail_system(to->error, "cannot write %s", to->name);
    return true;
}

bool reader_send(struct reader reader, int descriptor, const char *name)
{
    struct destination to = {descriptor, name, reader.error};
    return reader_each(reader, send_piece, &to);
}
