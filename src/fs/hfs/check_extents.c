/* Who owns each unit, and whether each fork has the units that it needs. */
#include "fs/hfs/survey.h"

#include "base/bits.h"

#include <stdlib.h>

/* ---- The extents tree ---- */

static bool collect(void *context, const struct btree_cursor *record)
{
    struct survey *survey = context;
    struct group group = {0};
    span_put(SPAN(group.key), 0, record->key);
    span_put(SPAN(group.extents), 0, record->data);

    BUFFER_PUSH(&survey->groups, group);
    return buffer_check(&survey->groups, survey->volume->error);
}

static int by_key(const void *left, const void *right)
{
    return hfs_extents_kind.compare(span_of(left, EXTENTS_KEY_SIZE),
                                    span_of(right, EXTENTS_KEY_SIZE));
}

static bool load_groups(struct survey *survey)
{
    struct btree *tree = &survey->hfs->trees[EXTENTS_TREE];
    if (!btree_each(tree, &survey->trees[EXTENTS_TREE], collect, survey))
        return false;

    if (survey->groups.size)
        qsort(survey->groups.data, group_count(survey), sizeof(struct group), by_key);
    return true;
}

/* Lists three extents, and returns the units that they hold. `group` is the record that they are
 * in, or NULL for a fork's first. */
static uint64_t list_extents(struct span extents, const struct group *group, struct buffer *pieces)
{
    uint64_t units = 0;

    for (size_t i = 0; i < EXTENTS_IN_RECORD; i++) {
        struct piece piece = {
            .extent = extent_at(extents, i), .state = SOUND, .group = i == 0 ? group : NULL};
        if (piece.extent.count)
            BUFFER_PUSH(pieces, piece);
        units += piece.extent.count;
    }
    return units;
}

/* The record that follows a fork's first `units`, or NULL. */
static struct group *next_group(const struct survey *survey, const struct hfs_fork *fork,
                                uint64_t units)
{
    uint8_t key[EXTENTS_KEY_SIZE];

    if (!survey->groups.size || fork->id == EXTENTS_ID)
        return NULL;
    if (!units || units > MOST_UNITS)
        return NULL;

    hfs_extents_key(fork->id, fork->which, (uint32_t)units, key);
    return bsearch(key, survey->groups.data, group_count(survey), sizeof(struct group), by_key);
}

/* Lists a fork's extents, makes `node` the owner of their records, and returns the units that they
 * hold. */
static uint64_t gather(struct survey *survey, const struct node *node, const struct hfs_fork *fork,
                       struct buffer *pieces)
{
    uint64_t units = list_extents(fork->first, NULL, pieces);

    for (;;) {
        struct group *group = next_group(survey, fork, units);
        if (!group || group->owner)
            return units;

        group->owner = node;
        units += list_extents(SPAN(group->extents), group, pieces);
    }
}

/* ---- Claims ---- */

/* What is wrong with the pieces of one fork. */
struct faults {
    const struct node *sharer; /* the earlier owner of `shared_unit`, or NULL */
    uint32_t shared_unit;
    bool is_marked_free;
    uint32_t free_unit; /* the first that is */
    bool is_outside;
};

/* Makes `node` the owner of those units in a range that have none. */
static void take_units(struct survey *survey, const struct node *node, size_t start, size_t end)
{
    enum usage usage = node->is_folder ? USAGE_DIRECTORY : USAGE_FILE;

    for (uint32_t unit = (uint32_t)start; unit < end; unit++) {
        if (is_claimed(&survey->claims, unit))
            continue;

        claim_add(&survey->claims, unit, node);
        survey_mark(survey, unit, unit + 1, usage);
    }
}

static void claim(struct survey *survey, const struct node *node, struct piece *piece,
                  struct faults *faults)
{
    size_t start = piece->extent.start;
    size_t end = start + piece->extent.count;
    if (end > survey->hfs->units) {
        piece->state = OUTSIDE;
        faults->is_outside = true;
        return;
    }

    size_t shared = bits_find(SPAN(survey->claims.bits), start, end, true);
    if (shared < end) {
        piece->state = SHARED;
        faults->sharer = first_claimant(&survey->claims, (uint32_t)shared);
        faults->shared_unit = (uint32_t)shared;
        survey_mark(survey, shared, shared + 1, USAGE_LOST);
    }

    size_t marked_free = bits_find(SPAN(survey->hfs->bitmap), start, end, false);
    if (marked_free < end && !faults->is_marked_free) {
        faults->is_marked_free = true;
        faults->free_unit = (uint32_t)marked_free;
    }

