/* Choosing between the header and its spare, where they differ on the volume's layout: the place
 * of the bitmap, the units and the two trees.
 *
 * Either may have a wrong bit, and the spare may also be out of date. So each layout is tried
 * against the disk, and the spare's is taken only if it fits better. */
#include "volume/hfs/hfs.h"

#include "base/bits.h"
#include "volume/hfs/btree_node.h"

/* Every formatter puts it here. */
enum { USUAL_BITMAP_BLOCK = 3 };

enum { TREES_SIZE = TREES * MDB_TREE_SIZE };

static const struct {
    size_t at, size;
} LAYOUT[] = {{MDB_BITMAP_BLOCK, 2},
              {MDB_UNITS, 2},
              {MDB_UNIT_SIZE, 4},
              {MDB_FIRST_UNIT_BLOCK, 2},
              {MDB_TREES, TREES_SIZE}};

/* How well a layout fits the disk, worst first. */
enum fit { IMPOSSIBLE, LEADS_TO_TREES, HAS_SOUND_TREES, COUNTS_AGREE };

bool hfs_layouts_match(struct span a, struct span b)
{
    for (size_t i = 0; i < COUNT(LAYOUT); i++)
        if (!span_has(a, LAYOUT[i].at, span_slice(b, LAYOUT[i].at, LAYOUT[i].size)))
            return false;
    return true;
}

/* Loads the bitmap and the trees' headers from where `source` has them. Returns whether its
 * geometry makes sense. */
static bool take_layout(struct volume *volume, struct span source)
{
    for (size_t i = 0; i < COUNT(LAYOUT); i++)
        span_put(hfs_mdb(volume), LAYOUT[i].at, span_slice(source, LAYOUT[i].at, LAYOUT[i].size));
    if (!hfs_read_geometry(hfs_of(volume)))
        return false;

    span_clear(SPAN(hfs_of(volume)->bitmap));
    hfs_load_bitmap(volume);
    hfs_open_trees(volume);
    return true;
}

/* ---- Trying a layout ---- */

/* Whether a tree's extents are in the volume, clear of those in `taken`, and of the size that both
 * headers state. Adds them to `taken`. */
static bool leads_to_tree(struct volume *volume, enum tree_number number, struct span taken)
{
    const struct hfs *hfs = hfs_of(volume);
    const struct btree *tree = &hfs->trees[number];
    struct hfs_fork file = hfs_fork_of_tree(volume, number);
    uint64_t held = 0;

    for (size_t i = 0; i < EXTENTS_IN_RECORD; i++) {
        struct extent extent = extent_at(file.first, i);
        size_t end = extent.start + extent.count;
        if (!extent.count)
            continue;
        if (end > hfs->units || bits_find(taken, extent.start, end, true) < end)
            return false;

        bits_fill(taken, extent.start, end, true);
        held += (uint64_t)extent.count * hfs->unit_size;
    }

    uint32_t size = get_be32(file.room, 0);
    bool may_go_on = number == CATALOG_TREE && extent_at(file.first, EXTENTS_IN_RECORD - 1).count;
    if (held > size || (held < size && !may_go_on))
        return false;

    bool is_its_header = get_be16(SPAN(tree->header), TREE_KEY_SIZE) == tree->kind->key_size;
    return is_its_header && tree_field(tree, TREE_NODES) == size / NODE_SIZE;
}

static bool is_sound(struct btree *tree)
{
    LOCAL_SURVEY(survey);
    return btree_survey(tree, &survey) && !survey.fault;
}

static enum fit try_layout(struct volume *volume, struct span source, uint64_t spare_offset)
{
    struct hfs *hfs = hfs_of(volume);
    uint8_t taken[BITMAP_SIZE] = {0};

    if (!take_layout(volume, source) || hfs_unit_offset(hfs, hfs->units) > spare_offset)
        return IMPOSSIBLE;
    for (enum tree_number tree = 0; tree < TREES; tree++)
        if (!leads_to_tree(volume, tree, SPAN(taken)))
            return IMPOSSIBLE;

    for (enum tree_number tree = 0; tree < TREES; tree++)
        if (!is_sound(&hfs->trees[tree]))
            return LEADS_TO_TREES;

    for (size_t i = 0; i < BITMAP_SIZE; i++)
        if (taken[i] & ~hfs->bitmap[i])
            return HAS_SOUND_TREES;
    if (get_be16(source, MDB_BITMAP_BLOCK) != USUAL_BITMAP_BLOCK)
        return HAS_SOUND_TREES;
    return hfs->free_units == get_be16(hfs_mdb(volume), MDB_FREE_UNITS) ? COUNTS_AGREE
                                                                        : HAS_SOUND_TREES;
}

/* ---- Choosing ---- */

/* One with another date of creation was left by an earlier volume. */
static bool read_own_spare(struct volume *volume, uint64_t offset, struct span spare)
{
    if (!offset || !device_read(volume->device, offset, spare))
        return false;
    return get_be16(spare, 0) == SIGNATURE &&
           get_be32(spare, MDB_CREATED) == get_be32(hfs_mdb(volume), MDB_CREATED);
}

void hfs_consult_spare(struct volume *volume)
{
    struct hfs *hfs = hfs_of(volume);
    uint8_t header[BLOCK_SIZE];
    uint8_t spare[BLOCK_SIZE];

    /* A header that is wrong about the volume's size is wrong about its spare's place too. */
    uint64_t offset = hfs->spare_offset;
    if (!read_own_spare(volume, offset, SPAN(spare))) {
        offset = hfs_usual_spare_offset(volume->device);
        if (offset <= block_offset(MDB_BLOCK) || !read_own_spare(volume, offset, SPAN(spare)))
            return;
    }
    if (hfs_layouts_match(hfs_mdb(volume), SPAN(spare)))
        return;

    span_put(SPAN(header), 0, hfs_mdb(volume));
    enum fit of_spare = try_layout(volume, SPAN(spare), offset);
    hfs->is_overruled =
        of_spare != IMPOSSIBLE && of_spare > try_layout(volume, SPAN(header), offset);

    take_layout(volume, hfs->is_overruled ? SPAN(spare) : SPAN(header));
    if (hfs->is_overruled)
        hfs->spare_offset = offset;
}
