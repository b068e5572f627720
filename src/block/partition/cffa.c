/* A CFFA card has no map. Volumes follow one another every 32 MB, or, under the GS/OS driver,
 * four of those are followed by two of 1 GB. */
#include "block/partition/partition.h"

enum {
    SMALL_BLOCKS = 1 << 16,
    LARGE_BLOCKS = 1 << 21,
    SMALL_BEFORE_LARGE = 4,
    MOST_SMALL = 32,
};

static void add(struct partition_map *map, const struct device *device, uint64_t start,
                uint64_t blocks)
{
    partition_add(map, start, MIN(blocks, device->size / BLOCK_SIZE - start));
}

/* The number of 32 MB slots up to the last that holds a volume, or 0 if only the first may. */
static uint64_t count_slots(struct device *device, volume_test *is_volume)
{
    uint64_t slots = 0;

    for (uint64_t slot = 1; slot < MOST_SMALL; slot++) {
        uint64_t start = block_offset(slot * SMALL_BLOCKS);
        if (start >= device->size)
            break;
        if (is_volume(device, start, device->size))
            slots = slot + 1;
    }
    return slots;
}

bool cffa_read(struct device *device, struct span first_block, volume_test *is_volume,
               struct partition_map *map)
{
    (void)first_block;
    uint64_t slots = count_slots(device, is_volume);
    if (!slots)
        return false;

    uint64_t fifth = (uint64_t)SMALL_BEFORE_LARGE * SMALL_BLOCKS;
    uint64_t sixth = fifth + LARGE_BLOCKS;
    bool may_have_large = slots <= SMALL_BEFORE_LARGE + 1;
    bool has_large = may_have_large && is_volume(device, block_offset(sixth), device->size);

    uint64_t small_count = has_large ? SMALL_BEFORE_LARGE : slots;
    for (uint64_t slot = 0; slot < small_count; slot++)
        add(map, device, slot * SMALL_BLOCKS, SMALL_BLOCKS);

    if (has_large) {
        add(map, device, fifth, LARGE_BLOCKS);
        add(map, device, sixth, LARGE_BLOCKS);
    }
    return true;
}
