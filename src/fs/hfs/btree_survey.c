/* Checking a whole tree, and finding the leaves of a damaged one. */
#include "fs/hfs/btree_node.h"

#include "base/bits.h"

struct walker {
    struct btree *tree;
    struct btree_survey *survey;
    record_visitor *visit; /* or NULL */
    void *context;
    bool visit_failed;
    struct buffer map, reached; /* a bit for each node */
    struct {
        uint32_t number, next;
    } last[MOST_LEVELS + 1]; /* by height */
    uint32_t first_leaf, records;
    uint8_t last_key[1 + LONGEST_KEY];
};

static void note_fault(struct walker *self, uint32_t number, const char *fault)
{
    if (!self->survey->fault) {
        self->survey->fault = fault;
        self->survey->fault_node = number;
    }
}

static void note_flaw(struct walker *self, const char *flaw)
{
    if (!self->survey->flaw)
        self->survey->flaw = flaw;
}

static bool is_marked_used(const struct walker *self, uint32_t number)
{
    return get_bit(buffer_span(&self->map), number);
}

static bool is_reached(const struct walker *self, uint32_t number)
{
    return get_bit(buffer_span(&self->reached), number);
}

static void reach(struct walker *self, uint32_t number)
{
    if (!is_marked_used(self, number) || number >= tree_field(self->tree, TREE_NODES))
        note_fault(self, number, "is in use, but marked free");
    put_bit(buffer_span(&self->reached), number, true);
}

/* ---- From the root ---- */

static bool follows_last_key(const struct walker *self, struct span key)
{
    if (!self->records)
        return true;
    return self->tree->kind->compare(record_key(SPAN(self->last_key)), key) < 0;
}

static void check_leaf(struct walker *self, struct btree_cursor *record)
{
    uint32_t number = record->leaf.number;
    BUFFER_PUSH(&self->survey->leaves, number);
    if (!self->first_leaf)
        self->first_leaf = number;

    for (size_t i = 0; btree_select(record, i); i++) {
        if (!self->tree->kind->is_valid(record->key, record->data))
            note_fault(self, number, "holds a record that makes no sense");
        else if (self->visit && !self->visit_failed)
            self->visit_failed = !self->visit(self->context, record);

        if (!follows_last_key(self, record->key))
            note_fault(self, number, "has its keys out of order");
        put_counted(SPAN(self->last_key), 0, LONGEST_KEY, record->key);
        self->records++;
    }
}

/* A node and the last one that was seen at its height must lead to each other. */
static void check_links(struct walker *self, const struct btree_node *node)
{
    bool leads_back = node->previous == self->last[node->height].number;
    bool is_led_to = !node->previous || self->last[node->height].next == node->number;
    if (!leads_back || !is_led_to)
        note_fault(self, node->number, "is wrongly linked to its neighbour");

    self->last[node->height].number = node->number;
    self->last[node->height].next = node->next;
}

/* The index's key for a node must be above all that came before, and not above the node's first. */
static bool fits_index_key(const struct walker *self, const struct btree_node *node,
                           struct span lowest)
{
    if (!node->count || !lowest.size)
        return true;
    if (!follows_last_key(self, lowest))
        return false;
    return self->tree->kind->compare(lowest, record_key(node->records[0])) <= 0;
}

/* `lowest` is the key that the index has for the node, or is empty for the root. */
static void walk(struct walker *self, uint32_t number, unsigned height, struct span lowest)
{
    struct btree_cursor cursor;
    struct btree_node *node = &cursor.leaf;
    if (is_reached(self, number) || !node_read_at_height(self->tree, number, height, node)) {
        note_fault(self, number, "is not the node that the index takes it for");
        return;
    }

    reach(self, number);
    check_links(self, node);
    if (!node->count && height > 1)
        note_fault(self, number, "is empty");
    if (!fits_index_key(self, node, lowest))
        note_fault(self, number, "is in the index under the wrong key");

    if (height == 1) {
        check_leaf(self, &cursor);
        return;
    }
    for (size_t i = 0; i < node->count; i++)
        walk(self, child_at(node, i), height - 1, record_key(node->records[i]));
}

static bool header_is_sound(const struct btree *tree)
{
    enum { MAP_RECORD = 2 };
    struct span header = SPAN(tree->header);

    if (get_u8(header, NODE_KIND) != HEADER_NODE)
        return false;
    if (get_be16(header, TREE_NODE_SIZE) != NODE_SIZE ||
        get_be16(header, TREE_KEY_SIZE) != tree->kind->key_size)
        return false;
    if (get_be16(header, offset_field(MAP_RECORD)) != TREE_MAP)
        return false;

    bool has_levels = tree_depth(tree) > 0;
    bool has_root = tree_field(tree, TREE_ROOT) != 0;
    return has_levels == has_root && tree_depth(tree) <= MOST_LEVELS;
}

