/* Searching, inserting and removing. A change edits one leaf's list of records, and settle() then
 * makes the tree whole again from there upwards. */
#include "fs/hfs/btree_node.h"

#include <assert.h>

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
    if (tree->capacity && tree_read(tree, 0, SPAN(tree->header)))
        return;
    span_clear(SPAN(tree->header));
}

bool btree_flush(struct btree *tree)
{
    if (!tree->header_changed)
        return true;

    tree->header_changed = false;
    return tree_write(tree, 0, SPAN(tree->header));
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
        size_t index = rank ? rank - 1 : 0;
        path->steps[height].number = number;
        path->steps[height].index = index;
        number = child_at(node, index);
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
    if (!rank || !btree_select(cursor, rank - 1))
        return false;
    return tree->kind->compare(cursor->key, key) == 0;
}

bool btree_find(struct btree *tree, struct span key, struct btree_cursor *found)
{
    struct path path;

    if (!descend(tree, key, &path, &found->leaf))
        return false;
    if (!select_key(tree, found, key))
        return fail_to_find(tree);
    return true;
}

bool btree_floor(struct btree *tree, struct span key, struct btree_cursor *found)
{
    struct path path;
    if (!descend(tree, key, &path, &found->leaf))
        return false;

    /* Other systems may leave a key in the index that is below its leaf's first. */
    size_t rank = rank_in(tree, &found->leaf, key);
    if (!rank && found->leaf.previous) {
        if (!btree_load_leaf(tree, found->leaf.previous, found))
            return false;
        rank = rank_in(tree, &found->leaf, key);
    }

    if (!rank)
        return fail_to_find(tree);
    return btree_select(found, rank - 1);
}

bool btree_put_back(struct btree *tree, const struct btree_cursor *cursor)
{
    return tree_write(tree, cursor->leaf.number, SPAN(cursor->leaf.bytes));
}

/* ---- Editing a node's list ---- */

static void insert_at(struct btree_node *node, size_t index, struct span record)
{
    assert(node->count < COUNT(node->records));

    memmove(node->records + index + 1, node->records + index,
            (node->count - index) * sizeof record);
    node->records[index] = record;
    node->count++;
}

static void remove_at(struct btree_node *node, size_t index)
{
    node->count--;
    memmove(node->records + index, node->records + index + 1,
            (node->count - index) * sizeof(struct span));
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

/* What was done to a node's list of records. */
struct edit {
    bool changed_first_key;
    bool added_at_end;
    bool shrank;
};

/* Stores a node that was edited, splitting, merging or dropping it, and then does as much for its
 * parent. */
static bool settle(struct btree *tree, const struct path *path, struct btree_node *node,
                   struct edit edit);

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
    if (!number) {
        if (node->kind == LEAF_NODE)
            set_tree_field(tree, link == NODE_NEXT ? TREE_FIRST_LEAF : TREE_LAST_LEAF, target);
        return true;
    }

    struct btree_node neighbour;
    if (!node_read_at_height(tree, number, node->height, &neighbour))
        return false;

    put_be32(SPAN(neighbour.bytes), link, target);
    return tree_write(tree, number, SPAN(neighbour.bytes));
}

static bool read_parent(struct btree *tree, const struct path *path, const struct btree_node *node,
                        struct btree_node *parent, size_t *index)
{
    unsigned height = node->height + 1;
    *index = path->steps[height].index;
    return node_read_at_height(tree, path->steps[height].number, height, parent);
}

/* Takes an empty node out of the tree. */
static bool drop(struct btree *tree, const struct path *path, const struct btree_node *node)
{
    if (!relink(tree, node, node->previous, NODE_NEXT, node->next) ||
        !relink(tree, node, node->next, NODE_PREVIOUS, node->previous))
        return false;
    if (!map_release(tree, node->number))
        return false;

    if (is_root(tree, node)) {
        set_root(tree, 0, 0);
        return true;
    }

    struct btree_node parent;
    size_t index;
    if (!read_parent(tree, path, node, &parent, &index))
        return false;

    remove_at(&parent, index);
    struct edit edit = {.shrank = true, .changed_first_key = index == 0};
    return settle(tree, path, &parent, edit);
}

/* Moves all of a node's records to the one before it, if that has the same parent and is left
 * with room to spare. */
static bool merge_left(struct btree *tree, const struct path *path, struct btree_node *node)
{
    if (is_root(tree, node))
        return true;

    bool is_first_child = path->steps[node->height + 1].index == 0;
    if (is_first_child || node_packed_size(node) > NODE_SIZE / 2)
        return true;

    struct btree_node left;
    if (!node_read_at_height(tree, node->previous, node->height, &left))
        return false;

    bool both_fit = node_packed_size(&left) + node_packed_size(node) <= MERGE_BELOW &&
                    left.count + node->count <= MOST_RECORDS;
    if (!both_fit)
        return true;

    for (size_t i = 0; i < node->count; i++)
        insert_at(&left, left.count, node->records[i]);
    node->count = 0;
    return node_pack_and_write(tree, &left);
}

static void move_last_record(struct btree_node *left, struct btree_node *right)
{
    assert(left->count > 0);

    left->count--;
    insert_at(right, 0, left->records[left->count]);
}

