/* Searching, inserting and removing. A change edits one leaf's list of records, and settle() then
 * makes the tree whole again from there upwards. */
#include "fs/hfs/btree_node.h"

enum { INDEX_RECORD_ROOM = 1 + LONGEST_KEY + sizeof(uint32_t), MERGE_BELOW = NODE_SIZE * 3 / 4 };

/* The way from the root to a leaf: by height, each index node and the record that was followed. */
struct path {
    struct {
        uint32_t number;
        size_t index;
    } steps[MOST_LEVELS + 1];
};

void btree_open(struct btree *tree)
{
    if (!tree->capacity || !tree->kind->transfer(tree, 0, SPAN(tree->header), false))
        span_clear(SPAN(tree->header));
}

bool btree_flush(struct btree *tree)
{
    bool changed = tree->header_changed;
    tree->header_changed = false;
    return !changed || tree->kind->transfer(tree, 0, SPAN(tree->header), true);
}

/* ---- Searching ---- */

/* How many of a node's records have a key that is not above `key`. */
static size_t rank_in(const struct btree *tree, const struct btree_node *node, struct span key)
{
    size_t low = 0;
    for (size_t high = node->count; low < high;) {
        size_t middle = (low + high) / 2;
        if (tree->kind->compare(record_key(node->records[middle]), key) <= 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

static uint32_t child_at(const struct btree_node *node, size_t index)
{
    return get_be32(record_data(node->records[index]), 0);
}

static bool fail_to_find(struct btree *tree)
{
    return fail(tree->error, ENOENT, "a record is missing from the %s", tree->kind->name);
}

/* Reads the leaf where a key belongs. */
static bool descend(struct btree *tree, struct span key, struct path *path, struct btree_node *node)
{
    uint32_t number = tree_field(tree, TREE_ROOT);
    node->count = 0;
    if (!number)
        return fail_to_find(tree);
    if (tree_depth(tree) > MOST_LEVELS)
        return node_fail(tree, 0);
    for (unsigned height = tree_depth(tree); height > 1; height--) {
        if (!node_read_at_height(tree, number, height, node))
            return false;
        if (!node->count)
            return node_fail(tree, number);
        size_t rank = rank_in(tree, node, key);
        path->steps[height].number = number;
        path->steps[height].index = rank ? rank - 1 : 0;
        number = child_at(node, path->steps[height].index);
    }
    return node_read_at_height(tree, number, 1, node);
}

bool btree_load_leaf(struct btree *tree, uint32_t number, struct btree_cursor *cursor)
{
    return node_read_at_height(tree, number, 1, &cursor->leaf);
}

bool btree_select(struct btree_cursor *cursor, size_t index)
{
    if (index >= cursor->leaf.count)
        return false;
    cursor->index = index;
    cursor->key = record_key(cursor->leaf.records[index]);
    cursor->data = record_data(cursor->leaf.records[index]);
    return true;
}

/* Selects the record that has the key, if the leaf has it. */
static bool select_key(const struct btree *tree, struct btree_cursor *cursor, struct span key)
{
    size_t rank = rank_in(tree, &cursor->leaf, key);
    return rank && btree_select(cursor, rank - 1) && tree->kind->compare(cursor->key, key) == 0;
}

bool btree_find(struct btree *tree, struct span key, struct btree_cursor *found)
{
    struct path path;
    return descend(tree, key, &path, &found->leaf) &&
           (select_key(tree, found, key) || fail_to_find(tree));
}

bool btree_floor(struct btree *tree, struct span key, struct btree_cursor *found)
{
    struct path path;
    if (!descend(tree, key, &path, &found->leaf))
        return false;
    /* Other systems may leave a key in the index that is below its leaf's first. */
    if (!rank_in(tree, &found->leaf, key) && found->leaf.previous &&
        !btree_load_leaf(tree, found->leaf.previous, found))
        return false;
    size_t rank = rank_in(tree, &found->leaf, key);
    return rank ? btree_select(found, rank - 1) : fail_to_find(tree);
}

bool btree_put_back(struct btree *tree, const struct btree_cursor *cursor)
{
    return tree->kind->transfer(tree, cursor->leaf.number, SPAN(cursor->leaf.bytes), true);
}

/* ---- Editing a node's list ---- */

static void insert_at(struct btree_node *node, size_t index, struct span record)
{
    memmove(node->records + index + 1, node->records + index,
            (node->count++ - index) * sizeof record);
    node->records[index] = record;
}

static void remove_at(struct btree_node *node, size_t index)
{
    memmove(node->records + index, node->records + index + 1,
            (--node->count - index) * sizeof(struct span));
}

/* The index record that leads to a node. */
static struct span pointer_to(const struct btree *tree, const struct btree_node *node,
                              uint8_t room[INDEX_RECORD_ROOM])
{
    size_t key_size = tree->kind->key_size;
    struct span record = span_of(room, 1 + key_size + sizeof(uint32_t));
    put_counted(record, 0, key_size, record_key(node->records[0]));
    put_u8(record, 0, key_size);
    put_be32(record, 1 + key_size, node->number);
    return record;
}

/* ---- Making the tree whole again ---- */

enum edit { FIRST_KEY_CHANGED = 1, ADDED_AT_END = 2, SHRANK = 4 };

static bool settle(struct btree *tree, const struct path *path, struct btree_node *node,
                   unsigned edit);

static void set_root(struct btree *tree, uint32_t number, unsigned depth)
{
    put_be16(SPAN(tree->header), TREE_DEPTH, depth);
    set_tree_field(tree, TREE_ROOT, number);
}

static bool is_root(const struct btree *tree, const struct btree_node *node)
{
    return node->height == tree_depth(tree);
}

/* Sets a link of the node `number`, which is beside `node`. Where there is none, the header names
 * the leaf at that end. */
static bool relink(struct btree *tree, const struct btree_node *node, uint32_t number, size_t link,
                   uint32_t target)
{
    struct btree_node neighbour;
    if (!number) {
        if (node->kind == LEAF_NODE)
            set_tree_field(tree, link == NODE_NEXT ? TREE_FIRST_LEAF : TREE_LAST_LEAF, target);
        return true;
    }
    if (!node_read_at_height(tree, number, node->height, &neighbour))
        return false;
    put_be32(SPAN(neighbour.bytes), link, target);
    return tree->kind->transfer(tree, number, SPAN(neighbour.bytes), true);
}

static bool read_parent(struct btree *tree, const struct path *path, const struct btree_node *node,
                        struct btree_node *parent, size_t *index)
{
    unsigned height = node->height + 1;
    *index = path->steps[height].index;
    return node_read_at_height(tree, path->steps[height].number, height, parent);
}

static bool drop(struct btree *tree, const struct path *path, const struct btree_node *node)
{
    struct btree_node parent;
    size_t index;
    if (!relink(tree, node, node->previous, NODE_NEXT, node->next) ||
        !relink(tree, node, node->next, NODE_PREVIOUS, node->previous) ||
        !map_release(tree, node->number))
        return false;
    if (is_root(tree, node)) {
        set_root(tree, 0, 0);
        return true;
    }
    if (!read_parent(tree, path, node, &parent, &index))
        return false;
    remove_at(&parent, index);
    return settle(tree, path, &parent, SHRANK | (index ? 0 : FIRST_KEY_CHANGED));
}

/* Moves all of a node's records to the one before it, if that has the same parent and is left
 * with room to spare. */
static bool merge_left(struct btree *tree, const struct path *path, struct btree_node *node)
{
    struct btree_node left;
    if (is_root(tree, node) || !path->steps[node->height + 1].index ||
        node_packed_size(node) > NODE_SIZE / 2)
        return true;
    if (!node_read_at_height(tree, node->previous, node->height, &left))
        return false;
    if (node_packed_size(&left) + node_packed_size(node) > MERGE_BELOW ||
        left.count + node->count > MOST_RECORDS)
        return true;
    for (size_t i = 0; i < node->count; i++)
        insert_at(&left, left.count, node->records[i]);
    node->count = 0;
    return node_pack_and_write(tree, &left);
}

/* Keys that arrive in order leave full nodes behind them. Others share the bytes evenly. */
static void share_records(struct btree_node *left, struct btree_node *right, unsigned edit)
{
    bool in_order = edit & ADDED_AT_END && !left->next;
    do {
        insert_at(right, 0, left->records[--left->count]);
    } while (!in_order && left->count > 1 &&
             node_packed_size(right) + left->records[left->count - 1].size <=
                 node_packed_size(left));
}

static bool add_level(struct btree *tree, struct btree_node *root)
{
    if (root->height > MOST_LEVELS)
        return fail(tree->error, ENOSPC, "the %s is full", tree->kind->name);
    if (!map_allocate(tree, &root->number))
        return false;
    set_root(tree, root->number, root->height);
    return true;
}

static bool split(struct btree *tree, const struct path *path, struct btree_node *left,
                  unsigned edit)
{
    struct btree_node right = {
        .next = left->next, .previous = left->number, .kind = left->kind, .height = left->height};
    struct btree_node parent = {.kind = INDEX_NODE, .height = left->height + 1, .count = 1};
    uint8_t room[2][INDEX_RECORD_ROOM];
    size_t index = 0;
    share_records(left, &right, edit);
    if (!map_allocate(tree, &right.number) ||
        !relink(tree, left, left->next, NODE_PREVIOUS, right.number))
        return false;
    left->next = right.number;
    if (!node_pack_and_write(tree, left) || !node_pack_and_write(tree, &right))
        return false;
    if (is_root(tree, left) ? !add_level(tree, &parent)
                            : !read_parent(tree, path, left, &parent, &index))
        return false;
    parent.records[index] = pointer_to(tree, left, room[0]);
    insert_at(&parent, index + 1, pointer_to(tree, &right, room[1]));
    return settle(tree, path, &parent,
                  (index ? 0 : FIRST_KEY_CHANGED) | (index + 2 == parent.count ? ADDED_AT_END : 0));
}

/* A root with one child gives way to it, and so may that child. */
static bool remove_levels(struct btree *tree, struct btree_node *root)
{
    while (root->kind == INDEX_NODE && root->count == 1) {
        uint32_t child = child_at(root, 0);
        set_root(tree, child, root->height - 1);
        if (!map_release(tree, root->number) ||
            !node_read_at_height(tree, child, root->height - 1, root))
            return false;
    }
    return true;
}

static bool settle(struct btree *tree, const struct path *path, struct btree_node *node,
                   unsigned edit)
{
    struct btree_node parent;
    uint8_t room[INDEX_RECORD_ROOM];
    size_t index;
    if (edit & SHRANK && node->count && !merge_left(tree, path, node))
        return false;
    if (!node->count)
        return drop(tree, path, node);
    if (node_packed_size(node) > NODE_SIZE || node->count > MOST_RECORDS)
        return split(tree, path, node, edit);
    if (!node_pack_and_write(tree, node))
        return false;
    if (is_root(tree, node))
        return remove_levels(tree, node);
    if (!(edit & FIRST_KEY_CHANGED))
        return true;
    if (!read_parent(tree, path, node, &parent, &index))
        return false;
    parent.records[index] = pointer_to(tree, node, room);
    return settle(tree, path, &parent, index ? 0 : FIRST_KEY_CHANGED);
}

/* ---- Changing ---- */

static bool plant(struct btree *tree, struct btree_node *leaf)
{
    *leaf = (struct btree_node){.kind = LEAF_NODE, .height = 1};
    if (!add_level(tree, leaf))
        return false;
    set_tree_field(tree, TREE_FIRST_LEAF, leaf->number);
    set_tree_field(tree, TREE_LAST_LEAF, leaf->number);
    return true;
}

bool btree_insert(struct btree *tree, struct span key, struct span data)
{
    struct path path = {0};
    struct btree_cursor at;
    uint8_t room[NODE_SIZE] = {0};
    if (tree_field(tree, TREE_ROOT) ? !descend(tree, key, &path, &at.leaf) : !plant(tree, &at.leaf))
        return false;
    if (select_key(tree, &at, key))
        return fail(tree->error, EEXIST, "the %s has that key already", tree->kind->name);

    put_counted(SPAN(room), 0, key.size, key);
    struct span place = record_data(SPAN(room));
    span_put(place, 0, data);
    size_t size = sizeof room - place.size + data.size + data.size % 2;
    size_t index = rank_in(tree, &at.leaf, key);
    insert_at(&at.leaf, index, span_slice(SPAN(room), 0, size));
    set_tree_field(tree, TREE_RECORDS, tree_field(tree, TREE_RECORDS) + 1);
    return settle(tree, &path, &at.leaf,
                  (index ? 0 : FIRST_KEY_CHANGED) |
                      (index + 1 == at.leaf.count ? ADDED_AT_END : 0));
}

bool btree_remove(struct btree *tree, struct span key)
{
    struct path path = {0};
    struct btree_cursor at;
    if (!descend(tree, key, &path, &at.leaf))
        return false;
    if (!select_key(tree, &at, key))
        return fail_to_find(tree);
    remove_at(&at.leaf, at.index);
    set_tree_field(tree, TREE_RECORDS, MAX(tree_field(tree, TREE_RECORDS), 1) - 1);
    return settle(tree, &path, &at.leaf, SHRANK | (at.index ? 0 : FIRST_KEY_CHANGED));
}
