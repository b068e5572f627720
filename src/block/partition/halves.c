/* Two DOS volumes on an 800K disk. UniDOS and AmDOS put one after the other, and OzDOS gives each
 * of them half of every block. */
#include "block/partition/partition.h"

enum { HALF_BLOCKS = 800, HALF_SIZE = HALF_BLOCKS * BLOCK_SIZE, MOST_JUNK = 4096 };

static uint64_t stored_offset(uint64_t offset)
{
    return block_offset(offset % HALF_SIZE / SECTOR_SIZE) + offset / HALF_SIZE * SECTOR_SIZE +
           offset % SECTOR_SIZE;
}

static struct device *unzip(struct device *below)
{
    struct device *device = shuffle_open(below, stored_offset);
    if (device) {
        device->container = "OzDOS";
        device->size = (uint64_t)2 * HALF_SIZE;
    }
    return device;
}

/* Leaves the layers that were needed on `*top`. */
static bool find_first_half(struct device **top, volume_test *is_volume)
{
    if (is_volume(*top, 0, HALF_SIZE))
        return true;
    struct device *unzipped = unzip(*top);
    bool found = unzipped && is_volume(unzipped, 0, HALF_SIZE);
    if (unzipped)
        *top = found ? unzipped : device_pop(unzipped);
    return found;
}

bool halves_read(struct device **top, volume_test *is_volume, struct partition_map *map)
{
    uint64_t size = (*top)->size;
    if (size / MOST_JUNK != 2 * HALF_SIZE / MOST_JUNK || is_volume(*top, 0, size))
        return false;
    if (!find_first_half(top, is_volume)) {
        struct device *sectors = dos_order_open(*top);
        if (!sectors)
            return false;
        if (is_volume(sectors, 0, size) || !find_first_half(&sectors, is_volume)) {
            device_pop(sectors);
            return false;
        }
        *top = sectors;
    }
    partition_add(map, 0, HALF_BLOCKS);
    partition_add(map, HALF_BLOCKS, HALF_BLOCKS);
    return true;
}
