/* The check of a volume as a whole: its header, and the shape of its trees. */
#include "fs/hfs/survey.h"

#include <assert.h>
#include <stdio.h>
#include <stdlib.h>

/* ---- Nodes by ID ---- */

/* Of those that have one ID, the first keeps it: a folder, or else the one loaded first. */
static int by_id(const void *left, const void *right)
{
    const struct numbered *a = left;
    const struct numbered *b = right;

    if (a->id != b->id)
        return order_of(a->id, b->id);
    if (a->node->is_folder != b->node->is_folder)
        return a->node->is_folder ? -1 : 1;
    return order_of(a->node->id, b->node->id);
}

static uint32_t id_at(const struct survey *survey, size_t index)
{
    return BUFFER_ITEMS(&survey->by_id, struct numbered)[index].id;
}

static bool index_nodes(struct survey *survey)
{
    FOR_EACH_NODE (node, survey->volume->root) {
        struct numbered numbered = {node->entry.place.id, node};
        BUFFER_PUSH(&survey->by_id, numbered);
        survey->highest_id = MAX(survey->highest_id, numbered.id);
    }
    if (!buffer_check(&survey->by_id, survey->volume->error))
        return false;

    size_t count = survey_node_count(survey);
    assert(survey->by_id.data); /* there is the root */
    qsort(survey->by_id.data, count, sizeof(struct numbered), by_id);

    for (size_t i = 1; i < count; i++)
        if (id_at(survey, i) == id_at(survey, i - 1))
            survey->has_shared_id = true;
    return true;
}

size_t survey_index_of(const struct survey *survey, uint32_t id)
{
    size_t count = survey_node_count(survey);

    size_t low = 0;
    for (size_t high = count; low < high;) {
        size_t middle = (low + high) / 2;
        if (id_at(survey, middle) < id)
            low = middle + 1;
        else
            high = middle;
    }

    bool is_found = low < count && id_at(survey, low) == id;
    return is_found ? low : SIZE_MAX;
}

bool survey_needs_id(const struct survey *survey, const struct node *node)
{
    uint32_t id = node->entry.place.id;

    if (node == survey->volume->root)
        return false;
    if (is_reserved_id(id))
        return true;
    if (!survey->has_shared_id)
        return false;
    return survey_node(survey, survey_index_of(survey, id)) != node;
}

/* ---- The header ---- */

static void check_spare(struct survey *survey)
{
    struct volume *volume = survey->volume;
    struct hfs *hfs = survey->hfs;
    uint8_t spare[BLOCK_SIZE];

    if (!hfs->spare_offset || volume->size > survey->present)
        return;

    bool is_there = device_read(volume->device, hfs->spare_offset, SPAN(spare)) &&
                    get_be16(SPAN(spare), 0) == SIGNATURE;
    if (is_there && hfs_layouts_match(SPAN(spare), hfs_mdb(volume)))
        return;

    /* On a damaged volume it may be the header that is wrong, and the spare the only record. */
    if (is_there && survey->scan->was_damaged)
        return;

    if (SHOULD_MEND(survey, FINDING_HEADER, volume->root,
                    "the spare header is missing or out of date"))
        hfs->spare_is_due = true;
}

/* To flush the volume is to mend its header. */
static void check_header(struct survey *survey)
{
    struct volume *volume = survey->volume;
    struct hfs *hfs = survey->hfs;

    scan_mark(survey->scan, 0, hfs->first_unit_offset / BLOCK_SIZE, USAGE_SYSTEM);
    if (hfs->spare_offset)
        scan_mark(survey->scan, hfs->spare_offset / BLOCK_SIZE, SPARE_FROM_END / BLOCK_SIZE,
                  USAGE_SYSTEM);

    if (hfs->is_from_spare) {
        if (SHOULD_MEND(survey, FINDING_LOST_HEADER, volume->root,
                        "the volume's header, in block 2, is gone; its spare is used in its place"))
            put_counted(hfs_mdb(volume), MDB_NAME, VOLUME_NAME_LIMIT, name_span(&volume->name));
    }
    if (volume->is_in_use)
        (void)SHOULD_MEND(survey, FINDING_IN_USE, volume->root,
                          "it is marked as in use: a Macintosh has it, or was not shut down");
    if (hfs->is_overruled)
        (void)SHOULD_MEND(
            survey, FINDING_LOST_HEADER, volume->root,
            "the volume's header does not fit the disk; its spare is used in its place");

    check_spare(survey);

    unsigned stated_free = get_be16(hfs_mdb(volume), MDB_FREE_UNITS);
    if (stated_free != hfs->free_units && !hfs->lacks_bitmap)
        (void)SHOULD_MEND(survey, FINDING_COUNT, volume->root,
                          "%u blocks are free, but the header counts %u", hfs->free_units,
                          stated_free);
}

static bool note_id(void *context, const struct btree_cursor *record)
{
    struct survey *survey = context;
    survey->highest_id = MAX(survey->highest_id, get_be32(record->key, KEY_ID));
    return true;
}

