/* The Macintosh Plus's map: a driver descriptor in block 0, and every partition in block 1. */
#include "block/partition/descriptor.h"
#include "block/partition/partition.h"

enum {
    MAP_BLOCK = 1,
    FIRST_ENTRY = 0x02,
    ENTRY_START = 0x00,
    ENTRY_BLOCKS = 0x04,
    ENTRY_TYPE = 0x08,
    ENTRY_SIZE = 0x0C,
};

/* The list should end with an entry of zeros, but real ones trail off into junk. */
static bool is_entry(struct device *device, struct span entry, volume_test *is_volume)
{
    uint64_t start = block_offset(get_be32(entry, ENTRY_START));
    uint64_t size = block_offset(get_be32(entry, ENTRY_BLOCKS));
    if (!start || !size)
        return false;

    if (span_has(entry, ENTRY_TYPE, SPAN_OF_TEXT("TFS1")))
        return true;
    return start + size <= device->size || is_volume(device, start, size);
}

bool mac_plus_read(struct device *device, struct span first_block, volume_test *is_volume,
                   struct partition_map *map)
{
    uint8_t bytes[BLOCK_SIZE];
    struct span table = SPAN(bytes);
    if (!device_read(device, block_offset(MAP_BLOCK), table))
        return false;
    if (!span_has(table, 0, SPAN_OF_TEXT("TS")))
        return false;

    for (size_t at = FIRST_ENTRY; span_holds(table, at, ENTRY_SIZE); at += ENTRY_SIZE) {
        struct span entry = span_slice(table, at, ENTRY_SIZE);
        if (!is_entry(device, entry, is_volume))
            break;
        partition_add(map, get_be32(entry, ENTRY_START), get_be32(entry, ENTRY_BLOCKS));
    }

    map->reserved = block_offset(MAP_BLOCK + 1);
    map->drive_size = descriptor_drive_size(first_block);
    if (descriptor_is_present(first_block))
        return map->count > 0;

    /* Two letters prove little, and formatting a drive as one volume may leave its old map. */
    if (!partition_map_has_volume(map, device, is_volume))
        return false;

    /* Without its last block, the device does not end in its last volume's spare header. */
    return !is_volume(device, 0, device->size - BLOCK_SIZE);
}
