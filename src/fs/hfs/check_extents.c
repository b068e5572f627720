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

/* Lists a fork's extents, and returns the units that they hold. */
static uint64_t gather(struct survey *survey, const struct node *node, const struct hfs_fork *fork,
                       struct buffer *pieces)
{
    uint8_t key[EXTENTS_KEY_SIZE];
    uint64_t units = 0;
    const struct group *from = NULL;
    for (struct span extents = fork->first;;) {
        for (size_t i = 0; i < EXTENTS_IN_RECORD; i++) {
            struct piece piece = {extent_at(extents, i), SOUND, i ? NULL : from};
            units += piece.extent.count;
            if (piece.extent.count)
                BUFFER_PUSH(pieces, piece);
        }
        if (!units || units > MOST_UNITS || !survey->groups.size || fork->id == EXTENTS_ID)
            return units;
        hfs_extents_key(fork->id, fork->which, (uint32_t)units, key);
        struct group *group =
            bsearch(key, survey->groups.data, group_count(survey), sizeof *group, by_key);
        if (!group || group->owner)
            return units;
        group->owner = node;
        from = group;
        extents = SPAN(group->extents);
    }
}

/* ---- Claims ---- */

struct faults {
    const struct node *sharer;
    uint32_t shared, marked_free; /* the first such unit, plus 1 */
    bool is_outside;
};

static void mark(struct survey *survey, uint32_t start, uint32_t end, enum usage usage)
{
    const struct hfs *hfs = survey->hfs;
    scan_mark(survey->scan, hfs_unit_offset(hfs, start) / BLOCK_SIZE,
              (uint64_t)(end - start) * hfs->unit_size / BLOCK_SIZE, usage);
}

static void claim(struct survey *survey, const struct node *node, struct piece *piece,
                  struct faults *faults)
{
    const struct node **owners = BUFFER_ITEMS(&survey->owners, const struct node *);
    struct span owned = SPAN(survey->owned);
    size_t start = piece->extent.start;
    size_t end = start + piece->extent.count;
    if (end > survey->hfs->units) {
        piece->state = OUTSIDE;
        faults->is_outside = true;
        return;
    }
    size_t shared = bits_find(owned, start, end, true);
    size_t marked_free = bits_find(SPAN(survey->hfs->bitmap), start, end, false);
    if (shared < end) {
        piece->state = SHARED;
        faults->sharer = owners[shared];
        faults->shared = (uint32_t)shared + 1;
        mark(survey, (uint32_t)shared, (uint32_t)shared + 1, USAGE_LOST);
    }
    if (marked_free < end && !faults->marked_free)
        faults->marked_free = (uint32_t)marked_free + 1;
    for (size_t unit = start; (unit = bits_find(owned, unit, end, false)) < end; unit++) {
        put_bit(owned, unit, true);
        owners[unit] = node;
        mark(survey, (uint32_t)unit, (uint32_t)unit + 1,
             node->is_folder ? USAGE_DIRECTORY : USAGE_FILE);
    }
}

/* Returns whether they need to be replaced. */
static bool claim_all(struct survey *survey, const struct node *node, const struct buffer *list)
{
    struct piece *pieces = BUFFER_ITEMS(list, struct piece);
    size_t count = BUFFER_COUNT(list, struct piece);
    struct faults faults = {0};
    bool mend = false;
    for (size_t i = 0; i < count; i++)
        claim(survey, node, &pieces[i], &faults);
    if (faults.marked_free && FOUND(survey, FINDING_MARKED_FREE, node,
                                    "block %u is in use, but marked free", faults.marked_free - 1))
        for (size_t i = 0; i < count; i++)
            if (pieces[i].state != OUTSIDE)
                hfs_mark(survey->hfs, pieces[i].extent, true);
    if (faults.sharer)
        mend |= FOUND(
            survey, FINDING_CROSS_LINK, node, "block %u also belongs to %s", faults.shared - 1,
            faults.sharer->is_folder ? "the volume's own files" : node_name(faults.sharer));
    if (faults.is_outside)
        mend |=
            FOUND(survey, FINDING_BAD_POINTER, node, "one of its extents is outside the volume");
    return mend;
}

/* ---- Forks ---- */

/* Reports the first block of a fork that the image lacks. Returns the size that would leave out
 * those at its end, if that is to be done, or else `size`. */
