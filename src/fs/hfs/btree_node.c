/* Taking a node's bytes apart into records, and packing them again. */
#include "fs/hfs/btree_node.h"

enum { POINTER_SIZE = 4 };

bool node_fail(struct btree *tree, uint32_t number)
{
    return fail(tree->error, EIO, "node %u of the %s is damaged", number, tree->kind->name);
}

/* Returns whether their offsets and sizes make sense. */
static bool take_records(struct btree_node *node)
{
    struct span bytes = SPAN(node->bytes);
    size_t stored = get_be16(bytes, NODE_COUNT);
    size_t start = get_be16(bytes, offset_field(0));
    size_t least_data = node->kind == INDEX_NODE ? POINTER_SIZE : 1;

    node->count = 0;
    if (stored > MOST_RECORDS || start < NODE_RECORDS)
        return false;

    for (size_t i = 1; i <= stored; i++) {
        size_t end = get_be16(bytes, offset_field(i));
        if (end <= start || end % 2 || end > offset_field(stored))
            return false;

        struct span record = span_slice(bytes, start, end - start);
        start = end;

        /* Early systems delete a record by giving its key no length. */
        size_t key_size = record.data[0];
        if (!key_size)
            continue;
        if (key_size > LONGEST_KEY || record_data(record).size < least_data)
            return false;

        node->records[node->count++] = record;
    }
    return true;
}

bool node_read_at_height(struct btree *tree, uint32_t number, unsigned height,
                         struct btree_node *node)
{
    struct span bytes = SPAN(node->bytes);

    if (!number || number >= tree->capacity)
        return node_fail(tree, number);
    if (!tree_read(tree, number, bytes))
        return false;

    node->number = number;
    node->next = get_be32(bytes, NODE_NEXT);
    node->previous = get_be32(bytes, NODE_PREVIOUS);
    node->kind = get_u8(bytes, NODE_KIND);
    node->height = height;

    enum node_kind expected = height == 1 ? LEAF_NODE : INDEX_NODE;
    if (node->kind != expected || get_u8(bytes, NODE_HEIGHT) != height)
        return node_fail(tree, number);
    if (!take_records(node))
        return node_fail(tree, number);
    return true;
}

size_t node_packed_size(const struct btree_node *node)
{
    size_t size = NODE_RECORDS + OFFSET_SIZE;
    for (size_t i = 0; i < node->count; i++)
        size += node->records[i].size + OFFSET_SIZE;
    return size;
}

bool node_pack_and_write(struct btree *tree, const struct btree_node *node)
{
    uint8_t packed[NODE_SIZE] = {0};
    struct span bytes = SPAN(packed);

    if (node_packed_size(node) > NODE_SIZE)
        return node_fail(tree, node->number);

    put_be32(bytes, NODE_NEXT, node->next);
    put_be32(bytes, NODE_PREVIOUS, node->previous);
    put_u8(bytes, NODE_KIND, node->kind);
    put_u8(bytes, NODE_HEIGHT, node->height);
    put_be16(bytes, NODE_COUNT, node->count);

    size_t at = NODE_RECORDS;
    for (size_t i = 0; i < node->count; i++) {
        put_be16(bytes, offset_field(i), at);
        span_put(bytes, at, node->records[i]);
        at += node->records[i].size;
    }
    put_be16(bytes, offset_field(node->count), at);

    return tree_write(tree, node->number, bytes);
}
