#include "compress/lzw.h"

#include "base/crc16.h"

enum {
    CHUNK = 4096,
    CLEAR_CODE = 0x100,
    FIRST_CODE = 0x101,
    CODES = 0x1000,
    NO_CODE = CODES,
    NARROWEST_CODE = 9,
    WIDEST_CODE = 12,
    RUN_SIZE = 3,
    LZW_2_PACKED = 0x8000,
    LZW_2_SIZE_MASK = 0x1FFF,
};

/* Each code stands for a string: that of its `prefix`, and then the byte `last`. */
struct table {
    unsigned next, previous;
    uint16_t prefix[CODES], length[CODES];
    uint8_t first[CODES], last[CODES];
};

static void reset(struct table *table)
{
    table->next = FIRST_CODE;
    table->previous = NO_CODE;
}

/* Codes widen one entry earlier than they have to. */
static unsigned read_code(const struct table *table, struct span packed, size_t *bit)
{
    unsigned width = NARROWEST_CODE;
    while (width < WIDEST_CODE && table->next + 1 >= 1U << width)
        width++;

    uint32_t window = get_le16(packed, *bit / 8) | (uint32_t)get_u8(packed, *bit / 8 + 2) << 16;
    unsigned code = (window >> (*bit % 8)) & ((1U << width) - 1);
    *bit += width;
    return code;
}

/* Adds the previous string and the first byte of this one, which may be the entry being added. */
static bool learn(struct table *table, unsigned code)
{
    unsigned previous = table->previous;
    table->previous = code;

    if (previous == NO_CODE || table->next == CODES)
        return code < table->next;
    if (code > table->next)
        return false;

    unsigned entry = table->next++;
    table->prefix[entry] = (uint16_t)previous;
    table->length[entry] = (uint16_t)(table->length[previous] + 1);
    table->first[entry] = table->first[previous];
    table->last[entry] = table->first[code];
    return true;
}

static bool unpack_codes(struct table *table, struct span *packed, struct span into)
{
    size_t bit = 0;
    for (size_t done = 0; done < into.size;) {
        unsigned code = read_code(table, *packed, &bit);
        if (bit > packed->size * 8)
            return false;
        if (code == CLEAR_CODE) {
            reset(table);
            continue;
        }

        if (!learn(table, code))
            return false;
        size_t length = table->length[code];
        if (!span_holds(into, done, length))
            return false;

        for (size_t left = length; left > 0; left--) {
            into.data[done + left - 1] = table->last[code];
            code = table->prefix[code];
        }
        done += length;
    }

    *packed = span_from(*packed, DIVIDE_UP(bit, 8));
    return true;
}

/* A run is the delimiter, the byte, and one less than its count. A chunk that runs would not have
 * made shorter has none. */
static bool unpack_runs(struct span runs, uint8_t delimiter, struct span chunk)
{
    bool has_runs = runs.size < CHUNK;
    size_t done = 0;

    for (size_t at = 0; at < runs.size;) {
        uint8_t byte = runs.data[at];
        size_t count = 1;
        if (has_runs && byte == delimiter) {
            byte = get_u8(runs, at + 1);
            count = get_u8(runs, at + 2) + 1U;
            at += RUN_SIZE;
        } else {
            at++;
        }

        if (!span_holds(chunk, done, count))
            return false;
        memset(chunk.data + done, byte, count);
        done += count;
    }
    return done == CHUNK;
}

struct chunk_header {
    size_t runs_size;
    bool is_coded; /* with LZW, on top of the runs */
};

static struct chunk_header take_chunk_header(enum lzw_version version, struct span *packed)
{
    size_t word = get_le16(*packed, 0);
    *packed = span_from(*packed, 2);

    if (version == LZW_1) {
        bool is_coded = get_u8(*packed, 0) != 0;
        *packed = span_from(*packed, 1);
        return (struct chunk_header){word, is_coded};
    }

    /* The size of the codes follows, which is not needed. */
    bool is_coded = word & LZW_2_PACKED;
    if (is_coded)
        *packed = span_from(*packed, 2);
    return (struct chunk_header){word & LZW_2_SIZE_MASK, is_coded};
}

static bool unpack_chunk(enum lzw_version version, struct table *table, struct span *packed,
                         uint8_t delimiter, struct span chunk)
{
    struct chunk_header header = take_chunk_header(version, packed);
    if (header.runs_size > CHUNK)
        return false;

    /* Only LZW/2 keeps its table, from one coded chunk to the next. */
    if (version == LZW_1 || !header.is_coded)
        reset(table);

    uint8_t room[CHUNK];
    struct span runs = span_of(room, header.runs_size);
    if (header.is_coded) {
        if (!unpack_codes(table, packed, runs))
            return false;
    } else {
        runs = span_slice(*packed, 0, header.runs_size);
        *packed = span_from(*packed, header.runs_size);
        if (runs.size < header.runs_size)
            return false;
    }
    return unpack_runs(runs, delimiter, chunk);
}

bool lzw_expand(enum lzw_version version, struct span packed, size_t size, struct buffer *content,
                struct error *error)
{
    struct table table = {0};
    for (unsigned byte = 0; byte < CLEAR_CODE; byte++) {
        table.first[byte] = (uint8_t)byte;
        table.last[byte] = (uint8_t)byte;
        table.length[byte] = 1;
    }
    reset(&table);

    /* LZW/1 starts with its CRC. Both then have a volume number and the delimiter. */
    uint16_t stored_crc = get_le16(packed, 0);
    size_t header_size = version == LZW_1 ? 4 : 2;
    uint8_t delimiter = get_u8(packed, header_size - 1);
    packed = span_from(packed, header_size);

    while (content->size < size) {
        struct span chunk = buffer_extend(content, CHUNK);
        if (!buffer_check(content, error))
            return false;
        if (!unpack_chunk(version, &table, &packed, delimiter, chunk)) {
            buffer_resize(content, content->size - CHUNK);
            return fail(error, EIO, "this ShrinkIt archive is corrupt or cut short");
        }
    }

    if (version == LZW_1 && crc16(0, buffer_span(content)) != stored_crc)
        return fail(error, EIO, "the data in this ShrinkIt archive fails its CRC");

    buffer_resize(content, size);
    return true;
}
