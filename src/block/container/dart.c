/* Apple's Disk Archive/Retrieval Tool: a floppy in chunks of 40 blocks and their tags, each packed
 * alone. It has no signature, but a table of lengths that must add up. */
#include "block/container/container.h"
#include "compress/lzhuf.h"

enum {
    METHOD = 0,
    DISK_TYPE = 1,
    KILOBYTES = 2,
    LENGTHS = 4,

    FEWEST_LENGTHS = 40,
    NOT_PACKED = 0xFFFF,
    CHUNK_DATA = 40 * BLOCK_SIZE,
    CHUNK_SIZE = CHUNK_DATA + 40 * 12,
};

enum { RUN_LENGTHS, LZH, STORED };

static size_t chunk_count(struct span head)
{
    return (size_t)get_be16(head, KILOBYTES) * 1024 / CHUNK_DATA;
}

static size_t header_size(struct span head)
{
    return LENGTHS + 2 * MAX(chunk_count(head), FEWEST_LENGTHS);
}

static bool is_packed(struct span head, size_t chunk)
{
    return get_u8(head, METHOD) != STORED && get_be16(head, LENGTHS + 2 * chunk) != NOT_PACKED;
}

static size_t packed_size(struct span head, size_t chunk)
{
    size_t length = get_be16(head, LENGTHS + 2 * chunk);
    if (!is_packed(head, chunk))
        return CHUNK_SIZE;
    return get_u8(head, METHOD) == RUN_LENGTHS ? 2 * length : length;
}

static bool dart_recognise(struct span head, uint64_t size)
{
    unsigned type = get_u8(head, DISK_TYPE);
    unsigned kilobytes = get_be16(head, KILOBYTES);
    bool is_gcr = type >= 1 && type <= 3 && (kilobytes == 400 || kilobytes == 800);
    bool is_mfm = type >= 16 && type <= 18 && (kilobytes == 720 || kilobytes == 1440);
    if (get_u8(head, METHOD) > STORED || !(is_gcr || is_mfm))
        return false;
    uint64_t total = header_size(head);
    for (size_t chunk = 0; chunk < chunk_count(head); chunk++) {
        if (!get_be16(head, LENGTHS + 2 * chunk))
            return false;
        total += packed_size(head, chunk);
    }
    /* One that is cut short is still named. A transfer may have padded it. */
    return size < total + 2 * BLOCK_SIZE;
}

/* A count of words to copy or, if it is negative, of times to repeat one. */
static bool expand_runs(struct span packed, struct span into)
{
    size_t done = 0;
    for (size_t at = 0; at + 2 <= packed.size && done < into.size;) {
        unsigned count = get_be16(packed, at);
        bool repeats = count & 0x8000;
        size_t size = 2 * (size_t)(repeats ? 0x10000 - count : count);
        struct span words = span_slice(packed, at + 2, repeats ? 2 : size);
        if (!span_holds(into, done, size) || words.size != (repeats ? 2 : size))
            return false;
        for (size_t end = done + size; done < end; done += words.size)
            span_put(into, done, words);
        at += 2 + words.size;
    }
    return done == into.size;
}

/* Appends the blocks to one buffer, and the tags to another. */
static bool expand(struct device *outer, struct span head, struct buffer *blocks,
                   struct buffer *tags)
{
    LOCAL_BUFFER(packed);
    uint8_t bytes[CHUNK_SIZE];
    uint64_t offset = header_size(head);
    for (size_t i = 0; i < chunk_count(head); offset += packed_size(head, i++)) {
        buffer_resize(&packed, 0);
        if (!device_load(outer, offset, packed_size(head, i), &packed))
            return fail_about(outer->error, "DART");
        struct span chunk = is_packed(head, i) ? SPAN(bytes) : buffer_span(&packed);
        bool ok = !is_packed(head, i) || (get_u8(head, METHOD) == LZH ? lzhuf_expand : expand_runs)(
                                             buffer_span(&packed), chunk);
        if (!ok)
            return fail(outer->error, EIO, "chunk %zu of this DART file is corrupt", i + 1);
        buffer_append(blocks, span_slice(chunk, 0, CHUNK_DATA));
        buffer_append(tags, span_from(chunk, CHUNK_DATA));
    }
    return buffer_check(tags, outer->error);
}

static bool dart_load_tags(struct device *device, struct buffer *tags)
{
    return device_load(device->below, device->size, (size_t)(device->below->size - device->size),
                       tags);
}

static struct device *dart_open(struct device *outer, struct span head)
{
    static const struct device_ops ops = {.read = slice_read, .load_tags = dart_load_tags};
    LOCAL_BUFFER(content);
    LOCAL_BUFFER(tags);
    if (!expand(outer, head, &content, &tags))
        return NULL;
    size_t size = content.size;
    if (size <= (size_t)800 * 1024 || !span_is_zero(buffer_span(&tags)))
        buffer_append(&content, buffer_span(&tags));
    struct device *whole = decoded_open(outer, &content, NULL);
    struct slice *blocks = whole ? slice_new(&ops, whole, 0, size) : NULL;
    if (whole && !blocks)
        device_pop(whole);
    if (!blocks)
        return NULL;
    blocks->device.order = ORDER_BLOCKS;
    return &blocks->device;
}

const struct container dart_container = {"DART", dart_recognise, dart_open, NULL};
