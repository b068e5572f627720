/* Moving about in the tree. */
#include "volume/tree.h"

#include <stdlib.h>

static int by_position(const void *left, const void *right)
{
    const struct node *a = *(struct node *const *)left;
    const struct node *b = *(struct node *const *)right;
    if (a->entry.place.position != b->entry.place.position)
        return a->entry.place.position < b->entry.place.position ? -1 : 1;
    if (a->id != b->id)
        return a->id < b->id ? -1 : 1;
    return 0;
}

void node_sort_children(struct node *folder)
{
    size_t count = node_child_count(folder);
    if (count > 1)
        qsort(folder->children.data, count, sizeof(struct node *), by_position);

    for (size_t i = 0; i < count; i++)
        node_child(folder, i)->index = (uint32_t)i;
}

struct node *node_next(const struct node *top, const struct node *node)
{
    if (node_child_count(node))
        return node_child(node, 0);

    for (; node != top; node = node->parent)
        if (node->index + 1 < node_child_count(node->parent))
            return node_child(node->parent, node->index + 1);
    return NULL;
}

unsigned node_depth(const struct node *node)
{
    unsigned depth = 0;
    for (; node->parent; node = node->parent)
        depth++;
    return depth;
}

void node_path(const struct node *node, struct buffer *path)
{
    if (node->parent && node->parent->parent) {
        node_path(node->parent, path);
        buffer_append_byte(path, '/');
    }
    buffer_append(path, span_of_string(node_name(node)));
}
