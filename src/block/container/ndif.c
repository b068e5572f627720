/* Disk Copy 6's New Disk Image Format: a data fork of chunks, with their map in the resource fork.
 * A chunk is unpacked when it is read. */
#include "block/container/container.h"
#include "block/container/crc32_table.h"
#include "block/container/ndif_map.h"
#include "compress/adc.h"

enum {
    KEPT_CHUNKS = 4, /* so that a catalog and a file can be read in turns */
    LARGEST_PACKED_CHUNK = 16 << 20,

    /* It is CRC-32's, but not reversed as it should be. So Apple calls the sum CRC28. */
    POLYNOMIAL = 0x04C11DB7,
};

struct unpacked {
    uint64_t start;
    struct buffer bytes; /* empty if this holds no chunk */
    bool is_corrupt;     /* remembered, as a check asks for each of its blocks */
};

struct ndif {
    struct device device;
    struct buffer map;
    struct unpacked kept[KEPT_CHUNKS]; /* the last one used comes first */
};

static struct span map_of(const struct device *device)
{
    return buffer_span(&((const struct ndif *)device)->map);
}

/* ---- Reading ---- */

static bool fail_chunk(struct device *device, struct ndif_chunk chunk, const char *flaw)
{
    return fail(device->error, EIO, "the chunk at block %ju of this Disk Copy 6 image %s",
                (uintmax_t)(chunk.start / BLOCK_SIZE), flaw);
}

/* NULL for a kind that we read. */
static const char *lack_of(struct ndif_chunk chunk)
{
    switch (chunk.kind) {
    case NDIF_ZEROS:
    case NDIF_PLAIN:
    case NDIF_ADC:
        return NULL;
    case NDIF_KENCODE:
        return "is packed by KenCode, which orchardfs cannot unpack";
    case NDIF_RUN_LENGTHS:
        return "is packed in DART's run lengths, which orchardfs cannot unpack here";
    case NDIF_LZH:
        return "is packed by DART's LZH, which orchardfs cannot unpack here";
    case NDIF_STUFFIT:
        return "is packed by ShrinkWrap's StuffIt, which orchardfs cannot unpack";
    default:
        return "is of an unknown kind";
    }
}

static bool read_stored(struct device *device, struct ndif_chunk chunk, uint64_t at,
                        struct span into)
{
    uint64_t end = at + into.size;
    if (end > chunk.stored_size || chunk.stored_at + end > device->below->size)
        return fail_chunk(device, chunk, "is cut short");
    return device_read(device->below, chunk.stored_at + at, into);
}

static bool unpack(struct device *device, struct ndif_chunk chunk, struct unpacked *place)
{
    struct buffer *bytes = &place->bytes;
    LOCAL_BUFFER(packed);
    if (MAX(chunk.size, chunk.stored_size) > LARGEST_PACKED_CHUNK)
        return fail_chunk(device, chunk, "is too large to unpack");
    if (chunk.stored_at + chunk.stored_size > device->below->size)
        return fail_chunk(device, chunk, "is cut short");

    struct span input = buffer_extend(&packed, (size_t)chunk.stored_size);
    struct span output = buffer_extend(bytes, (size_t)chunk.size);
    if (!buffer_check(&packed, device->error) || !buffer_check(bytes, device->error))
        return false;

    if (!read_stored(device, chunk, 0, input))
        return false;

    place->start = chunk.start;
    place->is_corrupt = !adc_expand(input, output);
    return true;
}

static bool holds(const struct unpacked *unpacked, struct ndif_chunk chunk)
{
    return unpacked->bytes.size && unpacked->start == chunk.start;
}

/* Moves to the front the place that holds a chunk, or else the one that was used longest ago. */
static struct unpacked *place_for(struct ndif *ndif, struct ndif_chunk chunk)
{
    size_t index = 0;
    while (index < KEPT_CHUNKS - 1 && !holds(&ndif->kept[index], chunk))
        index++;

    struct unpacked found = ndif->kept[index];
    memmove(ndif->kept + 1, ndif->kept, index * sizeof found);
    ndif->kept[0] = found;
    return ndif->kept;
}

static bool read_packed(struct device *device, struct ndif_chunk chunk, uint64_t at,
                        struct span into)
{
    struct unpacked *place = place_for((struct ndif *)device, chunk);

