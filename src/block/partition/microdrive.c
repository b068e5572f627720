/* The MicroDrive's map: two tables of up to eight partitions, in block 0. */
#include "block/partition/partition.h"

enum {
    SIGNATURE = 0xCCCA,
    COUNTS = 0x0C,
    TABLE_LENGTH = 8,
    ENTRY_SIZE = 4,
    TABLE_SIZES = 0x20, /* from a table's start; the top byte of a size selects a drive */
};

bool microdrive_read(struct device *device, struct span first_block, volume_test *is_volume,
                     struct partition_map *map)
{
    static const size_t tables[] = {0x20, 0x80};
    (void)device;
    (void)is_volume;
    if (get_le16(first_block, 0) != SIGNATURE)
        return false;

    for (size_t table = 0; table < COUNT(tables); table++) {
        size_t count = get_u8(first_block, COUNTS + table);
        if (count > TABLE_LENGTH)
            return false;

        for (size_t i = 0; i < count; i++) {
            size_t at = tables[table] + i * ENTRY_SIZE;
            partition_add(map, get_le32(first_block, at), get_le24(first_block, at + TABLE_SIZES));
        }
    }

    map->reserved = BLOCK_SIZE;
    return map->count > 0;
}