static void check_totals(struct walker *self)
{
    const struct btree *tree = self->tree;
    uint32_t total = MIN(tree_field(tree, TREE_NODES), tree->capacity);
    size_t marked = bits_count(buffer_span(&self->map), total);

    for (unsigned height = 1; height <= MOST_LEVELS; height++)
        if (self->last[height].next)
            note_fault(self, self->last[height].number, "leads on to nodes that the index lacks");

    if (tree_field(tree, TREE_FIRST_LEAF) != self->first_leaf ||
        tree_field(tree, TREE_LAST_LEAF) != self->last[1].number)
        note_fault(self, 0, "names the wrong first or last leaf");
    if (tree_field(tree, TREE_NODES) > MIN(tree->capacity, 8 * self->map.size))
        note_fault(self, 0, "counts more nodes than there is room for");
    if (!self->records && tree_field(tree, TREE_RECORDS) && marked > 1)
        note_fault(self, 0, "counts records, but leads to none");

    if (tree_field(tree, TREE_RECORDS) != self->records)
        note_flaw(self, "miscounts its records");
    if (marked != bits_count(buffer_span(&self->reached), total))
        note_flaw(self, "marks nodes as used that are not");
    if (tree_field(tree, TREE_FREE_NODES) != total - marked)
        note_flaw(self, "miscounts its free nodes");
}

/* ---- Without the index ---- */

static void salvage_chain(struct walker *self, uint32_t number)
{
    struct btree_node leaf;

    while (!is_reached(self, number)) {
        if (!node_read_at_height(self->tree, number, 1, &leaf))
            return;

        reach(self, number);
        BUFFER_PUSH(&self->survey->leaves, number);
        number = leaf.next;
    }
}

/* A free node may still hold the records that it once had, so the map is trusted if it can be. */
static void salvage(struct walker *self, bool trusts_map)
{
    size_t indexed = surveyed_leaf_count(self->survey);

    salvage_chain(self, tree_field(self->tree, TREE_FIRST_LEAF));

    for (size_t i = 0; i < indexed; i++) {
        struct btree_node leaf;
        if (node_read_at_height(self->tree, surveyed_leaf(self->survey, i), 1, &leaf))
            salvage_chain(self, leaf.next);
    }

    for (uint32_t number = 1; number < self->tree->capacity; number++)
        if (!trusts_map || is_marked_used(self, number))
            salvage_chain(self, number);
}

/* ---- The whole tree ---- */

/* Returns whether all of it could be read. */
static bool load_map(struct walker *self)
{
    LOCAL_BUFFER(holders);

    bool is_whole = map_load(self->tree, &self->map, &holders);
    if (!is_whole)
        note_fault(self, 0, "has lost part of its map");

    for (size_t i = 0; i < BUFFER_COUNT(&holders, uint32_t); i++)
        reach(self, BUFFER_ITEMS(&holders, uint32_t)[i]);
    return is_whole;
}

static bool survey_tree(struct walker *self)
{
    struct btree *tree = self->tree;
    bool has_header = header_is_sound(tree);
    bool has_map = false;

    buffer_resize(&self->reached, tree->capacity / 8 + 1);
    if (has_header)
        has_map = load_map(self);
    else
        note_fault(self, 0, "is no header");
    if (!buffer_check(&self->reached, tree->error) || !buffer_check(&self->map, tree->error))
        return false;

    if (has_header && tree_depth(tree))
        walk(self, tree_field(tree, TREE_ROOT), tree_depth(tree), NO_SPAN);
    check_totals(self);

    if (self->survey->fault)
        salvage(self, has_map && is_marked_used(self, 0));
    return buffer_check(&self->survey->leaves, tree->error);
}

bool btree_survey_visiting(struct btree *tree, struct btree_survey *survey, record_visitor *visit,
                           void *context)
{
    struct walker self = {.tree = tree, .survey = survey, .visit = visit, .context = context};
    bool ok = survey_tree(&self) && !self.visit_failed;

    buffer_free(&self.map);
    buffer_free(&self.reached);
    return ok;
}

bool btree_survey(struct btree *tree, struct btree_survey *survey)
{
    return btree_survey_visiting(tree, survey, NULL, NULL);
}

static bool list_leaves_under(struct btree *tree, uint32_t number, unsigned height,
                              struct buffer *leaves)
{
    if (height == 1) {
        BUFFER_PUSH(leaves, number);
        return buffer_check(leaves, tree->error);
    }

    struct btree_node node;
    if (!node_read_at_height(tree, number, height, &node))
        return false;
    for (size_t i = 0; i < node.count; i++)
        if (!list_leaves_under(tree, child_at(&node, i), height - 1, leaves))
            return false;
    return true;
}

bool btree_list_leaves(struct btree *tree, struct btree_survey *survey)
{
    if (!tree_depth(tree))
        return true;
    return list_leaves_under(tree, tree_field(tree, TREE_ROOT), tree_depth(tree), &survey->leaves);
}

void btree_survey_free(struct btree_survey *survey)
{
    buffer_free(&survey->leaves);
}

bool btree_each(struct btree *tree, const struct btree_survey *survey, record_visitor *visit,
                void *context)
{
    struct btree_cursor cursor;

    for (size_t leaf = 0; leaf < surveyed_leaf_count(survey); leaf++) {
        if (!btree_load_leaf(tree, surveyed_leaf(survey, leaf), &cursor))
            return false;

        for (size_t i = 0; btree_select(&cursor, i); i++) {
            if (!tree->kind->is_valid(cursor.key, cursor.data))
                continue;
            if (!visit(context, &cursor))
                return false;
        }
    }
    return true;
}
