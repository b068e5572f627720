/* Choosing between the header and its spare, where they differ on the volume's layout: the place
 * of the bitmap, the units and the two trees.
 *
 * Either may have a wrong bit, and the spare may also be out of date. So each layout is tried
 * against the disk, and the one in use gives way only to one that fits better. */
#include "fs/hfs/hfs.h"

#include "base/bits.h"
#include "fs/hfs/btree_node.h"

/* Every formatter puts it here. */
enum { USUAL_BITMAP_BLOCK = 3 };

/* A tree's place is its size and three extents, of four bytes each. */
enum { CATALOG_AT = MDB_TREES + MDB_TREE_SIZE };

static const struct {
    size_t at, size;
} LAYOUT[] = {
    {MDB_BITMAP_BLOCK, 2}, {MDB_UNITS, 2},      {MDB_UNIT_SIZE, 4},  {MDB_FIRST_UNIT_BLOCK, 2},
    {MDB_TREES, 4},        {MDB_TREES + 4, 4},  {MDB_TREES + 8, 4},  {MDB_TREES + 12, 4},
    {CATALOG_AT, 4},       {CATALOG_AT + 4, 4}, {CATALOG_AT + 8, 4}, {CATALOG_AT + 12, 4},
};

/* How well a layout fits the disk, worst first. */
enum fit { IMPOSSIBLE, LEADS_TO_TREES, HAS_SOUND_TREES, COUNTS_AGREE };

static struct span field_of(struct span mdb, size_t index)
{
    return span_slice(mdb, LAYOUT[index].at, LAYOUT[index].size);
}

bool hfs_layouts_match(struct span a, struct span b)
{
    for (size_t i = 0; i < COUNT(LAYOUT); i++)
        if (!span_has(a, LAYOUT[i].at, field_of(b, i)))
            return false;
    return true;
}

/* Loads the bitmap and the trees' headers from where `source` has them. Returns whether its
 * geometry makes sense. */
static bool take_layout(struct volume *volume, struct span source)
{
    for (size_t i = 0; i < COUNT(LAYOUT); i++)
        span_put(hfs_mdb(volume), LAYOUT[i].at, field_of(source, i));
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

    if (!btree_survey(tree, &survey))
        return false;
    return !survey.fault;
}

static enum fit try_layout(struct volume *volume, struct span source, uint64_t spare_offset)
{
    struct hfs *hfs = hfs_of(volume);
    uint8_t taken[BITMAP_SIZE] = {0};

    if (!take_layout(volume, source))
        return IMPOSSIBLE;
    if (hfs_unit_offset(hfs, hfs->units) > spare_offset)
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
    if (hfs->free_units != get_be16(hfs_mdb(volume), MDB_FREE_UNITS))
        return HAS_SOUND_TREES;
    return COUNTS_AGREE;
}

/* ---- Choosing ---- */

/* The best of the layouts that were tried in place of the one in use. */
struct rival {
    uint8_t mdb[BLOCK_SIZE];
    enum fit fit;
};

static void consider(struct volume *volume, struct span layout, uint64_t spare_offset,
                     struct rival *best)
{
    enum fit fit = try_layout(volume, layout, spare_offset);
    if (fit <= best->fit)
        return;

    best->fit = fit;
    span_put(SPAN(best->mdb), 0, layout);
}

/* If the spare is out of date and the header has a wrong field, neither is right as it stands. */
static void consider_mixtures(struct volume *volume, struct span header, struct span spare,
                              uint64_t spare_offset, struct rival *best)
{
    for (size_t i = 0; i < COUNT(LAYOUT); i++) {
        uint8_t mixture[BLOCK_SIZE];
        if (span_has(header, LAYOUT[i].at, field_of(spare, i)))
            continue;

        span_put(SPAN(mixture), 0, header);
        span_put(SPAN(mixture), LAYOUT[i].at, field_of(spare, i));
        consider(volume, SPAN(mixture), spare_offset, best);
    }
}

/* `other` is whichever of the two is not in use. Returns whether the layout was changed. */
static bool take_best_layout(struct volume *volume, struct span other, uint64_t spare_offset)
{
    uint8_t in_use[BLOCK_SIZE];
    struct rival best = {.fit = IMPOSSIBLE};

    if (hfs_layouts_match(hfs_mdb(volume), other))
        return false;
    span_put(SPAN(in_use), 0, hfs_mdb(volume));

    consider(volume, other, spare_offset, &best);
    if (hfs_of(volume)->is_from_spare)
        consider_mixtures(volume, other, SPAN(in_use), spare_offset, &best);
    else
        consider_mixtures(volume, SPAN(in_use), other, spare_offset, &best);

    bool is_better = false;
    if (best.fit != IMPOSSIBLE)
        is_better = best.fit > try_layout(volume, SPAN(in_use), spare_offset);

    take_layout(volume, is_better ? SPAN(best.mdb) : SPAN(in_use));
    return is_better;
}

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
    uint8_t spare[BLOCK_SIZE];

    /* A header that is wrong about the volume's size is wrong about its spare's place too. */
    uint64_t offset = hfs->spare_offset;
    if (!read_own_spare(volume, offset, SPAN(spare))) {
        offset = hfs_usual_spare_offset(volume->device);
        if (offset <= block_offset(MDB_BLOCK) || !read_own_spare(volume, offset, SPAN(spare)))
            return;
    }

    hfs->is_overruled = take_best_layout(volume, SPAN(spare), offset);
    if (hfs->is_overruled)
        hfs->spare_offset = offset;
}

void hfs_salvage_header(struct volume *volume)
{
    uint8_t header[BLOCK_SIZE];
    if (!device_read(volume->device, block_offset(MDB_BLOCK), SPAN(header)))
        return;

    uint32_t created = get_be32(SPAN(header), MDB_CREATED);
    if (!created || created != get_be32(hfs_mdb(volume), MDB_CREATED))
        return;

    put_be32(hfs_mdb(volume), MDB_BLESSED, get_be32(SPAN(header), MDB_BLESSED));
    take_best_layout(volume, SPAN(header), hfs_usual_spare_offset(volume->device));
}
