#include "block/partition/partition.h"

static const struct {
    const char *name;
    partition_scheme *read;
} SCHEMES[] = {
    {"Apple Partition Map", apm_read},
    {"MicroDrive", microdrive_read},
    {"FocusDrive", focusdrive_read},
    {"CFFA", cffa_read},
};

void partition_add(struct partition_map *map, uint64_t start_block, uint64_t blocks)
{
    if (map->count == MOST_PARTITIONS)
        return;

    map->partitions[map->count++] =
        (struct partition){.start = block_offset(start_block), .size = block_offset(blocks)};
}

static bool overlap(const struct partition *a, const struct partition *b)
{
    return MAX(a->start, b->start) < MIN(a->start + a->size, b->start + b->size);
}

static const char *find_flaw(const struct partition_map *map, const struct partition *partition,
                             uint64_t device_size)
{
    if (partition->size == 0)
        return NULL;
    if (partition->start + partition->size > device_size)
        return "runs past the end of the image";
    if (partition->start < map->reserved)
        return "overlaps the partition map";

    for (size_t i = 0; i < map->count; i++) {
        const struct partition *other = &map->partitions[i];
        if (other != partition && overlap(partition, other))
            return "overlaps another partition";
    }
    return NULL;
}

/* Returns the name of the first scheme that fits, or NULL. */
static const char *try_schemes(struct device **top, struct span first_block, volume_test *is_volume,
                               struct partition_map *map)
{
    for (size_t i = 0; i < COUNT(SCHEMES); i++) {
        if (SCHEMES[i].read(*top, first_block, is_volume, map))
            return SCHEMES[i].name;
        map->count = 0;
    }

    if (halves_read(top, is_volume, map))
        return "two halves";
    return NULL;
}

void partition_map_read(struct device **top, volume_test *is_volume, struct partition_map *map)
{
    struct device *device = *top;
    *map = (struct partition_map){0};

    uint8_t first_block[BLOCK_SIZE];
    if (!device_read(device, 0, SPAN(first_block)))
        return;
    map->scheme = try_schemes(top, SPAN(first_block), is_volume, map);

    for (size_t i = 0; i < map->count; i++)
        map->partitions[i].flaw = find_flaw(map, &map->partitions[i], device->size);
}
