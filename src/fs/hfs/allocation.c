/* The bitmap of units in use. All of it is kept in memory. */
#include "fs/hfs/hfs.h"

#include "base/bits.h"

enum { UNITS_IN_BLOCK = 8 * BLOCK_SIZE };

static uint64_t bitmap_offset(const struct volume *volume, uint32_t block)
{
    return block_offset(get_be16(hfs_mdb(volume), MDB_BITMAP_BLOCK) + block);
}

void hfs_load_bitmap(struct volume *volume)
{
    struct hfs *hfs = hfs_of(volume);
    struct span stored = span_of(hfs->bitmap, block_offset(DIVIDE_UP(hfs->units, UNITS_IN_BLOCK)));

    hfs->lacks_bitmap = !device_read(volume->device, bitmap_offset(volume, 0), stored);
    if (hfs->lacks_bitmap)
        bits_fill(stored, 0, hfs->units, true);

    hfs->free_units = hfs->units - (uint32_t)bits_count(stored, hfs->units);
    hfs->longest_free_run = MOST_UNITS;
}

bool hfs_flush_bitmap(struct volume *volume)
{
    struct hfs *hfs = hfs_of(volume);

    for (uint32_t block = 0; hfs->changed_bitmap_blocks; block++) {
        bool has_changed = hfs->changed_bitmap_blocks & 1;
        struct span bits = span_slice(SPAN(hfs->bitmap), block_offset(block), BLOCK_SIZE);
        if (has_changed && !device_write(volume->device, bitmap_offset(volume, block), bits))
            return false;

        hfs->changed_bitmap_blocks >>= 1;
    }
    return true;
}

/* It is never allocated: Apple's fsck_hfs takes it to be outside the volume, and cuts its file. */
static uint32_t last_unit(const struct hfs *hfs)
{
    return hfs->units - 1;
}

struct space hfs_space(const struct volume *volume)
{
    const struct hfs *hfs = hfs_of(volume);
    uint32_t held_back = get_bit(SPAN(hfs->bitmap), last_unit(hfs)) ? 0 : 1;
    return (struct space){hfs->unit_size, hfs->units, hfs->free_units, held_back};
}

void hfs_mark(struct hfs *hfs, struct extent extent, bool is_used)
{
    uint32_t end = MIN(extent.start + extent.count, hfs->units);

    for (uint32_t unit = extent.start; unit < end; unit++) {
        if (get_bit(SPAN(hfs->bitmap), unit) == is_used)
            continue;

        put_bit(SPAN(hfs->bitmap), unit, is_used);
        hfs->free_units = is_used ? hfs->free_units - 1 : hfs->free_units + 1;
        hfs->changed_bitmap_blocks |= (uint16_t)(1U << (unit / UNITS_IN_BLOCK));
    }

    if (!is_used)
        hfs->longest_free_run = MOST_UNITS;
}

/* The free units at `start`, up to `wanted`. */
static struct extent run_at(const struct hfs *hfs, uint32_t start, uint32_t wanted, uint32_t end)
{
    size_t stop = bits_find(SPAN(hfs->bitmap), start, MIN(start + wanted, end), true);
    return (struct extent){start, (uint32_t)MAX(stop, start) - start};
}

/* Keeps in `best` the first run of `wanted` units that starts in a range, or else the longest. */
static void search(const struct hfs *hfs, uint32_t from, uint32_t to, uint32_t wanted, uint32_t end,
                   struct extent *best)
{
    while (best->count < wanted) {
        uint32_t start = (uint32_t)bits_find(SPAN(hfs->bitmap), from, to, false);
        if (start >= to)
            return;

        struct extent run = run_at(hfs, start, wanted, end);
        if (run.count > best->count)
            *best = run;
        from = start + run.count;
    }
}

/* The units below this may be allocated. An image that was cut short lacks the later ones. */
static uint32_t usable_units(const struct volume *volume)
{
    const struct hfs *hfs = hfs_of(volume);
    uint64_t present = volume->device->size - MIN(volume->device->size, hfs->first_unit_offset);
    return (uint32_t)MIN(last_unit(hfs), present / hfs->unit_size);
}

/* Each search goes on from where the last one ended, as in Mac OS. */
bool hfs_allocate(struct volume *volume, uint32_t near, uint32_t wanted, struct extent *got)
{
    struct hfs *hfs = hfs_of(volume);
    uint32_t end = usable_units(volume);
    uint32_t next = MIN(get_be16(hfs_mdb(volume), MDB_NEXT_UNIT), end);

    wanted = MIN(wanted, hfs->longest_free_run);
    *got = near ? run_at(hfs, near, wanted, end) : (struct extent){0};
    if (!got->count) {
        search(hfs, next, end, wanted, end, got);
        search(hfs, 0, next, wanted, end, got);
        if (got->count < wanted)
            hfs->longest_free_run = got->count;
    }
    if (!got->count)
        return fail(volume->error, ENOSPC, "the disk is full");

    hfs_mark(hfs, *got, true);
    put_be16(hfs_mdb(volume), MDB_NEXT_UNIT, (got->start + got->count) % hfs->units);
    return true;
}
