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
    WORD_SIZE = 2,

    BLOCK_TAG_SIZE = 12,
    CHUNK_BLOCKS = 40,
    CHUNK_DATA = CHUNK_BLOCKS * BLOCK_SIZE,
    CHUNK_SIZE = CHUNK_BLOCKS * (BLOCK_SIZE + BLOCK_TAG_SIZE),
    LARGEST_GCR_DISK = 800 * 1024,
    MOST_PADDING = 2 * BLOCK_SIZE,
};

enum method { RUN_LENGTHS, LZH, STORED };

enum { FIRST_GCR_TYPE = 1, LAST_GCR_TYPE = 3, FIRST_MFM_TYPE = 16, LAST_MFM_TYPE = 18 };

static size_t chunk_count(struct span head)
{
    return (size_t)get_be16(head, KILOBYTES) * 1024 / CHUNK_DATA;
}

static size_t header_size(struct span head)
{
    return LENGTHS + WORD_SIZE * MAX(chunk_count(head), FEWEST_LENGTHS);
}

static size_t listed_length(struct span head, size_t chunk)
{
    return get_be16(head, LENGTHS + WORD_SIZE * chunk);
}

static bool is_packed(struct span head, size_t chunk)
{
    return get_u8(head, METHOD) != STORED && listed_length(head, chunk) != NOT_PACKED;
}

static size_t packed_size(struct span head, size_t chunk)
{
    if (!is_packed(head, chunk))
        return CHUNK_SIZE;

    size_t length = listed_length(head, chunk);
    return get_u8(head, METHOD) == RUN_LENGTHS ? WORD_SIZE * length : length;
}

static bool names_a_floppy(struct span head)
{
    unsigned type = get_u8(head, DISK_TYPE);
    unsigned kilobytes = get_be16(head, KILOBYTES);

    if (type >= FIRST_GCR_TYPE && type <= LAST_GCR_TYPE)
        return kilobytes == 400 || kilobytes == 800;
    if (type >= FIRST_MFM_TYPE && type <= LAST_MFM_TYPE)
        return kilobytes == 720 || kilobytes == 1440;
    return false;
}

static bool dart_recognise(struct span head, uint64_t size)
{
    if (get_u8(head, METHOD) > STORED || !names_a_floppy(head))
        return false;

    uint64_t total = header_size(head);
    for (size_t chunk = 0; chunk < chunk_count(head); chunk++) {
        if (!listed_length(head, chunk))
            return false;
        total += packed_size(head, chunk);
    }

    /* One that is cut short is still named. A transfer may have padded it. */
    return size < total + MOST_PADDING;
}

/* A count of words to copy or, if it is negative, of times to repeat one. */
static bool expand_runs(struct span packed, struct span into)
{
    size_t done = 0;
    size_t at = 0;

    while (at + WORD_SIZE <= packed.size && done < into.size) {
        unsigned count = get_be16(packed, at);
        bool repeats = count & 0x8000;
        if (repeats)
            count = 0x10000 - count;
        at += WORD_SIZE;

        size_t size = (size_t)count * WORD_SIZE;
        size_t stored_size = repeats ? WORD_SIZE : size;
        if (!span_holds(into, done, size) || !span_holds(packed, at, stored_size))
            return false;

        struct span words = span_slice(packed, at, stored_size);
        for (size_t end = done + size; done < end; done += stored_size)
            span_put(into, done, words);
        at += stored_size;
    }
    return done == into.size;
}

static bool unpack_chunk(struct span head, size_t chunk, struct span packed, struct span into)
{
    if (!is_packed(head, chunk)) {
        span_put(into, 0, packed);
        return true;
    }

    if (get_u8(head, METHOD) == LZH)
        return lzhuf_expand(packed, into);
    return expand_runs(packed, into);
}

/* Appends the blocks to one buffer, and the tags to another. */
static bool expand(struct device *outer, struct span head, struct buffer *blocks,
                   struct buffer *tags)
{
    LOCAL_BUFFER(packed);
    uint8_t chunk[CHUNK_SIZE];
    uint64_t offset = header_size(head);

    for (size_t i = 0; i < chunk_count(head); i++) {
        buffer_resize(&packed, 0);
        if (!device_load(outer, offset, packed_size(head, i), &packed))
            return fail_about(outer->error, "DART");
        offset += packed.size;

        if (!unpack_chunk(head, i, buffer_span(&packed), SPAN(chunk)))
            return fail(outer->error, EIO, "chunk %zu of this DART file is corrupt", i + 1);
        buffer_append(blocks, span_slice(SPAN(chunk), 0, CHUNK_DATA));
        buffer_append(tags, span_from(SPAN(chunk), CHUNK_DATA));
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

    /* The tags lie after the blocks, outside the slice. An MFM disk's blank ones are only filler.
     */
    size_t size = content.size;
    if (size <= LARGEST_GCR_DISK || !span_is_zero(buffer_span(&tags)))
        buffer_append(&content, buffer_span(&tags));

    struct device *whole = decoded_open(outer, &content, NULL);
    if (!whole)
        return NULL;

    struct slice *blocks = slice_new(&ops, whole, 0, size);
    if (!blocks) {
        device_pop(whole);
        return NULL;
    }
    blocks->device.order = ORDER_BLOCKS;
    return &blocks->device;
}

const struct container dart_container = {"DART", dart_recognise, dart_open, NULL};
