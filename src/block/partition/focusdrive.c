/* The FocusDrive's map: up to thirty partitions in block 0, with their names in blocks 1 and 2. */
#include "block/partition/partition.h"

enum {
    PARTITION_COUNT = 0x0F,
    FIRST_ENTRY = 0x20,
    ENTRY_START = 0x00,
    ENTRY_BLOCKS = 0x04,
    ENTRY_SIZE = 0x10,
    MOST_ENTRIES = 30,
    MAP_BLOCKS = 3,
};

bool focusdrive_read(struct device *device, struct span first_block, volume_test *is_volume,
                     struct partition_map *map)
{
    (void)device;
    (void)is_volume;
    if (!span_has(first_block, 0, SPAN_OF_TEXT("Parsons Engin.")))
        return false;

    size_t count = get_u8(first_block, PARTITION_COUNT);
    for (size_t i = 0; i < MIN(count, MOST_ENTRIES); i++) {
        struct span entry = span_slice(first_block, FIRST_ENTRY + i * ENTRY_SIZE, ENTRY_SIZE);
        partition_add(map, get_le32(entry, ENTRY_START), get_le32(entry, ENTRY_BLOCKS));
    }

    map->reserved = block_offset(MAP_BLOCKS);
    return true;
}
