/* The Apple Partition Map: a driver descriptor in block 0, then one block for each partition. */
#include "block/partition/partition.h"

#include <strings.h>

enum {
    DESCRIPTOR_BLOCK_SIZE = 0x02,
    ENTRY_MAP_BLOCKS = 0x04,
    ENTRY_START = 0x08,
    ENTRY_BLOCKS = 0x0C,
    ENTRY_TYPE = 0x30,
    MOST_ENTRIES = 256,
};

static bool holds_data(struct span entry)
{
    static const char *const others[] = {"Apple_partition_map", "Apple_Driver",  "Apple_Free",
                                         "Apple_Scratch",       "Apple_Patches", "Apple_Void",
                                         "Apple_FWDriver",      "Apple_Extra"};
    const char *type = (const char *)entry.data + ENTRY_TYPE;

    for (size_t i = 0; i < COUNT(others); i++)
        if (strncasecmp(type, others[i], strlen(others[i])) == 0)
            return false;
    return true;
}

static bool read_entry(struct device *device, uint64_t block, struct span entry)
{
    if (!device_read(device, block_offset(block), entry))
        return false;
    return span_has(entry, 0, SPAN_OF_TEXT("PM"));
}

bool apm_read(struct device *device, struct span first_block, volume_test *is_volume,
              struct partition_map *map)
{
    (void)is_volume;
    uint8_t bytes[BLOCK_SIZE];
    struct span entry = SPAN(bytes);
    if (!span_has(first_block, 0, SPAN_OF_TEXT("ER")) && !span_is_zero(first_block))
        return false;

    /* CDs claim 2,048-byte blocks, but most still count in 512s. */
    uint64_t scale = 1;
    if (!read_entry(device, 1, entry)) {
        scale = get_be16(first_block, DESCRIPTOR_BLOCK_SIZE) / BLOCK_SIZE;
        if (scale < 2 || !read_entry(device, scale, entry))
            return false;
    }

    uint64_t entries = MIN(get_be32(entry, ENTRY_MAP_BLOCKS), MOST_ENTRIES);
    for (uint64_t i = 1; i <= entries; i++) {
        if (!read_entry(device, i * scale, entry))
            break;

        map->reserved = block_offset((i + 1) * scale);
        if (holds_data(entry))
            partition_add(map, get_be32(entry, ENTRY_START) * scale,
                          get_be32(entry, ENTRY_BLOCKS) * scale);
    }
    return true;
}
