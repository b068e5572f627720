#include "block/container/ndif_map.h"

#include "base/resources.h"
#include "block/device.h"

enum {
    VERSION = 0,
    BLOCKS = 68,
    DATA_START = 76,
    CHECKSUM = 80,
    IS_SEGMENTED = 84,
    ENTRY_COUNT = 124,
    ENTRIES = 128,

    ENTRY_BLOCK = 0, /* three bytes */
    ENTRY_KIND = 3,
    ENTRY_OFFSET = 4,
    ENTRY_LENGTH = 8,
    ENTRY_SIZE = 12,

    FIRST_VERSION = 10,
    LAST_VERSION = 12,
    MOST_BLOCKS = 1 << 24,
};

struct span ndif_map_find(struct span fork)
{
    struct resources resources = {.fork = fork};
    struct resource resource;

    while (resources_next(&resources, &resource))
        if (resource.type == resource_type("bcem"))
            return resource.body;
    return NO_SPAN;
}

uint64_t ndif_disk_size(struct span map)
{
    return block_offset(get_be32(map, BLOCKS));
}

uint32_t ndif_checksum(struct span map)
{
    return get_be32(map, CHECKSUM);
}

/* ---- Chunks ---- */

static struct span entry_of(struct span map, size_t index)
{
    return span_slice(map, ENTRIES + (uint64_t)index * ENTRY_SIZE, ENTRY_SIZE);
}

/* Without the entry that ends the list. */
static size_t chunk_count(struct span map)
{
    size_t count = get_be32(map, ENTRY_COUNT);
    bool has_end = count && get_u8(entry_of(map, count - 1), ENTRY_KIND) == NDIF_END;
    return has_end ? count - 1 : count;
}

/* After the last chunk, it is the end of the disk. */
static uint64_t start_of(struct span map, size_t index)
{
    if (index == chunk_count(map))
        return ndif_disk_size(map);
    return block_offset(get_number(entry_of(map, index), ENTRY_BLOCK, 3, true));
}

static struct ndif_chunk chunk_of(struct span map, size_t index)
{
    struct span entry = entry_of(map, index);
    uint64_t data_start = get_be32(map, DATA_START);

    return (struct ndif_chunk){.kind = get_u8(entry, ENTRY_KIND),
                               .start = start_of(map, index),
                               .size = start_of(map, index + 1) - start_of(map, index),
                               .stored_at = data_start + get_be32(entry, ENTRY_OFFSET),
                               .stored_size = get_be32(entry, ENTRY_LENGTH)};
}

struct ndif_chunk ndif_chunk_at(struct span map, uint64_t offset)
{
    size_t first = 0;
    size_t end = chunk_count(map);

    while (end - first > 1) {
        size_t middle = first + (end - first) / 2;
        if (start_of(map, middle) <= offset)
            first = middle;
        else
            end = middle;
    }
    return chunk_of(map, first);
}

/* ---- The whole ---- */

static bool has_known_version(struct span map)
{
    unsigned version = get_be16(map, VERSION);
    return version >= FIRST_VERSION && version <= LAST_VERSION;
}

static bool covers_disk(struct span map)
{
    if (!span_holds(map, ENTRIES, (uint64_t)get_be32(map, ENTRY_COUNT) * ENTRY_SIZE))
        return false;
    if (!chunk_count(map) || start_of(map, 0) != 0 || get_be32(map, BLOCKS) > MOST_BLOCKS)
        return false;

    for (size_t i = 0; i < chunk_count(map); i++)
        if (start_of(map, i) > start_of(map, i + 1))
            return false;
    return true;
}

bool ndif_map_check(struct span map, struct error *error)
{
    if (!has_known_version(map))
        return fail(error, ENOTSUP, "this Disk Copy 6 image has a map of version %u, not %d to %d",
                    get_be16(map, VERSION), FIRST_VERSION, LAST_VERSION);
    if (get_be32(map, IS_SEGMENTED))
        return fail(error, ENOTSUP,
                    "this is one segment of a Disk Copy 6 image; join them with Disk Copy first");
    if (!covers_disk(map))
        return fail(error, EIO, "the map of this Disk Copy 6 image is damaged");
    return true;
}

bool ndif_map_is_needless(struct span map, uint64_t size)
{
    bool has_size_of_disk = size == ndif_disk_size(map);
    if (!has_known_version(map) || !covers_disk(map))
        return has_size_of_disk;

    bool is_one_run = true;
    uint64_t stored_end = 0;
    for (size_t i = 0; i < chunk_count(map); i++) {
        struct ndif_chunk chunk = chunk_of(map, i);
        if (chunk.kind != NDIF_PLAIN || chunk.stored_at != chunk.start)
            is_one_run = false;
        stored_end = MAX(stored_end, chunk.stored_at + chunk.stored_size);
    }

    /* Disk Copy gives a checksum only to an image that is not to be written. */
    if (is_one_run)
        return !ndif_checksum(map) && !get_be32(map, IS_SEGMENTED);

    /* An image that has been expanded in place may still have its old sidecar. */
    return has_size_of_disk && stored_end < size;
}
