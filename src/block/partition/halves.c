/* Two DOS volumes on an 800K disk. UniDOS and AmDOS put one after the other, and OzDOS gives each
 * of them half of every block. */
#include "block/partition/partition.h"

enum { HALF_BLOCKS = 800, HALF_SIZE = HALF_BLOCKS * BLOCK_SIZE, MOST_JUNK = 4096 };

static uint64_t ozdos_offset(uint64_t offset)
{
    uint64_t half = offset / HALF_SIZE;
    uint64_t sector = offset % HALF_SIZE / SECTOR_SIZE;
    return block_offset(sector) + half * SECTOR_SIZE + offset % SECTOR_SIZE;
}

/* A device on which OzDOS's volumes come one after the other. */
static struct device *ozdos_open(struct device *below)
{
    struct device *device = shuffle_open(below, ozdos_offset);
    if (!device)
        return NULL;

    device->container = "OzDOS";
    device->size = (uint64_t)2 * HALF_SIZE;
    return device;
}

/* Leaves the layers that were needed on `*top`. */
static bool find_first_half(struct device **top, volume_test *is_volume)
{
    if (is_volume(*top, 0, HALF_SIZE))
        return true;

    struct device *ozdos = ozdos_open(*top);
    if (!ozdos)
        return false;
    if (!is_volume(ozdos, 0, HALF_SIZE)) {
        device_pop(ozdos);
        return false;
    }

    *top = ozdos;
    return true;
}

/* The same, for an image that is in DOS order. */
static bool find_in_dos_order(struct device **top, volume_test *is_volume)
{
    struct device *sectors = dos_order_open(*top);
    if (!sectors)
        return false;

    bool is_one_volume = is_volume(sectors, 0, (*top)->size);
    if (is_one_volume || !find_first_half(&sectors, is_volume)) {
        device_pop(sectors);
        return false;
    }

    *top = sectors;
    return true;
}

bool halves_read(struct device **top, volume_test *is_volume, struct partition_map *map)
{
    uint64_t size = (*top)->size;
    bool is_800k = size / MOST_JUNK == 2 * HALF_SIZE / MOST_JUNK;
    if (!is_800k || is_volume(*top, 0, size))
        return false;

    if (!find_first_half(top, is_volume) && !find_in_dos_order(top, is_volume))
        return false;

    partition_add(map, 0, HALF_BLOCKS);
    partition_add(map, HALF_BLOCKS, HALF_BLOCKS);
    return true;
}
