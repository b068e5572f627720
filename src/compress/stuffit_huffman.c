/* The tree may have any shape, so its codes are not the canonical ones of prefix_code.h. */
#include "compress/stuffit_huffman.h"

#include "compress/bit_stream.h"

enum {
    MOST_BRANCHES = 512, /* twice what 256 bytes need, as a tree may have leaves to spare */
    FIRST_LEAF = MOST_BRANCHES,
    SHORTCUT_BITS = 10,
};

/* A node is the index of a branch, or FIRST_LEAF plus a byte. */
struct tree {
    uint16_t root;
    uint16_t children[MOST_BRANCHES][2];
    struct shortcut {
        uint16_t node;
        uint16_t length;
    } shortcuts[1 << SHORTCUT_BITS]; /* where the next bits lead, and how many of them it takes */
};

/* A leaf is a 1 and its byte. A branch is a 0 and its two children. */
static bool take_tree(struct tree *tree, struct bit_stream *stream)
{
    uint16_t *awaited[MOST_BRANCHES + 1] = {&tree->root};
    size_t awaited_count = 1;
    uint16_t branches = 0;

    while (awaited_count) {
        uint16_t *node = awaited[--awaited_count];
        bool is_leaf = high_take(stream, 1);
        if (is_leaf) {
            *node = (uint16_t)(FIRST_LEAF + high_take(stream, 8));
            continue;
        }

        if (branches == MOST_BRANCHES)
            return false;
        *node = branches++;
        awaited[awaited_count++] = &tree->children[*node][1];
        awaited[awaited_count++] = &tree->children[*node][0];
    }
    return true;
}

static void find_shortcuts(struct tree *tree)
{
    for (unsigned bits = 0; bits < COUNT(tree->shortcuts); bits++) {
        struct shortcut way = {tree->root, 0};
        while (way.node < FIRST_LEAF && way.length < SHORTCUT_BITS) {
            way.length++;
            way.node = tree->children[way.node][bits >> (SHORTCUT_BITS - way.length) & 1];
        }
        tree->shortcuts[bits] = way;
    }
}

static uint8_t take_byte(const struct tree *tree, struct bit_stream *stream)
{
    struct shortcut way = tree->shortcuts[high_peek(stream, SHORTCUT_BITS)];
    high_skip(stream, way.length);

    unsigned node = way.node;
    while (node < FIRST_LEAF)
        node = tree->children[node][high_take(stream, 1)];
    return (uint8_t)(node - FIRST_LEAF);
}

bool stuffit_huffman_expand(struct span packed, struct span output)
{
    if (!output.size)
        return true;

    struct bit_stream stream = {.bytes = packed};
    struct tree tree = {0};
    if (!take_tree(&tree, &stream))
        return false;
    find_shortcuts(&tree);

    for (size_t done = 0; done < output.size; done++) {
        output.data[done] = take_byte(&tree, &stream);
        if (bit_stream_is_overrun(&stream))
            return false;
    }
    return true;
}