static uint64_t check_presence(struct survey *survey, const struct node *node,
                               const struct buffer *list, uint64_t size)
{
    const struct hfs *hfs = survey->hfs;
    struct device *device = survey->volume->device;
    uint64_t at = 0;
    uint64_t readable_to = 0;
    uint64_t missing = 0;
    if (!device->has_gaps && hfs_unit_offset(hfs, hfs->units) <= survey->present)
        return size;
    for (size_t i = 0; i < BUFFER_COUNT(list, struct piece) && at < size; i++) {
        const struct piece *piece = &BUFFER_ITEMS(list, struct piece)[i];
        uint64_t start = hfs_unit_offset(hfs, piece->extent.start);
        uint64_t wanted = MIN((uint64_t)piece->extent.count * hfs->unit_size, size - at);
        uint64_t held = MIN(wanted, survey->present - MIN(survey->present, start));
        for (uint64_t done = 0; device->has_gaps && done < held; done += BLOCK_SIZE)
            held = device_holds(device, start + done, BLOCK_SIZE) ? held : done;
        if (held < wanted && !missing && piece->state != OUTSIDE)
            missing = (start + held) / BLOCK_SIZE;
        readable_to = held ? at + held : readable_to;
        at += wanted;
    }
    bool mend = missing && scan_report_missing(survey->scan, node, missing) &&
                scan_step(survey->scan, volume_begin_change(survey->volume));
    return mend ? readable_to : size;
}

/* Returns whether the fork needs new extents. Its sizes are mended in the record. */
static bool check_fork(struct survey *survey, const struct node *node, struct span record,
                       enum fork which, struct buffer *pieces)
{
    struct hfs_fork fork = hfs_fork_of_file(survey->volume, record, which);
    uint64_t room = gather(survey, node, &fork, pieces) * survey->hfs->unit_size;
    uint64_t size = get_be32(record, size_field(which));
    bool mend = claim_all(survey, node, pieces);
    if (size > room) {
        if (FOUND(survey, FINDING_BROKEN_CHAIN, node,
                  "a fork has %ju bytes, but its extents hold %ju", (uintmax_t)size,
                  (uintmax_t)room))
            size = room;
    } else if (room != get_be32(fork.room, 0) && !mend &&
               FOUND(survey, FINDING_LENGTH, node,
                     "a fork's extents hold %ju bytes, not the %u stated", (uintmax_t)room,
                     get_be32(fork.room, 0))) {
        put_be32(fork.room, 0, room);
    }
    put_be32(record, size_field(which), check_presence(survey, node, pieces, size));
    return mend;
}

static bool check_file(struct survey *survey, struct node *node)
{
    struct btree_cursor record;
    uint8_t before[FILE_SIZE];
    struct mend mend = {.node = node};
    if (!hfs_find_record(node, &record))
        return false;
    span_put(SPAN(before), 0, record.data);
    bool is_due =
        survey_needs_id(survey, node) && FOUND(survey, FINDING_FILE_NUMBER, node,
                                               "its ID, %u, is not its own", node->entry.place.id);
    bool ok = true;
    for (enum fork which = DATA_FORK; which < FORKS; which++) {
        is_due |= check_fork(survey, node, record.data, which, &mend.pieces[which]);
        ok &= buffer_check(&mend.pieces[which], survey->volume->error);
    }
    if (is_due)
        BUFFER_PUSH(&survey->mends, mend);
    for (enum fork which = DATA_FORK; which < FORKS && (!is_due || survey->mends.failed); which++)
        buffer_free(&mend.pieces[which]);
    return ok && buffer_check(&survey->mends, survey->volume->error) &&
           (span_has(record.data, 0, SPAN(before)) ||
            btree_put_back(hfs_catalog(survey->volume), &record));
}

/* Nothing can move these, so only the bitmap and their sizes are mended. */
static void check_own_files(struct survey *survey)
{
    const struct node *root = survey->volume->root;
    for (enum tree_number tree = 0; tree < TREES; tree++) {
        LOCAL_BUFFER(pieces);
        struct hfs_fork file = hfs_fork_of_tree(survey->volume, tree);
        uint64_t room = gather(survey, root, &file, &pieces) * survey->hfs->unit_size;
        claim_all(survey, root, &pieces);
        if (room < get_be32(file.room, 0) &&
            FOUND(survey, FINDING_BROKEN_CHAIN, root, "the %s is longer than its extents",
                  survey->hfs->trees[tree].kind->name)) {
            put_be32(file.room, 0, room);
            survey->hfs->trees[tree].capacity = (uint32_t)(room / NODE_SIZE);
        }
    }
    for (size_t i = 0; i < group_count(survey); i++) {
        struct group *group = group_at(survey, i);
        LOCAL_BUFFER(pieces);
        if (get_be32(SPAN(group->key), KEY_ID) != BAD_BLOCKS_ID)
            continue;
        group->owner = root;
        gather(survey, root, &(struct hfs_fork){.id = EXTENTS_ID, .first = SPAN(group->extents)},
               &pieces);
        claim_all(survey, root, &pieces);
    }
}

