/* Which nodes are in use. The map starts in the header, and goes on through a chain of nodes. */
#include "fs/hfs/btree_node.h"

#include "base/bits.h"

enum { MAP_NODE_BYTES = 492 };

/* One node's part of the map. Start with a zeroed one. */
struct part {
    uint32_t number;
    uint32_t first; /* the node that its first bit stands for */
    struct span node, bits;
    uint8_t room[NODE_SIZE];
};

static uint32_t end_of(const struct part *part)
{
    return part->first + 8 * (uint32_t)part->bits.size;
}

static bool is_last(const struct btree *tree, const struct part *part)
{
    if (!part->node.data)
        return false;
    return !get_be32(part->node, NODE_NEXT) || end_of(part) >= tree->capacity;
}

static bool next_part(struct btree *tree, struct part *part)
{
    if (!part->node.data) {
        part->node = SPAN(tree->header);
        part->bits = span_slice(part->node, TREE_MAP, TREE_MAP_SIZE);
        return true;
    }

    part->first = end_of(part);
    part->number = get_be32(part->node, NODE_NEXT);
    part->node = SPAN(part->room);

    if (!part->number || part->number >= tree->capacity || part->first >= tree->capacity)
        return node_fail(tree, part->number);
    if (!tree_read(tree, part->number, part->node))
        return false;

    size_t end = get_be16(part->node, offset_field(1));
    bool has_bits = end > NODE_RECORDS && end <= offset_field(1);
    if (get_u8(part->node, NODE_KIND) != MAP_NODE || !has_bits)
        return node_fail(tree, part->number);

    part->bits = span_slice(part->node, NODE_RECORDS, end - NODE_RECORDS);
    return true;
}

static bool save_part(struct btree *tree, const struct part *part)
{
    tree->header_changed = true;

    bool is_in_header = part->number == 0;
    return is_in_header ? true : tree_write(tree, part->number, part->node);
}

bool map_load(struct btree *tree, struct buffer *bits, struct buffer *holders)
{
    for (struct part part = {0}; !is_last(tree, &part);) {
        if (!next_part(tree, &part))
            return false;
        buffer_append(bits, part.bits);
        BUFFER_PUSH(holders, part.number);
    }
    return true;
}

static bool mark(struct btree *tree, uint32_t number, bool is_used)
{
    struct part part = {0};
    while (end_of(&part) <= number)
        if (!next_part(tree, &part))
            return false;

    uint32_t free_nodes = tree_field(tree, TREE_FREE_NODES);
    put_bit(part.bits, number - part.first, is_used);
    set_tree_field(tree, TREE_FREE_NODES, is_used ? MAX(free_nodes, 1) - 1 : free_nodes + 1);
    return save_part(tree, &part);
}

static bool add_map_node(struct btree *tree, struct part *last, uint32_t number)
{
    static const uint8_t no_bits[MAP_NODE_BYTES];
    struct btree_node node = {.number = number, .kind = MAP_NODE, .count = 1};
    node.records[0] = SPAN(no_bits);

    put_be32(last->node, NODE_NEXT, number);
    if (!node_pack_and_write(tree, &node))
        return false;
    if (!save_part(tree, last))
        return false;
    return mark(tree, number, true);
}

/* Counts the nodes that the file has gained, and takes from them what the map needs. */
static bool adopt_new_nodes(struct btree *tree)
{
    uint32_t fresh = tree_field(tree, TREE_NODES);
    set_tree_field(tree, TREE_FREE_NODES,
                   tree_field(tree, TREE_FREE_NODES) + tree->capacity - fresh);
    set_tree_field(tree, TREE_NODES, tree->capacity);

    for (;; fresh++) {
        struct part part = {0};
        while (!is_last(tree, &part))
            if (!next_part(tree, &part))
                return false;

        if (end_of(&part) >= tree->capacity)
            return true;
        if (!add_map_node(tree, &part, fresh))
            return false;
    }
}

/* `*number` is 0 if none is. */
static bool find_free(struct btree *tree, uint32_t *number)
{
    uint32_t total = tree_field(tree, TREE_NODES);
    struct part part = {0};

    *number = 0;
    while (!*number && end_of(&part) < total) {
        if (!next_part(tree, &part))
            return false;

        size_t end = MIN(end_of(&part), total) - part.first;
        size_t bit = bits_find(part.bits, 0, end, false);
        if (bit < end)
            *number = part.first + (uint32_t)bit;
    }
    return true;
}

bool map_allocate(struct btree *tree, uint32_t *number)
{
    for (;;) {
        if (!find_free(tree, number))
            return false;
        if (*number)
            return mark(tree, *number, true);

        bool file_is_full = tree_field(tree, TREE_NODES) >= tree->capacity;
        if (file_is_full && !tree->kind->grow(tree))
            return false;
        if (!adopt_new_nodes(tree))
            return false;
    }
}

bool map_release(struct btree *tree, uint32_t number)
{
    static const uint8_t zeros[NODE_SIZE];

    if (!tree_write(tree, number, SPAN(zeros)))
        return false;
    return mark(tree, number, false);
}

bool btree_format(struct btree *tree)
{
    static const uint16_t offsets[] = {NODE_RECORDS, TREE_USER_RECORD, TREE_MAP,
                                       TREE_MAP + TREE_MAP_SIZE};
    struct span header = SPAN(tree->header);

    /* A header that is there keeps its reserved bytes and its user's record. */
    if (get_u8(header, NODE_KIND) != HEADER_NODE)
        span_clear(header);
    span_clear(span_slice(header, 0, TREE_RESERVED));
    span_clear(span_from(header, TREE_MAP));

    put_u8(header, NODE_KIND, HEADER_NODE);
    put_be16(header, NODE_COUNT, COUNT(offsets) - 1);
    for (size_t i = 0; i < COUNT(offsets); i++)
        put_be16(header, offset_field(i), offsets[i]);

    put_be16(header, TREE_NODE_SIZE, NODE_SIZE);
    put_be16(header, TREE_KEY_SIZE, tree->kind->key_size);
    put_bit(span_from(header, TREE_MAP), 0, true);
    set_tree_field(tree, TREE_NODES, 1);

    if (!tree->capacity)
        return node_fail(tree, 0);
    return adopt_new_nodes(tree);
}
