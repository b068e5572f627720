/* The master directory block, and its spare. */
#include "fs/hfs/hfs.h"

#include "fs/hfs/btree_node.h"

enum { EMBEDS_HFS_PLUS = 0x482B, LARGEST_UNIT = 32 << 20 };

/* Between the last unit and the spare lies part of a unit, and some slack. */
enum { LARGEST_PART_UNIT = 1 << 20, MOST_SLACK = 32 * BLOCK_SIZE };

/* ---- Finding it ---- */

static bool wraps_hfs_plus(struct span mdb)
{
    return get_be16(mdb, 0) == SIGNATURE && get_be16(mdb, MDB_EMBEDDED) == EMBEDS_HFS_PLUS;
}

static struct extent first_extent(struct span mdb, enum tree_number tree)
{
    return extent_at(span_from(mdb, tree_extents_field(tree)), 0);
}

bool hfs_read_geometry(struct hfs *hfs)
{
    struct span mdb = SPAN(hfs->mdb);

    hfs->units = get_be16(mdb, MDB_UNITS);
    hfs->unit_size = get_be32(mdb, MDB_UNIT_SIZE);
    hfs->first_unit_offset = block_offset(get_be16(mdb, MDB_FIRST_UNIT_BLOCK));

    if (get_be16(mdb, 0) != SIGNATURE || wraps_hfs_plus(mdb))
        return false;
    if (!hfs->units || !hfs->unit_size)
        return false;
    if (hfs->unit_size % BLOCK_SIZE || hfs->unit_size > LARGEST_UNIT)
        return false;

    uint64_t bitmap_start = block_offset(get_be16(mdb, MDB_BITMAP_BLOCK));
    uint64_t bitmap_end = bitmap_start + DIVIDE_UP(hfs->units, 8);
    if (bitmap_start <= block_offset(MDB_BLOCK) || bitmap_end > hfs->first_unit_offset)
        return false;

    return first_extent(mdb, EXTENTS_TREE).count && first_extent(mdb, CATALOG_TREE).count;
}

static bool read_mdb(struct device *device, uint64_t offset, struct hfs *hfs)
{
    if (!device_read(device, offset, SPAN(hfs->mdb)))
        return false;
    return hfs_read_geometry(hfs);
}

uint64_t hfs_usual_spare_offset(const struct device *device)
{
    return device->size / BLOCK_SIZE * BLOCK_SIZE - SPARE_FROM_END;
}

/* A spare may be all that is left of an earlier volume, or belong to the last one on a drive. So
 * it counts only if there is a catalog where it says. */
static bool read_spare(struct device *device, struct hfs *hfs)
{
    if (!read_mdb(device, hfs_usual_spare_offset(device), hfs))
        return false;

    uint8_t node[NODE_SIZE];
    struct extent catalog = first_extent(SPAN(hfs->mdb), CATALOG_TREE);
    if (!device_read(device, hfs_unit_offset(hfs, catalog.start), SPAN(node)))
        return false;

    return get_be16(SPAN(node), TREE_NODE_SIZE) == NODE_SIZE &&
           get_be16(SPAN(node), TREE_KEY_SIZE) == LONGEST_KEY;
}

static bool find_mdb(struct device *device, struct hfs *hfs)
{
    enum { SMALLEST_WITH_SPARE = 400 * 1024 };

    span_clear(SPAN(hfs->mdb));
    hfs->is_from_spare = false;
    if (read_mdb(device, block_offset(MDB_BLOCK), hfs))
        return true;

    if (wraps_hfs_plus(SPAN(hfs->mdb)) || device->size < SMALLEST_WITH_SPARE)
        return false;

    hfs->is_from_spare = true;
    return read_spare(device, hfs);
}

bool hfs_probe(struct device *device)
{
    struct hfs hfs;
    return find_mdb(device, &hfs);
}

static uint64_t end_of_units(const struct hfs *hfs)
{
    return hfs_unit_offset(hfs, hfs->units);
}

uint64_t hfs_stated_size(struct device *device)
{
    struct hfs hfs;

    if (!find_mdb(device, &hfs))
        return 0;
    return end_of_units(&hfs);
}

/* ---- Loading and storing ---- */

