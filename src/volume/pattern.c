#include "volume/pattern.h"

#include "base/charset.h"

/* Takes a character off each, and returns whether the pattern's stands for the name's. */
static bool take_character(const struct node *folder, struct span *pattern, struct span *name)
{
    if (!pattern->size)
        return false;

    bool takes_any = get_u8(*pattern, 0) == '?';
    int32_t wanted = tree_next_folded(folder, pattern);
    int32_t found = tree_next_folded(folder, name);
    return takes_any || wanted == found;
}

static bool matches(const struct node *folder, struct span pattern, struct span name)
{
    struct span after_star = {0};
    struct span taken_to = name;

    while (name.size) {
        if (get_u8(pattern, 0) == '*') {
            pattern = span_from(pattern, 1);
            after_star = pattern;
            taken_to = name;
            continue;
        }
        if (take_character(folder, &pattern, &name))
            continue;

        /* On a mismatch, the last star takes one more character. */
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

    const char *rest = pattern + length;
    bool wants_folder = *rest == '/';
    node_sort_children(top);
    for (size_t i = 0; i < node_child_count(top); i++) {
        struct node *child = node_child(top, i);
        if (wants_folder && !child->is_folder)
            continue;
        if (matches(top, span_of(pattern, length), span_of_string(node_name(child))))
            pattern_find(child, rest, nodes);
    }
}