/* Both trees are sorted by ID, so a sound one has its highest in its last record. */
static bool note_highest_id(struct survey *survey, enum tree_number number)
{
    struct btree *tree = &survey->hfs->trees[number];
    const struct btree_survey *found = &survey->trees[number];
    size_t leaves = surveyed_leaf_count(found);
    struct btree_cursor last;

    if (leaves && !found->fault) {
        if (!btree_load_leaf(tree, surveyed_leaf(found, leaves - 1), &last))
            return false;
        if (last.leaf.count && btree_select(&last, last.leaf.count - 1))
            return note_id(survey, &last);
    }
    return btree_each(tree, found, note_id, survey);
}

/* A new file with the ID of a leftover record would take that record for its own. */
static bool check_next_id(struct survey *survey)
{
    struct span mdb = hfs_mdb(survey->volume);

    for (enum tree_number tree = 0; tree < TREES; tree++)
        if (!note_highest_id(survey, tree))
            return false;

    uint32_t next = get_be32(mdb, MDB_NEXT_ID);
    bool are_used_up = next == UINT32_MAX;
    if (next > survey->highest_id || are_used_up)
        return true;

    uint64_t unused = MAX(survey->highest_id + UINT64_C(1), FIRST_FREE_ID);
    if (SHOULD_MEND(survey, FINDING_FILE_NUMBER, survey->volume->root,
                    "the next ID is %u, but %u is in use already", next, survey->highest_id))
        put_be32(mdb, MDB_NEXT_ID, MIN(unused, UINT32_MAX));
    return true;
}

/* ---- The trees ---- */

/* Two files may have come to have one name. The same file twice is a leaf that was left behind. */
static bool keep_under_other_name(struct btree *catalog, struct span key, struct span record)
{
    enum { KEPT_OF_NAME = NAME_LIMIT - (sizeof " 4294967295" - 1) };
    struct btree_cursor holder;
    uint32_t id = get_be32(record, id_field(record));

    if (is_thread(record))
        return true;
    if (!btree_find(catalog, key, &holder) || hfs_place_of(&holder).id == id)
        return true;

    char name[NAME_LIMIT + 1];
    struct span start = span_slice(key_name(key), 0, KEPT_OF_NAME);
    snprintf(name, sizeof name, "%.*s %u", (int)start.size, (const char *)start.data, id);

    struct catalog_key room;
    struct span other_key = hfs_key(get_be32(key, KEY_ID), span_of_string(name), &room);
    return btree_insert(catalog, other_key, record);
}

/* Returns whether it was built again, after which the nodes are stale. */
static bool check_tree(struct survey *survey, enum tree_number number)
{
    const struct btree_survey *found = &survey->trees[number];
    struct btree *tree = &survey->hfs->trees[number];
    struct node *root = survey->volume->root;

    bool mend = false;
    if (found->fault)
        mend = SHOULD_MEND(survey, FINDING_BAD_TREE, root, "node %u of the %s %s",
                           found->fault_node, tree->kind->name, found->fault);
    else if (found->flaw)
        mend = SHOULD_MEND(survey, FINDING_COUNT, root, "the %s %s", tree->kind->name, found->flaw);
    if (!mend)
        return false;

    conflict_resolver *resolve = number == CATALOG_TREE ? keep_under_other_name : NULL;
    scan_step(survey->scan, btree_rebuild(tree, found, resolve));
    return true;
}

static bool survey_trees(struct survey *survey)
{
    struct hfs *hfs = survey->hfs;
    bool is_proven = hfs->catalog_is_proven;
    hfs->catalog_is_proven = false;

    if (!btree_survey(&hfs->trees[EXTENTS_TREE], &survey->trees[EXTENTS_TREE]))
        return false;
    if (is_proven)
        return btree_list_leaves(&hfs->trees[CATALOG_TREE], &survey->trees[CATALOG_TREE]);
    return btree_survey(&hfs->trees[CATALOG_TREE], &survey->trees[CATALOG_TREE]);
}

static bool check_all(struct survey *survey)
{
    if (!index_nodes(survey) || !survey_trees(survey))
        return false;

    check_header(survey);
    if (!check_next_id(survey))
        return false;
    if (!survey_extents(survey))
        return false;
    survey_unowned(survey);

    /* After either kind of mending the nodes are stale, so the rest waits for another pass. */
    if (check_tree(survey, EXTENTS_TREE) || check_tree(survey, CATALOG_TREE)) {
        survey->scan->is_unfinished = true;
        return true;
    }
    if (!survey_mend_extents(survey))
        return false;
    if (survey->mends.size) {
        survey->scan->is_unfinished = true;
        return true;
    }

    return survey_catalog(survey);
}

void hfs_check(struct volume *volume, struct scan *scan)
{
    struct survey survey = {.volume = volume,
                            .hfs = hfs_of(volume),
                            .scan = scan,
                            .present = volume->device->size,
                            .was_in_use = volume->is_in_use};

    scan_step(scan, check_all(&survey));

    for (enum tree_number tree = 0; tree < TREES; tree++)
        btree_survey_free(&survey.trees[tree]);
    buffer_free(&survey.by_id);
    buffer_free(&survey.groups);
    claims_free(&survey.claims);
    survey_free_mends(&survey);
}