static bool has_signature(struct device *device, uint64_t offset)
{
    uint8_t signature[2];

    if (!device_read(device, offset, SPAN(signature)))
        return false;
    return get_be16(SPAN(signature), 0) == SIGNATURE;
}

/* It belongs at the end of the device, but an image may have been cut or padded since. Returns 0 if
 * there is no place for one. */
static uint64_t place_for_spare(struct device *device, const struct hfs *hfs)
{
    uint64_t end = end_of_units(hfs);
    if (device->size < end + SPARE_FROM_END) {
        bool can_be_added = device->size <= end && device->ops->grow;
        return can_be_added ? end : 0;
    }

    uint64_t usual = hfs_usual_spare_offset(device);
    uint64_t farthest = end + MIN(hfs->unit_size, LARGEST_PART_UNIT) + MOST_SLACK;
    bool is_usual_near = usual <= farthest;
    if (has_signature(device, usual) && (is_usual_near || hfs->is_from_spare))
        return usual;

    for (uint64_t at = end; at <= MIN(usual, farthest); at += BLOCK_SIZE)
        if (has_signature(device, at))
            return at;

    if (is_usual_near || has_signature(device, usual))
        return usual;
    return 0;
}

bool hfs_load_mdb(struct volume *volume)
{
    struct hfs *hfs = hfs_of(volume);
    if (!find_mdb(volume->device, hfs))
        return fail(volume->error, EIO, "the HFS header cannot be read");

    hfs->spare_offset = place_for_spare(volume->device, hfs);
    if (hfs->is_from_spare)
        hfs_salvage_header(volume);
    else
        hfs_consult_spare(volume);

    volume->size = hfs->spare_offset ? hfs->spare_offset + SPARE_FROM_END : end_of_units(hfs);
    volume->name = name_of(get_counted(hfs_mdb(volume), MDB_NAME, VOLUME_NAME_LIMIT));

    unsigned attributes = get_be16(hfs_mdb(volume), MDB_ATTRIBUTES);
    volume->is_in_use = !(attributes & VOLUME_UNMOUNTED) && !hfs->is_from_spare;
    if ((attributes & VOLUME_LOCKS) && !volume->read_only)
        volume->read_only = "the HFS volume is locked";
    return true;
}

/* Each commit leaves the volume as Mac OS does when it unmounts it. */
static void mark_unmounted(struct volume *volume)
{
    struct span mdb = hfs_mdb(volume);
    unsigned attributes = get_be16(mdb, MDB_ATTRIBUTES);

    put_be16(mdb, MDB_ATTRIBUTES, (attributes | VOLUME_UNMOUNTED) & ~(unsigned)VOLUME_INCONSISTENT);
    put_be16(mdb, MDB_FREE_UNITS, hfs_of(volume)->free_units);
    put_be32(mdb, MDB_MODIFIED, date_to_mac(volume_now(volume)));
    volume->is_in_use = false;
}

static bool mdb_is_stored(struct volume *volume)
{
    uint8_t stored[BLOCK_SIZE];

    if (!device_read(volume->device, block_offset(MDB_BLOCK), SPAN(stored)))
        return false;
    return span_equal(SPAN(stored), hfs_mdb(volume));
}

static bool write_mdb(struct volume *volume)
{
    struct hfs *hfs = hfs_of(volume);
    struct span mdb = hfs_mdb(volume);

    bool has_place_for_spare = hfs->spare_offset && volume->size <= volume->device->size;
    bool with_spare = hfs->spare_is_due && has_place_for_spare;
    hfs->spare_is_due = false;

    put_be32(mdb, MDB_WRITES, get_be32(mdb, MDB_WRITES) + UINT64_C(1));
    if (!device_write(volume->device, block_offset(MDB_BLOCK), mdb))
        return false;
    return with_spare ? device_write(volume->device, hfs->spare_offset, mdb) : true;
}

bool hfs_flush(struct volume *volume)
{
    struct hfs *hfs = hfs_of(volume);

    if (!btree_flush(&hfs->trees[EXTENTS_TREE]) || !btree_flush(&hfs->trees[CATALOG_TREE]))
        return false;
    if (!hfs_flush_bitmap(volume))
        return false;

    mark_unmounted(volume);
    if (mdb_is_stored(volume) && !hfs->spare_is_due)
        return true;
    return write_mdb(volume);
}