/* Keys that arrive in order leave full nodes behind them. Others share the bytes evenly. */
static void share_records(struct btree_node *left, struct btree_node *right, struct edit edit)
{
    move_last_record(left, right);

    bool arrives_in_order = edit.added_at_end && !left->next;
    if (arrives_in_order)
        return;

    while (left->count > 1) {
        size_t last_size = left->records[left->count - 1].size;
        if (node_packed_size(right) + last_size > node_packed_size(left))
            return;
        move_last_record(left, right);
    }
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

/* Makes `right` a new node after `left`, with some of its records, and writes both. */
static bool add_neighbour(struct btree *tree, struct btree_node *left, struct btree_node *right,
                          struct edit edit)
{
    *right = (struct btree_node){
        .next = left->next, .previous = left->number, .kind = left->kind, .height = left->height};
    share_records(left, right, edit);

    if (!map_allocate(tree, &right->number))
        return false;
    if (!relink(tree, left, left->next, NODE_PREVIOUS, right->number))
        return false;
    left->next = right->number;

    return node_pack_and_write(tree, left) && node_pack_and_write(tree, right);
}

static bool split(struct btree *tree, const struct path *path, struct btree_node *left,
                  struct edit edit)
{
    struct btree_node right;
    if (!add_neighbour(tree, left, &right, edit))
        return false;

    struct btree_node parent = {.kind = INDEX_NODE, .height = left->height + 1, .count = 1};
    size_t index = 0;
    bool has_parent = is_root(tree, left) ? add_level(tree, &parent)
                                          : read_parent(tree, path, left, &parent, &index);
    if (!has_parent)
        return false;

    uint8_t left_room[INDEX_RECORD_ROOM];
    uint8_t right_room[INDEX_RECORD_ROOM];
    parent.records[index] = pointer_to(tree, left, left_room);
    insert_at(&parent, index + 1, pointer_to(tree, &right, right_room));

    struct edit above = {.changed_first_key = index == 0,
                         .added_at_end = index + 2 == parent.count};
    return settle(tree, path, &parent, above);
}

/* A root with one child gives way to it, and so may that child. */
static bool remove_levels(struct btree *tree, struct btree_node *root)
{
    while (root->kind == INDEX_NODE && root->count == 1) {
        uint32_t child = child_at(root, 0);
        set_root(tree, child, root->height - 1);

        if (!map_release(tree, root->number))
            return false;
        if (!node_read_at_height(tree, child, root->height - 1, root))
            return false;
    }
    return true;
}

/* Gives the index a node's new first key. */
static bool update_parent(struct btree *tree, const struct path *path,
                          const struct btree_node *node)
{
    struct btree_node parent;
    size_t index;
    if (!read_parent(tree, path, node, &parent, &index))
        return false;

    uint8_t room[INDEX_RECORD_ROOM];
    parent.records[index] = pointer_to(tree, node, room);
    return settle(tree, path, &parent, (struct edit){.changed_first_key = index == 0});
}

static bool settle(struct btree *tree, const struct path *path, struct btree_node *node,
                   struct edit edit)
{
    bool may_merge = edit.shrank && node->count;
    if (may_merge && !merge_left(tree, path, node))
        return false;
    if (!node->count)
        return drop(tree, path, node);

    bool is_too_full = node_packed_size(node) > NODE_SIZE || node->count > MOST_RECORDS;
    if (is_too_full)
        return split(tree, path, node, edit);

    if (!node_pack_and_write(tree, node))
        return false;
    if (is_root(tree, node))
        return remove_levels(tree, node);
    return edit.changed_first_key ? update_parent(tree, path, node) : true;
}

/* ---- Changing ---- */

static bool add_first_leaf(struct btree *tree, struct btree_node *leaf)
{
    *leaf = (struct btree_node){.kind = LEAF_NODE, .height = 1};
    if (!add_level(tree, leaf))
        return false;

    set_tree_field(tree, TREE_FIRST_LEAF, leaf->number);
    set_tree_field(tree, TREE_LAST_LEAF, leaf->number);
    return true;
}

/* `room` holds zeros, which pad the key and the data to even lengths. */
static struct span make_record(struct span key, struct span data, struct span room)
{
    put_counted(room, 0, key.size, key);

    struct span after_key = record_data(room);
    span_put(after_key, 0, data);
    return span_slice(room, 0, room.size - after_key.size + data.size + data.size % 2);
}

bool btree_insert(struct btree *tree, struct span key, struct span data)
{
    struct path path = {0};
    struct btree_cursor at;

    bool is_empty = !tree_field(tree, TREE_ROOT);
    bool has_leaf = is_empty ? add_first_leaf(tree, &at.leaf) : descend(tree, key, &path, &at.leaf);
    if (!has_leaf)
        return false;
    if (select_key(tree, &at, key))
        return fail(tree->error, EEXIST, "the %s has that key already", tree->kind->name);

    uint8_t room[NODE_SIZE] = {0};
    size_t index = rank_in(tree, &at.leaf, key);
    insert_at(&at.leaf, index, make_record(key, data, SPAN(room)));
    set_tree_field(tree, TREE_RECORDS, tree_field(tree, TREE_RECORDS) + 1);

    struct edit edit = {.changed_first_key = index == 0,
                        .added_at_end = index + 1 == at.leaf.count};
    return settle(tree, &path, &at.leaf, edit);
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

    struct edit edit = {.shrank = true, .changed_first_key = at.index == 0};
    return settle(tree, &path, &at.leaf, edit);
}