    take_units(survey, node, start, end);
}

static void mark_used(struct survey *survey, const struct buffer *list)
{
    for (size_t i = 0; i < piece_count(list); i++)
        if (piece_at(list, i)->state != OUTSIDE)
            hfs_mark(survey->hfs, piece_at(list, i)->extent, true);
}

/* Returns whether they need to be replaced. */
static bool claim_all(struct survey *survey, const struct node *node, const struct buffer *list)
{
    struct faults faults = {0};
    for (size_t i = 0; i < piece_count(list); i++)
        claim(survey, node, piece_at(list, i), &faults);

    if (faults.is_marked_free) {
        if (SHOULD_MEND(survey, FINDING_MARKED_FREE, node, "block %u is in use, but marked free",
                        faults.free_unit))
            mark_used(survey, list);
    }

    bool mend = false;
    if (faults.sharer) {
        const char *sharer =
            faults.sharer->is_folder ? "the volume's own files" : node_name(faults.sharer);
        mend = SHOULD_MEND(survey, FINDING_CROSS_LINK, node, "block %u also belongs to %s",
                           faults.shared_unit, sharer);
    }
    if (faults.is_outside) {
        if (SHOULD_MEND(survey, FINDING_BAD_POINTER, node,
                        "one of its extents is outside the volume"))
            mend = true;
    }
    return mend;
}

/* ---- Forks ---- */

/* How many of the `wanted` bytes at `start` the image has, up to the first that it lacks. */
static uint64_t bytes_present(const struct survey *survey, uint64_t start, uint64_t wanted)
{
    struct device *device = survey->volume->device;
    if (start >= survey->present)
        return 0;

    uint64_t held = MIN(wanted, survey->present - start);
    if (!device->has_gaps)
        return held;

    for (uint64_t done = 0; done < held; done += BLOCK_SIZE)
        if (!device_holds(device, start + done, BLOCK_SIZE))
            return done;
    return held;
}

/* Reports a block that the image lacks. Returns whether to mend that, as SHOULD_MEND() does. */
static bool should_mend_missing(struct survey *survey, const struct node *node, uint64_t block)
{
    if (!scan_report_missing(survey->scan, node, block))
        return false;
    return scan_step(survey->scan, volume_begin_change(survey->volume));
}

/* Reports the first block of a fork that the image lacks. Returns the size that would leave out
 * those at its end, if that is to be done, or else `size`. */
static uint64_t check_presence(struct survey *survey, const struct node *node,
                               const struct buffer *list, uint64_t size)
{
    const struct hfs *hfs = survey->hfs;
    bool is_cut_short = hfs_unit_offset(hfs, hfs->units) > survey->present;
    if (!is_cut_short && !survey->volume->device->has_gaps)
        return size;

    uint64_t at = 0;
    uint64_t readable_to = 0;
    uint64_t missing = 0;
    for (size_t i = 0; i < piece_count(list) && at < size; i++) {
        const struct piece *piece = piece_at(list, i);
        uint64_t start = hfs_unit_offset(hfs, piece->extent.start);
        uint64_t wanted = MIN((uint64_t)piece->extent.count * hfs->unit_size, size - at);
        uint64_t held = bytes_present(survey, start, wanted);

        bool lacks_some = held < wanted && piece->state != OUTSIDE;
        if (lacks_some && !missing)
            missing = (start + held) / BLOCK_SIZE;
        if (held)
            readable_to = at + held;
        at += wanted;
    }

    if (!missing)
        return size;
    return should_mend_missing(survey, node, missing) ? readable_to : size;
}

/* Returns whether the fork needs new extents. Its sizes are mended in the record. */
static bool check_fork(struct survey *survey, const struct node *node, struct span record,
                       enum fork which, struct buffer *pieces)
{
    struct hfs_fork fork = hfs_fork_of_file(survey->volume, record, which);
    uint64_t size = get_be32(record, size_field(which));
    uint32_t stated_room = get_be32(fork.room, 0);

    bool is_absent = !size && !stated_room && span_is_zero(fork.first);
    if (is_absent)
        return false;

    uint64_t room = gather(survey, node, &fork, pieces) * survey->hfs->unit_size;
    bool needs_extents = claim_all(survey, node, pieces);

    if (size > room) {
        if (SHOULD_MEND(survey, FINDING_BROKEN_CHAIN, node,
                        "a fork has %ju bytes, but its extents hold %ju", (uintmax_t)size,
                        (uintmax_t)room))
            size = room;
    } else if (room != stated_room && !needs_extents) {
        if (SHOULD_MEND(survey, FINDING_LENGTH, node,
                        "a fork's extents hold %ju bytes, not the %u stated", (uintmax_t)room,
                        stated_room))
            put_be32(fork.room, 0, room);
    }

