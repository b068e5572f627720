/* The Apple Partition Map: a driver descriptor in block 0, then one block for each partition. */
#include "block/partition/apm.h"

#include "block/partition/descriptor.h"
#include "block/partition/partition.h"

#include <strings.h>

enum { DISC_SCALE = 2048 / BLOCK_SIZE };

static const struct {
    const char *type, *filesystem;
} VOLUME_TYPES[] = {{"Apple_HFS", "hfs"}, {"Apple_MFS", "mfs"}, {"Apple_PRODOS", "prodos"}};

/* Both are in blocks of 512 bytes. */
struct layout {
    uint64_t spacing; /* from one entry to the next */
    uint64_t unit;    /* in which an entry counts */
};

bool apm_has_type(struct span entry, const char *const *prefixes, size_t count)
{
    const char *type = (const char *)entry.data + ENTRY_TYPE;

    for (size_t i = 0; i < count; i++)
        if (strncasecmp(type, prefixes[i], strlen(prefixes[i])) == 0)
            return true;
    return false;
}

const char *apm_type_for(const char *filesystem)
{
    for (size_t i = 0; i < COUNT(VOLUME_TYPES); i++)
        if (strcmp(VOLUME_TYPES[i].filesystem, filesystem) == 0)
            return VOLUME_TYPES[i].type;
    return NULL;
}

/* The id of the file system that an entry's type names, or NULL. */
static const char *promised_filesystem(struct span entry)
{
    for (size_t i = 0; i < COUNT(VOLUME_TYPES); i++)
        if (apm_has_type(entry, &VOLUME_TYPES[i].type, 1))
            return VOLUME_TYPES[i].filesystem;
    return NULL;
}

static bool holds_data(struct span entry)
{
    static const char *const others[] = {
        "Apple_partition_map", "Apple_patition_map", "Apple_Driver",
        "Apple_Free",          "Apple_Scratch",      "Apple_Patches",
        "Apple_Void",          "Apple_FWDriver",     "Apple_Extra"};
    if (apm_has_type(entry, others, COUNT(others)))
        return false;

    /* What starts at block 1 is the map itself, however its type is spelt. */
    return get_be32(entry, ENTRY_START) != 1 || promised_filesystem(entry);
}

static bool read_entry(struct device *device, uint64_t block, struct span entry)
{
    if (!device_read(device, block_offset(block), entry))
        return false;
    return span_has(entry, 0, SPAN_OF_TEXT("PM"));
}

/* Returns 0 if there is no map. A CD's may have either spacing, whatever block 0 says. */
static uint64_t find_spacing(struct device *device, struct span first_block)
{
    const uint64_t spacings[] = {1, descriptor_block_size(first_block) / BLOCK_SIZE, DISC_SCALE};
    uint8_t entry[BLOCK_SIZE];

    for (size_t i = 0; i < COUNT(spacings); i++)
        if (spacings[i] && read_entry(device, spacings[i], SPAN(entry)))
            return spacings[i];
    return 0;
}

/* Replaces the map's partitions. Returns the number of entries, of whatever type. */
static uint64_t read_entries(struct device *device, struct layout layout, struct partition_map *map)
{
    uint8_t bytes[BLOCK_SIZE];
    struct span entry = SPAN(bytes);
    uint64_t limit = MOST_ENTRIES;
    uint64_t count = 0;

    map->count = 0;
    while (count < limit && read_entry(device, (count + 1) * layout.spacing, entry)) {
        uint32_t stated = get_be32(entry, ENTRY_MAP_BLOCKS);
        if (count == 0 && stated)
            limit = MIN(stated, limit);
        count++;
        if (!holds_data(entry))
            continue;

        struct partition *added = partition_add(map, get_be32(entry, ENTRY_START) * layout.unit,
                                                get_be32(entry, ENTRY_BLOCKS) * layout.unit);
        if (added) {
            added->filesystem = promised_filesystem(entry);
            added->is_foreign = !added->filesystem;
        }
    }

    map->reserved = block_offset((count + 1) * layout.spacing);
    return count;
}

/* Most maps count in the blocks that they are spaced by, but some CDs mix the two sizes. */
static uint64_t find_unit(struct device *device, uint64_t spacing, volume_test *is_volume)
{
    const uint64_t units[] = {spacing, spacing == 1 ? DISC_SCALE : 1};
    struct partition_map trial = {0};

    for (size_t i = 0; i < COUNT(units); i++) {
        read_entries(device, (struct layout){spacing, units[i]}, &trial);
        if (partition_map_has_volume(&trial, device, is_volume))
            return units[i];
    }
    return spacing;
}

bool apm_read(struct device *device, struct span first_block, volume_test *is_volume,
              struct partition_map *map)
{
    struct layout layout = {.spacing = find_spacing(device, first_block)};
    if (!layout.spacing)
        return false;

    /* A drive that claims small blocks has no others, and a volume found by them is a file's. */
    bool has_small_blocks = descriptor_block_size(first_block) == BLOCK_SIZE && layout.spacing == 1;
    layout.unit = has_small_blocks ? 1 : find_unit(device, layout.spacing, is_volume);

    uint64_t entries = read_entries(device, layout, map);
    map->drive_size = descriptor_drive_size(first_block);
    if (!descriptor_is_junk(first_block))
        return true;

    /* Formatting a drive as one volume may leave the first entry of its old map. */
    bool may_be_stale = entries == 1 && is_volume(device, 0, device->size);
    return !may_be_stale && partition_map_has_volume(map, device, is_volume);
}