    if (!holds(place, chunk)) {
        device->weight -= place->bytes.capacity;
        buffer_free(&place->bytes);
        if (!unpack(device, chunk, place)) {
            buffer_free(&place->bytes);
            return false;
        }
        device->weight += place->bytes.capacity;
    }

    if (place->is_corrupt)
        return fail_chunk(device, chunk, "is corrupt");
    span_put(into, 0, span_from(buffer_span(&place->bytes), at));
    return true;
}

static bool read_chunk(struct device *device, struct ndif_chunk chunk, uint64_t at,
                       struct span into)
{
    switch (chunk.kind) {
    case NDIF_ZEROS:
        span_clear(into);
        return true;
    case NDIF_PLAIN:
        return read_stored(device, chunk, at, into);
    case NDIF_ADC:
        return read_packed(device, chunk, at, into);
    default:
        return fail_chunk(device, chunk, lack_of(chunk));
    }
}

static bool ndif_read(struct device *device, uint64_t offset, struct span into)
{
    while (into.size) {
        struct ndif_chunk chunk = ndif_chunk_at(map_of(device), offset);
        uint64_t at = offset - chunk.start;
        struct span piece = span_slice(into, 0, chunk.size - at);
        if (!read_chunk(device, chunk, at, piece))
            return false;

        offset += piece.size;
        into = span_from(into, piece.size);
    }
    return true;
}

static uint64_t ndif_skip_zeros(struct device *device, uint64_t offset)
{
    if (offset >= device->size)
        return offset;

    struct ndif_chunk chunk = ndif_chunk_at(map_of(device), offset);
    return chunk.kind == NDIF_ZEROS ? chunk.start + chunk.size : offset;
}

static bool ndif_verify(struct device *device)
{
    uint8_t room[32 * BLOCK_SIZE];
    struct crc32_table table;
    crc32_table_fill(&table, POLYNOMIAL);

    uint32_t crc = UINT32_MAX;
    for (uint64_t offset = 0; offset < device->size;) {
        /* Nothing is known against a chunk that we cannot unpack. */
        struct ndif_chunk chunk = ndif_chunk_at(map_of(device), offset);
        if (lack_of(chunk))
            return true;

        struct span piece = span_slice(SPAN(room), 0, chunk.start + chunk.size - offset);
        if (!ndif_read(device, offset, piece))
            return false;
        crc = crc32_table_add(&table, crc, piece);
        offset += piece.size;
    }
    return crc == ndif_checksum(map_of(device));
}

/* ---- Opening ---- */

static void ndif_release(struct device *device)
{
    struct ndif *ndif = (struct ndif *)device;

    buffer_free(&ndif->map);
    for (size_t i = 0; i < KEPT_CHUNKS; i++)
        buffer_free(&ndif->kept[i].bytes);
}

/* Leaves `map` empty if there is none. */
static bool load_map(struct device *outer, struct buffer *map)
{
    LOCAL_BUFFER(fork);
    if (outer->ops->load_resource_fork && !outer->ops->load_resource_fork(outer, &fork))
        return false;

    buffer_append(map, ndif_map_find(buffer_span(&fork)));
    return buffer_check(map, outer->error);
}

bool ndif_recognise(struct device *outer)
{
    LOCAL_BUFFER(map);
    if (!load_map(outer, &map) || !map.size)
        return false;
    return !ndif_map_is_needless(buffer_span(&map), outer->size);
}

static struct device *ndif_open(struct device *outer, struct span head)
{
    static const struct device_ops ops = {
        .read = ndif_read, .release = ndif_release, .skip_zeros = ndif_skip_zeros};
    (void)head;

    LOCAL_BUFFER(map);
    if (!load_map(outer, &map) || !ndif_map_check(buffer_span(&map), outer->error))
        return NULL;

    struct ndif *ndif = device_new(sizeof *ndif, &ops, outer);
    if (!ndif)
        return NULL;
    ndif->map = map;
    map = (struct buffer){0};

    struct device *device = &ndif->device;
    device->size = ndif_disk_size(map_of(device));
    device->weight = ndif->map.capacity;
    device->order = ORDER_BLOCKS;
    device->has_gaps = true;
    device->read_only = DECODED_IS_READ_ONLY;
    device->verify = ndif_checksum(map_of(device)) ? ndif_verify : NULL;
    return device;
}

const struct container ndif_container = {"Disk Copy 6", NULL, ndif_open, NULL};
