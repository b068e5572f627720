#include "block/partition/drivers.h"

#include "block/partition/apm.h"
#include "block/partition/descriptor.h"

/* Block 0's list, by which the ROM finds a driver. */
enum {
    LIST_COUNT = 0x10,
    LIST_START = 0x12,
    ITEM_BLOCK = 0x00,
    ITEM_BLOCKS = 0x04,
    ITEM_SIZE = 0x08,
    MOST_ITEMS = (BLOCK_SIZE - LIST_START) / ITEM_SIZE,
};

enum { LARGEST_CODE = 8 << 20 };

static bool is_driver(struct span entry)
{
    /* Later drivers load their patches from a partition of its own. */
    static const char *const types[] = {"Apple_Driver", "Apple_FWDriver", "Apple_Patches"};
    return apm_has_type(entry, types, COUNT(types));
}

static struct span item_at(struct span descriptor, size_t index)
{
    return span_slice(descriptor, LIST_START + index * ITEM_SIZE, ITEM_SIZE);
}

/* Lists each driver that the old block 0 finds in this partition, which moves to `new_start`. */
static void list_drivers_in(struct span entry, uint32_t new_start, struct span old, struct span new)
{
    uint32_t start = get_be32(entry, ENTRY_START);
    uint64_t end = (uint64_t)start + get_be32(entry, ENTRY_BLOCKS);
    size_t count = MIN(get_be16(old, LIST_COUNT), MOST_ITEMS);

    for (size_t i = 0; i < count; i++) {
        struct span item = item_at(old, i);
        uint64_t block = get_be32(item, ITEM_BLOCK);
        uint16_t blocks = get_be16(item, ITEM_BLOCKS);
        uint16_t listed = get_be16(new, LIST_COUNT);
        if (!blocks || block < start || block + blocks > end || listed == MOST_ITEMS)
            continue;

        span_put(item_at(new, listed), 0, item);
        put_be32(item_at(new, listed), ITEM_BLOCK, (uint32_t)(block - start + new_start));
        put_be16(new, LIST_COUNT, (uint16_t)(listed + 1));
    }
}

static bool take_partition(struct device *drive, struct span descriptor, struct span entry,
                           struct drivers *drivers)
{
    uint64_t start = block_offset(get_be32(entry, ENTRY_START));
    uint64_t size = block_offset(get_be32(entry, ENTRY_BLOCKS));
    if (drivers->count == MOST_DRIVERS || drivers->code.size + size > LARGEST_CODE)
        return fail(drive->error, EFBIG, "this drive claims more than %d drivers, or %d MB of them",
                    MOST_DRIVERS, LARGEST_CODE >> 20);
    if (start + size > drive->size)
        return fail(drive->error, EIO, "this drive's driver lies past the end of the image");

    uint32_t new_start = FIRST_DRIVER_BLOCK + (uint32_t)(drivers->code.size / BLOCK_SIZE);
    if (!device_load(drive, start, (size_t)size, &drivers->code))
        return false;
    list_drivers_in(entry, new_start, descriptor, SPAN(drivers->descriptor));

    /* What looks like padding in the entry is needed too. */
    struct span copy = span_of(drivers->entries[drivers->count++], BLOCK_SIZE);
    span_put(copy, 0, entry);
    put_be32(copy, ENTRY_START, new_start);
    return true;
}

static bool take_partitions(struct device *drive, struct span descriptor, struct drivers *drivers)
{
    uint8_t bytes[BLOCK_SIZE];
    struct span entry = SPAN(bytes);
    uint64_t last = MOST_ENTRIES;

    for (uint64_t block = 1; block <= last && block < drive->size / BLOCK_SIZE; block++) {
        if (!device_read(drive, block_offset(block), entry))
            return false;
        if (!span_has(entry, 0, SPAN_OF_TEXT("PM")))
            break;

        uint32_t stated = get_be32(entry, ENTRY_MAP_BLOCKS);
        if (block == 1 && stated)
            last = MIN(stated, last);
        if (is_driver(entry) && !take_partition(drive, descriptor, entry, drivers))
            return false;
    }
    return true;
}

static bool take_all(struct device *drive, struct drivers *drivers)
{
    uint8_t bytes[BLOCK_SIZE];
    struct span descriptor = SPAN(bytes);
    if (!device_read(drive, 0, descriptor))
        return false;

    bool is_hard_disk = descriptor_block_size(descriptor) == BLOCK_SIZE;
    if (is_hard_disk && !take_partitions(drive, descriptor, drivers))
        return false;

    if (!get_be16(SPAN(drivers->descriptor), LIST_COUNT))
        return fail(drive->error, ENOENT,
                    "this has no driver; give a whole hard disk, with an Apple Partition Map, that "
                    "a Macintosh has formatted");
    return true;
}

bool drivers_read(struct device *drive, struct drivers *drivers)
{
    if (take_all(drive, drivers))
        return true;

    drivers_free(drivers);
    return false;
}

void drivers_free(struct drivers *drivers)
{
    buffer_free(&drivers->code);
    *drivers = (struct drivers){0};
}
