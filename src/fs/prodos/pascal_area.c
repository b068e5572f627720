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

/* Volumes are numbered from 1: the table's own header takes the place of record 0. */
static struct span record_in(struct span table, size_t number)
{
    return span_slice(table, number * RECORD_SIZE, RECORD_SIZE);
}

/* The blocks from `start` up to, but not including, `end`. */
struct range {
    uint32_t start, end;
};

static struct range range_of(struct span record)
{
    uint32_t start = get_le16(record, RECORD_START);
    return (struct range){start, start + get_le16(record, RECORD_BLOCKS)};
}

static size_t volume_count(struct span table)
{
    return MIN(get_le16(table, TABLE_COUNT), MOST_VOLUMES);
}

static bool overlaps_another(struct span table, size_t number)
{
    struct range own = range_of(record_in(table, number));

    for (size_t i = 1; i <= volume_count(table); i++) {
        struct range other = range_of(record_in(table, i));
        bool overlaps = own.start < other.end && other.start < own.end;
        if (overlaps && i != number)
            return true;
    }
    return false;
}

/* `*grafted` is NULL if those blocks hold no Pascal volume. */
static bool graft_volume(struct node *area, struct range range, struct volume **grafted)
{
    *grafted = NULL;

    struct device *slice = slice_open(area->volume->device, block_offset(range.start),
                                      block_offset(range.end - range.start));
    if (!slice)
        return false;
    if (!pascal_filesystem.probe(slice)) {
        device_pop(slice);
        return true;
    }

    *grafted = volume_graft(area, &pascal_filesystem, slice, "");
    return *grafted != NULL;
}

/* `room` is the part of the area that follows the table. */
static bool load_volume(struct node *area, struct span table, size_t number, struct range room)
{
    struct span record = record_in(table, number);
    struct range range = range_of(record);
    struct volume *volume;
    if (!graft_volume(area, range, &volume))
        return false;
    if (!volume) {
        area->broken = true;
        return true;
    }

    bool is_inside = range.start >= room.start && range.end <= room.end;
    if (!is_inside || overlaps_another(table, number))
        area->broken = true;

    bool is_protected = get_u8(record, RECORD_FLAGS) & WRITE_PROTECTED;
    if (is_protected && !volume->read_only)
        volume->read_only = "the Pascal area marks this volume as write-protected";
    return true;
}

static bool read_table(struct volume *volume, uint32_t key, struct span table)
{
    if (!prodos_read_block(volume, key, table))
        return false;
    return span_has(table, TABLE_SIGNATURE, SPAN_OF_TEXT("\x03PPM"));
}

bool prodos_load_pascal_area(struct node *area, uint32_t key, uint32_t blocks)
{
    uint8_t bytes[TABLE_BLOCKS * BLOCK_SIZE];
    struct span table = SPAN(bytes);

    area->broken = !read_table(area->volume, key, table);
    if (area->broken)
        return true;

    struct range room = {key + TABLE_BLOCKS, key + blocks};
    for (size_t number = 1; number <= volume_count(table); number++)
        if (!load_volume(area, table, number, room))
            return false;
    return true;
}

/* The table gives each volume's start as a block of the whole disk. */
static bool move_records(struct volume *volume, uint32_t old_key, uint32_t key)
{
    uint8_t bytes[TABLE_BLOCKS * BLOCK_SIZE];
    struct span table = SPAN(bytes);
    if (!prodos_read_block(volume, key, table))
        return false;

    for (size_t number = 1; number <= volume_count(table); number++) {
        struct span record = record_in(table, number);
        put_le16(record, RECORD_START, range_of(record).start - old_key + key);
    }
    return prodos_write_block(volume, key, table);
}

bool prodos_copy_pascal_area(struct prodos_file *file, struct volume *source)
{
    struct volume *volume = file->volume;
    uint32_t old_key = get_le16(SPAN(file->entry), ENTRY_KEY);
    uint32_t blocks = get_le16(SPAN(file->entry), ENTRY_BLOCKS);
    if (blocks > prodos_of(volume)->free_blocks)
        return fail(volume->error, ENOSPC, "the disk is full");

    uint32_t key = prodos_of(volume)->total_blocks - blocks;
    for (uint32_t i = 0; i < blocks; i++) {
        uint8_t block[BLOCK_SIZE];
        if (!prodos_read_block(source, old_key + i, SPAN(block)))
            return false;
        if (!prodos_write_block(volume, key + i, SPAN(block)))
            return false;
        prodos_set_free(volume, key + i, false);
    }

    put_le16(SPAN(file->entry), ENTRY_KEY, key);
    return move_records(volume, old_key, key);
}
