/* Checking a whole tree, finding the leaves of a damaged one, and building it again from them. */
#include "fs/hfs/btree_node.h"

#include "base/bits.h"

#include <stdlib.h>

struct walker {
    struct btree *tree;
    struct btree_survey *survey;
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

static void note_flaw(struct walker *self, bool is_flawed, const char *flaw)
{
    if (is_flawed && !self->survey->flaw)
        self->survey->flaw = flaw;
}

static bool is_reached(const struct walker *self, uint32_t number)
{
    return get_bit(buffer_span(&self->reached), number);
}

static void reach(struct walker *self, uint32_t number)
{
    if (!get_bit(buffer_span(&self->map), number) || number >= tree_field(self->tree, TREE_NODES))
        note_fault(self, number, "is in use, but marked free");
    put_bit(buffer_span(&self->reached), number, true);
}

/* ---- From the root ---- */

static bool follows_last_key(const struct walker *self, struct span key)
{
    return !self->records || self->tree->kind->compare(record_key(SPAN(self->last_key)), key) < 0;
}

static void check_leaf(struct walker *self, const struct btree_node *leaf)
{
    BUFFER_PUSH(&self->survey->leaves, leaf->number);
    self->first_leaf = self->first_leaf ? self->first_leaf : leaf->number;
    for (size_t i = 0; i < leaf->count; i++, self->records++) {
        struct span key = record_key(leaf->records[i]);
        if (!self->tree->kind->is_valid(key, record_data(leaf->records[i])))
            note_fault(self, leaf->number, "holds a record that makes no sense");
        if (!follows_last_key(self, key))
            note_fault(self, leaf->number, "has its keys out of order");
        put_counted(SPAN(self->last_key), 0, LONGEST_KEY, key);
    }
}

/* `lowest` is the key that the index has for the node, or is empty for the root. */
static void walk(struct walker *self, uint32_t number, unsigned height, struct span lowest)
{
    struct btree_node node;
    if (is_reached(self, number) || !node_read_at_height(self->tree, number, height, &node)) {
        note_fault(self, number, "is not the node that the index takes it for");
        return;
    }
    reach(self, number);
    if (node.previous != self->last[height].number ||
        (node.previous && self->last[height].next != number))
        note_fault(self, number, "is wrongly linked to its neighbour");
    self->last[height].number = number;
    self->last[height].next = node.next;
    if (!node.count && height > 1)
        note_fault(self, number, "is empty");
    else if (node.count && lowest.size &&
             (!follows_last_key(self, lowest) ||
              self->tree->kind->compare(lowest, record_key(node.records[0])) > 0))
        note_fault(self, number, "is in the index under the wrong key");
    if (height == 1)
        check_leaf(self, &node);
    for (size_t i = 0; height > 1 && i < node.count; i++)
        walk(self, get_be32(record_data(node.records[i]), 0), height - 1,
             record_key(node.records[i]));
}

static bool header_is_sound(const struct btree *tree)
{
    struct span header = SPAN(tree->header);
    return get_u8(header, NODE_KIND) == HEADER_NODE &&
           get_be16(header, TREE_NODE_SIZE) == NODE_SIZE &&
           get_be16(header, TREE_KEY_SIZE) == tree->kind->key_size &&
           get_be16(header, NODE_SIZE - 6) == TREE_MAP && tree_depth(tree) <= MOST_LEVELS &&
           !tree_depth(tree) == !tree_field(tree, TREE_ROOT);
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
    note_flaw(self, tree_field(tree, TREE_RECORDS) != self->records, "miscounts its records");
    note_flaw(self, marked != bits_count(buffer_span(&self->reached), total),
              "marks nodes as used that are not");
    note_flaw(self, tree_field(tree, TREE_FREE_NODES) != total - marked,
              "miscounts its free nodes");
}

/* ---- Without the index ---- */

static void salvage_chain(struct walker *self, uint32_t number)
{
    struct btree_node leaf;
    for (; !is_reached(self, number) && node_read_at_height(self->tree, number, 1, &leaf);
         number = leaf.next) {
        reach(self, number);
        BUFFER_PUSH(&self->survey->leaves, number);
    }
}

/* A free node may still hold the records that it once had, so the map is trusted if it can be. */
static void salvage(struct walker *self, bool has_map)
{
    struct btree_node leaf;
    size_t indexed = BUFFER_COUNT(&self->survey->leaves, uint32_t);
    salvage_chain(self, tree_field(self->tree, TREE_FIRST_LEAF));
    for (size_t i = 0; i < indexed; i++)
        if (node_read_at_height(self->tree, BUFFER_ITEMS(&self->survey->leaves, uint32_t)[i], 1,
                                &leaf))
            salvage_chain(self, leaf.next);
    for (uint32_t number = 1; number < self->tree->capacity; number++)
        if (!has_map || get_bit(buffer_span(&self->map), number))
            salvage_chain(self, number);
}

bool btree_survey(struct btree *tree, struct btree_survey *survey)
{
    LOCAL_BUFFER(holders);
    struct walker self = {.tree = tree, .survey = survey};
    buffer_resize(&self.reached, tree->capacity / 8 + 1);
    bool has_header = header_is_sound(tree);
    bool has_map = has_header && map_load(tree, &self.map, &holders);
    if (!has_map)
        note_fault(&self, 0, has_header ? "has lost part of its map" : "is no header");
    for (size_t i = 0; i < BUFFER_COUNT(&holders, uint32_t); i++)
        reach(&self, BUFFER_ITEMS(&holders, uint32_t)[i]);
    bool ok = buffer_check(&self.reached, tree->error) && buffer_check(&self.map, tree->error);
    if (ok && has_header && tree_depth(tree))
        walk(&self, tree_field(tree, TREE_ROOT), tree_depth(tree), NO_SPAN);
    check_totals(&self);
    if (ok && survey->fault)
        salvage(&self, has_map && get_bit(buffer_span(&self.map), 0));
    buffer_free(&self.map);
    buffer_free(&self.reached);
    return ok && buffer_check(&survey->leaves, tree->error);
}

void btree_survey_free(struct btree_survey *survey)
{
    buffer_free(&survey->leaves);
}

bool btree_each(struct btree *tree, const struct btree_survey *survey, record_visitor *visit,
                void *context)
{
    struct btree_cursor cursor;
    for (size_t leaf = 0; leaf < BUFFER_COUNT(&survey->leaves, uint32_t); leaf++) {
        if (!btree_load_leaf(tree, BUFFER_ITEMS(&survey->leaves, uint32_t)[leaf], &cursor))
            return false;
        for (size_t i = 0; btree_select(&cursor, i); i++)
            if (tree->kind->is_valid(cursor.key, cursor.data) && !visit(context, &cursor))
                return false;
    }
    return true;
}

/* ---- Rebuilding ---- */

enum { LARGEST_RECORD = 160 };

struct kept_record {
    int (*compare)(struct span a, struct span b);
    uint32_t sequence;
    uint8_t size, bytes[LARGEST_RECORD];
};

struct keeper {
    const struct btree *tree;
    struct buffer records;
};

static bool keep(void *context, const struct btree_cursor *cursor)
{
    struct keeper *self = context;
    struct span record = span_slice(cursor->leaf.records[cursor->index], 0, LARGEST_RECORD);
    struct kept_record kept = {.compare = self->tree->kind->compare,
                               .sequence = (uint32_t)BUFFER_COUNT(&self->records, kept),
                               .size = (uint8_t)record.size};
    span_put(SPAN(kept.bytes), 0, record);
    BUFFER_PUSH(&self->records, kept);
    return buffer_check(&self->records, self->tree->error);
}

static int by_key(const void *left, const void *right)
{
    const struct kept_record *a = left;
    const struct kept_record *b = right;
    int order = a->compare(record_key(SPAN(a->bytes)), record_key(SPAN(b->bytes)));
    return order ? order : (a->sequence > b->sequence) - (a->sequence < b->sequence);
}

static bool erase(struct btree *tree)
{
    static const uint8_t zeros[NODE_SIZE];
    uint8_t node[NODE_SIZE];
    for (uint32_t number = 1; number < tree->capacity; number++)
        if (!tree->kind->transfer(tree, number, SPAN(node), false) ||
            (!span_is_zero(SPAN(node)) && !tree->kind->transfer(tree, number, SPAN(zeros), true)))
            return false;
    return true;
}

/* In order, records fill each node, so they need no more room than they had. */
bool btree_rebuild(struct btree *tree, const struct btree_survey *survey,
                   conflict_resolver *resolve)
{
    struct keeper keeper = {.tree = tree};
    bool ok = btree_each(tree, survey, keep, &keeper) && erase(tree) && btree_format(tree);
    struct kept_record *kept = BUFFER_ITEMS(&keeper.records, struct kept_record);
    size_t count = BUFFER_COUNT(&keeper.records, struct kept_record);
    if (count)
        qsort(kept, count, sizeof *kept, by_key);
    for (size_t i = 0; ok && i < count; i++) {
        struct span record = span_of(kept[i].bytes, kept[i].size);
        struct span key = record_key(record);
        ok = btree_insert(tree, key, record_data(record)) ||
             (tree->error->code == EEXIST && (!resolve || resolve(tree, key, record_data(record))));
    }
    buffer_free(&keeper.records);
    return ok;
}
