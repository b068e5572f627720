/* The master directory block, and its spare. */
#include "fs/hfs/hfs.h"

enum { EMBEDS_HFS_PLUS = 0x482B, LARGEST_UNIT = 32 << 20, MOST_SLACK = 32 * BLOCK_SIZE };

bool hfs_read_geometry(struct hfs *hfs)
{
    struct span mdb = SPAN(hfs->mdb);
    uint64_t bitmap = block_offset(get_be16(mdb, MDB_BITMAP_BLOCK));
    hfs->units = get_be16(mdb, MDB_UNITS);
    hfs->unit_size = get_be32(mdb, MDB_UNIT_SIZE);
    hfs->first_unit_offset = block_offset(get_be16(mdb, MDB_FIRST_UNIT_BLOCK));
    return get_be16(mdb, 0) == SIGNATURE && get_be16(mdb, MDB_EMBEDDED) != EMBEDS_HFS_PLUS &&
           hfs->units && hfs->unit_size && hfs->unit_size % BLOCK_SIZE == 0 &&
           hfs->unit_size <= LARGEST_UNIT && bitmap > block_offset(MDB_BLOCK) &&
           bitmap + DIVIDE_UP(hfs->units, 8) <= hfs->first_unit_offset &&
           extent_at(span_from(mdb, MDB_TREES + 4), 0).count &&
           extent_at(span_from(mdb, MDB_TREES + MDB_TREE_SIZE + 4), 0).count;
}

static bool read_mdb(struct device *device, uint64_t offset, struct hfs *hfs)
{
    return device_read(device, offset, SPAN(hfs->mdb)) && hfs_read_geometry(hfs);
}

uint64_t hfs_usual_spare_offset(const struct device *device)
{
    return device->size / BLOCK_SIZE * BLOCK_SIZE - SPARE_FROM_END;
}

/* A spare may be all that is left of an earlier volume, or belong to the last one on a drive. So
 * it counts only if there is a catalog where it says. */
static bool read_spare(struct device *device, struct hfs *hfs)
{
    enum { NODE_SIZE_AND_KEY_SIZE = 0x20 };
    uint8_t node[NODE_SIZE];
    if (!read_mdb(device, hfs_usual_spare_offset(device), hfs))
        return false;
    struct extent catalog = extent_at(span_from(SPAN(hfs->mdb), MDB_TREES + MDB_TREE_SIZE + 4), 0);
    return device_read(device, hfs_unit_offset(hfs, catalog.start), SPAN(node)) &&
           get_be32(SPAN(node), NODE_SIZE_AND_KEY_SIZE) == (NODE_SIZE << 16 | LONGEST_KEY);
}

static bool find_mdb(struct device *device, struct hfs *hfs)
{
    enum { SMALLEST_WITH_SPARE = 400 * 1024 };
    span_clear(SPAN(hfs->mdb));
    hfs->is_from_spare = !read_mdb(device, block_offset(MDB_BLOCK), hfs);
    bool is_wrapper = get_be16(SPAN(hfs->mdb), 0) == SIGNATURE &&
                      get_be16(SPAN(hfs->mdb), MDB_EMBEDDED) == EMBEDS_HFS_PLUS;
    return !hfs->is_from_spare ||
           (!is_wrapper && device->size >= SMALLEST_WITH_SPARE && read_spare(device, hfs));
}

bool hfs_probe(struct device *device)
{
    struct hfs hfs;
    return find_mdb(device, &hfs);
}

uint64_t hfs_stated_size(struct device *device)
{
    struct hfs hfs;
    return find_mdb(device, &hfs) ? hfs_unit_offset(&hfs, hfs.units) : 0;
}

static bool has_signature(struct device *device, uint64_t offset)
{
    uint8_t signature[2];
    return device_read(device, offset, SPAN(signature)) &&
           get_be16(SPAN(signature), 0) == SIGNATURE;
}

/* It belongs at the end of the device, but an image may have been cut or padded since. */
static uint64_t place_for_spare(struct device *device, const struct hfs *hfs)
{
    uint64_t end = hfs_unit_offset(hfs, hfs->units);
    uint64_t farthest = end + MIN(hfs->unit_size, 1U << 20) + MOST_SLACK;
    if (device->size < end + SPARE_FROM_END)
        return device->size > end || !device->ops->grow ? 0 : end;
    uint64_t usual = hfs_usual_spare_offset(device);
    if (has_signature(device, usual) && (usual <= farthest || hfs->is_from_spare))
        return usual;
    for (uint64_t at = end; at <= MIN(usual, farthest); at += BLOCK_SIZE)
        if (has_signature(device, at))
            return at;
    return usual <= farthest || has_signature(device, usual) ? usual : 0;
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

    volume->size =
        hfs->spare_offset ? hfs->spare_offset + SPARE_FROM_END : hfs_unit_offset(hfs, hfs->units);
    volume->name = name_of(get_counted(hfs_mdb(volume), MDB_NAME, VOLUME_NAME_LIMIT));
    unsigned attributes = get_be16(hfs_mdb(volume), MDB_ATTRIBUTES);
    volume->is_in_use = !(attributes & VOLUME_UNMOUNTED) && !hfs->is_from_spare;
    if (attributes & VOLUME_LOCKS && !volume->read_only)
        volume->read_only = "the HFS volume is locked";
    return true;
}

/* Each commit leaves the volume as Mac OS does when it unmounts it. */
bool hfs_flush(struct volume *volume)
{
    struct hfs *hfs = hfs_of(volume);
    struct span mdb = hfs_mdb(volume);
    uint8_t stored[BLOCK_SIZE];
    if (!btree_flush(&hfs->trees[EXTENTS_TREE]) || !btree_flush(&hfs->trees[CATALOG_TREE]) ||
        !hfs_flush_bitmap(volume))
        return false;
    unsigned attributes = get_be16(mdb, MDB_ATTRIBUTES);
    put_be16(mdb, MDB_ATTRIBUTES, (attributes | VOLUME_UNMOUNTED) & ~(unsigned)VOLUME_INCONSISTENT);
    put_be16(mdb, MDB_FREE_UNITS, hfs->free_units);
    put_be32(mdb, MDB_MODIFIED, date_to_mac(volume_now(volume)));
    volume->is_in_use = false;
    bool is_same = device_read(volume->device, block_offset(MDB_BLOCK), SPAN(stored)) &&
                   span_equal(SPAN(stored), mdb);
    if (is_same && !hfs->spare_is_due)
        return true;
    put_be32(mdb, MDB_WRITES, get_be32(mdb, MDB_WRITES) + UINT64_C(1));
    bool with_spare =
        hfs->spare_is_due && hfs->spare_offset && volume->size <= volume->device->size;
    hfs->spare_is_due = false;
    return device_write(volume->device, block_offset(MDB_BLOCK), mdb) &&
           (!with_spare || device_write(volume->device, hfs->spare_offset, mdb));
}
