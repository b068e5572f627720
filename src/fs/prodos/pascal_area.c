/* The Pascal ProFile Manager's area: a two-block table, and the Pascal volumes that it lists. */
#include "fs/filesystems.h"
#include "fs/prodos/prodos.h"

enum {
    TABLE_BLOCKS = 2,
    TABLE_COUNT = 0x02,
    TABLE_SIGNATURE = 0x04,
    MOST_VOLUMES = 31,

    RECORD_SIZE = 8,
    RECORD_START = 0,
    RECORD_BLOCKS = 2,
    RECORD_FLAGS = 5,
    WRITE_PROTECTED = 0x80,
};

static struct span record_in(struct span table, size_t number)
{
    return span_slice(table, number * RECORD_SIZE, RECORD_SIZE);
}

static bool overlaps_another(struct span table, size_t number, size_t count)
{
    uint32_t start = get_le16(record_in(table, number), RECORD_START);
    uint32_t end = start + get_le16(record_in(table, number), RECORD_BLOCKS);
    for (size_t other = 1; other <= count; other++) {
        uint32_t other_start = get_le16(record_in(table, other), RECORD_START);
        uint32_t other_end = other_start + get_le16(record_in(table, other), RECORD_BLOCKS);
        if (other != number && start < other_end && other_start < end)
            return true;
    }
    return false;
}

/* `*grafted` is NULL if those blocks hold no Pascal volume. */
static bool graft_volume(struct node *area, uint32_t start, uint32_t length,
                         struct volume **grafted)
{
    *grafted = NULL;

    struct device *slice =
        slice_open(area->volume->device, block_offset(start), block_offset(length));
    if (!slice)
        return false;
    if (!pascal_filesystem.probe(slice)) {
        device_pop(slice);
        return true;
    }

    *grafted = volume_graft(area, &pascal_filesystem, slice, "");
    return *grafted;
}

/* Whatever is wrong marks the area as broken, which makes the whole disk read-only. */
bool prodos_load_pascal_area(struct node *area, uint32_t key, uint32_t blocks)
{
    uint8_t bytes[TABLE_BLOCKS * BLOCK_SIZE];
    struct span table = SPAN(bytes);
    area->broken = !prodos_read_block(area->volume, key, table) ||
                   !span_has(table, TABLE_SIGNATURE, SPAN_OF_TEXT("\x03PPM"));
    size_t count = area->broken ? 0 : get_le16(table, TABLE_COUNT);
    count = MIN(count, MOST_VOLUMES);

    for (size_t number = 1; number <= count; number++) {
        struct span record = record_in(table, number);
        uint32_t start = get_le16(record, RECORD_START);
        uint32_t length = get_le16(record, RECORD_BLOCKS);
        struct volume *volume;
        if (!graft_volume(area, start, length, &volume))
            return false;
        area->broken |= !volume || start < key + TABLE_BLOCKS || start + length > key + blocks ||
                        overlaps_another(table, number, count);
        if (volume && !volume->read_only && get_u8(record, RECORD_FLAGS) & WRITE_PROTECTED)
            volume->read_only = "the Pascal area marks this volume as write-protected";
    }
    return true;
}
