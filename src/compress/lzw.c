#include "compress/lzw.h"

#include "base/crc16.h"

enum {
    CHUNK = 4096,
    CLEAR_CODE = 0x100,
    FIRST_CODE = 0x101,
    CODES = 0x1000,
    NO_CODE = CODES,
    LZW_2_PACKED = 0x8000,
    LZW_2_SIZE_MASK = 0x1FFF,
};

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
    unsigned width = 9;
    while (width < 12 && table->next + 1 >= 1U << width)
        width++;
    uint32_t window = get_le16(packed, *bit / 8) | (uint32_t)get_u8(packed, *bit / 8 + 2) << 16;
    unsigned code = window >> *bit % 8 & ((1U << width) - 1);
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
        if (!learn(table, code) || !span_holds(into, done, table->length[code]))
            return false;
        size_t length = table->length[code];
        for (size_t i = length; i-- > 0; code = table->prefix[code])
            into.data[done + i] = table->last[code];
        done += length;
    }
    *packed = span_from(*packed, DIVIDE_UP(bit, 8));
    return true;
}

/* A run is the delimiter, the byte, and one less than its count. */
static bool unpack_runs(struct span runs, uint8_t delimiter, struct span chunk)
{
    size_t done = 0;
    for (size_t at = 0; at < runs.size;) {
        bool run = runs.size < CHUNK && runs.data[at] == delimiter;
        size_t count = run ? get_u8(runs, at + 2) + 1U : 1;
        if (!span_holds(chunk, done, count))
            return false;
        memset(chunk.data + done, get_u8(runs, at + run), count);
        done += count;
        at += run ? 3 : 1;
    }
    return done == CHUNK;
}

static bool unpack_chunk(enum lzw_version version, struct table *table, struct span *packed,
                         uint8_t delimiter, struct span chunk)
{
    uint8_t bytes[CHUNK];
    size_t word = get_le16(*packed, 0);
    size_t size = version == LZW_1 ? word : word & LZW_2_SIZE_MASK;
    bool coded = version == LZW_1 ? get_u8(*packed, 2) != 0 : (word & LZW_2_PACKED) != 0;
    *packed = span_from(*packed, version == LZW_1 ? 3 : coded ? 4 : 2);
    if (size > CHUNK)
        return false;
    if (version == LZW_1 || !coded)
        reset(table);
    if (coded)
        return unpack_codes(table, packed, span_of(bytes, size)) &&
               unpack_runs(span_of(bytes, size), delimiter, chunk);
    struct span runs = span_slice(*packed, 0, size);
    *packed = span_from(*packed, size);
    return runs.size == size && unpack_runs(runs, delimiter, chunk);
}

bool lzw_expand(enum lzw_version version, struct span packed, size_t size, struct buffer *content,
                struct error *error)
{
    struct table table = {0};
    for (unsigned byte = 0; byte < CLEAR_CODE; byte++) {
        table.first[byte] = table.last[byte] = (uint8_t)byte;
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
        if (!unpack_chunk(version, &table, &packed, delimiter, chunk))
            return fail(error, EIO, "this ShrinkIt archive is corrupt or cut short");
    }
    if (version == LZW_1 && crc16(0, buffer_span(content)) != stored_crc)
        return fail(error, EIO, "the data in this ShrinkIt archive fails its CRC");
    buffer_resize(content, size);
    return true;
}