    size = check_presence(survey, node, pieces, size);
    put_be32(record, size_field(which), size);
    return needs_extents;
}

/* Fills in `mend`. Returns whether the file needs new extents or a new ID. */
static bool check_id_and_forks(struct survey *survey, struct span record, struct mend *mend)
{
    const struct node *node = mend->node;
    bool is_due = false;

    if (survey_needs_id(survey, node))
        is_due = SHOULD_MEND(survey, FINDING_FILE_NUMBER, node, "its ID, %u, is not its own",
                             node->entry.place.id);

    for (enum fork which = DATA_FORK; which < FORKS; which++)
        if (check_fork(survey, node, record, which, &mend->pieces[which]))
            is_due = true;
    return is_due;
}

/* `record` is kept from one file to the next, as neighbours share a leaf. So is `mend`, for the
 * room in its lists. */
static bool check_file(struct survey *survey, struct node *node, struct btree_cursor *record,
                       struct mend *mend)
{
    struct error *error = survey->volume->error;
    uint8_t before[FILE_SIZE];

    if (!hfs_find_next_record(node, record))
        return false;
    span_put(SPAN(before), 0, record->data);

    mend->node = node;
    for (enum fork which = DATA_FORK; which < FORKS; which++)
        buffer_resize(&mend->pieces[which], 0);

    bool is_due = check_id_and_forks(survey, record->data, mend);
    if (!buffer_check(&mend->pieces[DATA_FORK], error) ||
        !buffer_check(&mend->pieces[RESOURCE_FORK], error))
        return false;

    /* The pieces belong to `mends` once they are in it. */
    if (is_due) {
        BUFFER_PUSH(&survey->mends, *mend);
        if (!buffer_check(&survey->mends, error))
            return false;
        *mend = (struct mend){0};
    }

    bool is_unchanged = span_has(record->data, 0, SPAN(before));
    return is_unchanged ? true : btree_put_back(hfs_catalog(survey->volume), record);
}

static bool check_files(struct survey *survey)
{
    struct btree_cursor record = {0};
    __attribute__((cleanup(mend_free))) struct mend mend = {0};

    FOR_EACH_NODE (node, survey->volume->root)
        if (!node->is_folder && !check_file(survey, node, &record, &mend))
            return false;
    return true;
}

/* ---- The volume's own files ---- */

/* Nothing can move it, so only the bitmap and its size are mended. */
static void check_tree_file(struct survey *survey, enum tree_number number)
{
    LOCAL_BUFFER(pieces);
    const struct node *root = survey->volume->root;
    struct btree *tree = &survey->hfs->trees[number];
    struct hfs_fork file = hfs_fork_of_tree(survey->volume, number);

    uint64_t room = gather(survey, root, &file, &pieces) * survey->hfs->unit_size;
    claim_all(survey, root, &pieces);
    if (room >= get_be32(file.room, 0))
        return;

    if (SHOULD_MEND(survey, FINDING_BROKEN_CHAIN, root, "the %s is longer than its extents",
                    tree->kind->name)) {
        put_be32(file.room, 0, room);
        tree->capacity = (uint32_t)(room / NODE_SIZE);
    }
}

/* Their file has no record in the catalog, so each group stands by itself. */
static void claim_bad_blocks(struct survey *survey)
{
    const struct node *root = survey->volume->root;

    for (size_t i = 0; i < group_count(survey); i++) {
        struct group *group = group_at(survey, i);
        if (get_be32(SPAN(group->key), KEY_ID) != BAD_BLOCKS_ID)
            continue;

        LOCAL_BUFFER(pieces);
        group->owner = root;
        list_extents(SPAN(group->extents), NULL, &pieces);
        claim_all(survey, root, &pieces);
    }
}

bool survey_extents(struct survey *survey)
{
    struct volume *volume = survey->volume;

    if (!claims_start(&survey->claims, survey->hfs->units, volume->error))
        return false;
    if (!load_groups(survey))
        return false;

    if (survey->hfs->lacks_bitmap)
        (void)should_mend_missing(survey, volume->root,
                                  get_be16(hfs_mdb(volume), MDB_BITMAP_BLOCK));

    for (enum tree_number tree = 0; tree < TREES; tree++)
        check_tree_file(survey, tree);
    claim_bad_blocks(survey);
    return check_files(survey);
}