/* Whether the header and some folder both count more than the catalog holds. */
static bool counts_show_loss(struct survey *survey)
{
    size_t files = 0;
    bool is_any_folder_short = false;

    FOR_EACH_NODE (node, survey->volume->root)
        files += !node->is_folder;
    if (get_be32(SPAN(survey->hfs->mdb), MDB_FILES) <= files)
        return false;

    FOR_EACH_NODE (node, survey->volume->root) {
        struct btree_cursor record;
        if (!node->is_folder || hfs_is_lost(node) || !hfs_find_record(node, &record))
            continue;
        is_any_folder_short |= get_be16(record.data, FOLDER_VALENCE) > node_child_count(node);
    }
    return is_any_folder_short;
}

/* Units that no file owns may be all that is left of one whose record was lost, now or before an
 * earlier repair. They go unasked only where Mac OS would free them too: on a sound volume that was
 * not put away, and has no bad blocks set aside. */
static bool may_free_unowned(const struct survey *survey)
{
    const struct scan *scan = survey->scan;
    bool may_be_bad = get_be16(SPAN(survey->hfs->mdb), MDB_ATTRIBUTES) & VOLUME_HAS_BAD_BLOCKS;

    if (!scan->repair)
        return false;
    if (scan->free_unowned)
        return true;
    return survey->was_in_use && !scan->was_damaged && !may_be_bad;
}

static void check_unowned(struct survey *survey)
{
    struct hfs *hfs = survey->hfs;
    struct scan *scan = survey->scan;
    bool shows_loss = counts_show_loss(survey);
    bool frees = may_free_unowned(survey) && !shows_loss;
    uint32_t count = 0;
    uint32_t first = 0;
    for (uint32_t unit = 0; unit < hfs->units && !hfs->lacks_bitmap; unit++) {
        if (unit % 8 == 0 && hfs->bitmap[unit / 8] == survey->owned[unit / 8])
            unit += 7;
        if (unit >= hfs->units || get_bit(SPAN(survey->owned), unit) ||
            !get_bit(SPAN(hfs->bitmap), unit))
            continue;
        first = count++ ? first : unit;
        mark(survey, unit, unit + 1, USAGE_UNOWNED);
        if (frees && scan_step(scan, volume_begin_change(survey->volume)))
            hfs_mark(hfs, (struct extent){unit, 1}, false);
    }
    if (count)
        scan_report(scan, FINDING_UNOWNED, survey->volume->root,
                    "%u blocks, from block %u, are marked used but belong to no file", count,
                    first);

    /* A Macintosh that has the volume may not have written its counts yet. */
    if (count && shows_loss && !survey->was_in_use)
        scan_report(scan, FINDING_LOST_ENTRIES, survey->volume->root,
                    "the catalog has lost files: they are still counted, and their blocks in use");
}

bool survey_extents(struct survey *survey)
{
    struct volume *volume = survey->volume;
    buffer_resize(&survey->owners, survey->hfs->units * sizeof(struct node *));
    if (!buffer_check(&survey->owners, volume->error) ||
        !btree_each(&survey->hfs->trees[EXTENTS_TREE], &survey->trees[EXTENTS_TREE], collect,
                    survey))
        return false;
    if (survey->groups.size)
        qsort(survey->groups.data, group_count(survey), sizeof(struct group), by_key);
    if (survey->hfs->lacks_bitmap &&
        scan_report_missing(survey->scan, volume->root,
                            get_be16(hfs_mdb(volume), MDB_BITMAP_BLOCK)))
        scan_step(survey->scan, volume_begin_change(volume));
    check_own_files(survey);
    FOR_EACH_NODE (node, volume->root)
        if (!node->is_folder && !check_file(survey, node))
            return false;
    check_unowned(survey);
    return true;
}
