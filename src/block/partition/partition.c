#include "block/partition/partition.h"

/* Those with a signature in block 0 come first, as an older map may be left in the next blocks. */
static const struct {
    const char *name;
    partition_scheme *read;
} SCHEMES[] = {
    {"MicroDrive", microdrive_read},
    {"FocusDrive", focusdrive_read},
    {"Apple Partition Map", apm_read},
    {"Macintosh Plus", mac_plus_read},
    {"CFFA", cffa_read},
};

struct partition *partition_add(struct partition_map *map, uint64_t start_block, uint64_t blocks)
{
    if (map->count == MOST_PARTITIONS)
        return NULL;

    struct partition *added = &map->partitions[map->count++];
    *added = (struct partition){.start = block_offset(start_block), .size = block_offset(blocks)};
    return added;
}

/* What starts within the map is no volume, even if it ends in the spare header of one. */
static bool holds_volume(const struct partition_map *map, const struct partition *partition,
                         struct device *device, volume_test *is_volume)
{
    return partition->start >= map->reserved &&
           is_volume(device, partition->start, partition->size);
}

bool partition_map_has_volume(const struct partition_map *map, struct device *device,
                              volume_test *is_volume)
{
    for (size_t i = 0; i < map->count; i++)
        if (holds_volume(map, &map->partitions[i], device, is_volume))
            return true;
    return false;
}

/* ---- Judging a map ---- */

static bool overlap(const struct partition *a, const struct partition *b)
{
    return a != b && MAX(a->start, b->start) < MIN(a->start + a->size, b->start + b->size);
}

/* Asks only those partitions whose `is_foreign` is as given. */
static bool overlaps_any(const struct partition_map *map, const struct partition *partition,
                         bool is_foreign)
{
    for (size_t i = 0; i < map->count; i++) {
        const struct partition *other = &map->partitions[i];
        if (other->is_foreign == is_foreign && overlap(partition, other))
            return true;
    }
    return false;
}

static const char *find_flaw(const struct partition_map *map, const struct partition *partition)
{
    if (partition->size == 0)
        return NULL;
    if (partition->is_missing)
        return "starts past the end of the image, which was cut short";
    if (partition->start < map->reserved)
        return "overlaps the partition map";
    if (overlaps_any(map, partition, false))
        return "overlaps another partition";
    return NULL;
}

static void judge(struct partition_map *map, struct device *device, volume_test *is_volume)
{
    for (size_t i = 0; i < map->count; i++) {
        struct partition *partition = &map->partitions[i];
        partition->is_missing = partition->size > 0 && partition->start >= device->size;

        /* A type may be misspelt, so the content has the last word. */
        if (partition->is_foreign && holds_volume(map, partition, device, is_volume))
            partition->is_foreign = false;
    }

    for (size_t i = 0; i < map->count; i++)
        map->partitions[i].flaw = find_flaw(map, &map->partitions[i]);
}

/* ---- Blocks with two owners ---- */

static bool is_iso_9660(struct device *device)
{
    enum { FIRST_DESCRIPTOR = 0x8000 };
    uint8_t start[sizeof "\1CD001" - 1];

    if (!device_read(device, FIRST_DESCRIPTOR, SPAN(start)))
        return false;
    return span_equal(SPAN(start), SPAN_OF_TEXT("\1CD001"));
}

/* Why a change to a volume might harm something else, or NULL. */
static const char *find_sharing(const struct partition_map *map, struct device *device)
{
    if (is_iso_9660(device))
        return "this is also an ISO 9660 disc, whose files a change could spoil; "
               "`orchardfs copy IMAGE NEW.hfv --partition N` makes a writable volume";

    for (size_t i = 0; i < map->count; i++) {
        const struct partition *partition = &map->partitions[i];
        if (!partition->is_foreign && overlaps_any(map, partition, true))
            return "a volume overlaps a partition of another kind, which a change could spoil; "
                   "`orchardfs copy IMAGE NEW.hfv --partition N` makes a writable volume";
    }
    return NULL;
}

static void protect_shared_blocks(struct device **top, struct partition_map *map)
{
    const char *reason = find_sharing(map, *top);
    if (!reason || (*top)->read_only)
        return;

    struct device *whole = slice_open(*top, 0, (*top)->size);
    if (!whole) {
        map->count = 0; /* with no memory to protect them, none may be opened */
        return;
    }

    whole->read_only = reason;
    *top = whole;
}

/* ---- Reading a map ---- */

/* Returns the name of the first scheme that fits, or NULL. */
static const char *try_schemes(struct device **top, struct span first_block, volume_test *is_volume,
                               struct partition_map *map)
{
    for (size_t i = 0; i < COUNT(SCHEMES); i++) {
        if (SCHEMES[i].read(*top, first_block, is_volume, map))
            return SCHEMES[i].name;
        *map = (struct partition_map){0};
    }

    if (halves_read(top, is_volume, map))
        return "two halves";
    return NULL;
}

void partition_map_read(struct device **top, volume_test *is_volume, struct partition_map *map)
{
    *map = (struct partition_map){0};

    uint8_t first_block[BLOCK_SIZE];
    if (!device_read(*top, 0, SPAN(first_block)))
        return;
    map->scheme = try_schemes(top, SPAN(first_block), is_volume, map);
    if (!map->scheme)
        return;

    judge(map, *top, is_volume);
    protect_shared_blocks(top, map);
}
