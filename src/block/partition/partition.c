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
    if (map->count < MOST_PARTITIONS)
        map->partitions[map->count++] =
            (struct partition){block_offset(start_block), block_offset(blocks), NULL};
}

static const char *find_flaw(const struct partition_map *map, const struct partition *partition,
                             uint64_t device_size)
{
    uint64_t end = partition->start + partition->size;
    if (partition->size == 0)
        return NULL;
    if (end > device_size)
        return "runs past the end of the image";
    if (partition->start < map->reserved)
        return "overlaps the partition map";
    for (const struct partition *other = map->partitions; other < map->partitions + map->count;
         other++)
        if (other != partition &&
            MAX(partition->start, other->start) < MIN(end, other->start + other->size))
            return "overlaps another partition";
    return NULL;
}

void partition_map_read(struct device **top, volume_test *is_volume, struct partition_map *map)
{
    struct device *device = *top;
    uint8_t first_block[BLOCK_SIZE];
    *map = (struct partition_map){0};
    if (!device_read(device, 0, SPAN(first_block)))
        return;
    for (size_t i = 0; i < COUNT(SCHEMES) && !map->scheme; i++) {
        if (SCHEMES[i].read(device, SPAN(first_block), is_volume, map))
            map->scheme = SCHEMES[i].name;
        else
            map->count = 0;
    }
    if (!map->scheme && halves_read(top, is_volume, map))
        map->scheme = "two halves";
    for (size_t i = 0; i < map->count; i++)
        map->partitions[i].flaw = find_flaw(map, &map->partitions[i], device->size);
}
