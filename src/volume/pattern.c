#include "volume/pattern.h"

#include "base/charset.h"

static bool matches(const struct node *folder, struct span pattern, struct span name)
{
    /* On a mismatch, the last star takes one more character. */
    struct span after_star = {0};
    struct span taken_to = name;
    while (name.size) {
        if (get_u8(pattern, 0) == '*') {
            after_star = pattern = span_from(pattern, 1);
            taken_to = name;
            continue;
        }
        bool takes_any = get_u8(pattern, 0) == '?';
        if (pattern.size &&
            (tree_next_folded(folder, &pattern) == tree_next_folded(folder, &name) || takes_any))
            continue;
        if (!after_star.data)
            return false;
        utf8_next(&taken_to);
        pattern = after_star;
        name = taken_to;
    }
    while (get_u8(pattern, 0) == '*')
        pattern = span_from(pattern, 1);
    return !pattern.size;
}

void pattern_find(struct node *top, const char *pattern, struct buffer *nodes)
{
    pattern += strspn(pattern, "/");
    size_t length = strcspn(pattern, "/");
    if (!length) {
        buffer_append(nodes, span_of(&top, sizeof(struct node *)));
        return;
    }
    node_sort_children(top);
    for (size_t i = 0; i < node_child_count(top); i++) {
        struct node *child = node_child(top, i);
        if ((child->is_folder || !pattern[length]) &&
            matches(top, span_of(pattern, length), span_of_string(node_name(child))))
            pattern_find(child, pattern + length, nodes);
    }
}
