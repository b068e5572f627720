/* A symbol is a byte, or the length of a match with earlier bytes. Symbols are coded by a Huffman
 * tree that adapts as it goes, so every detail of how it is reordered is part of the format. */
#include "compress/lzhuf.h"

enum {
    SHORTEST_MATCH = 3,
    LONGEST_MATCH = 60,
    BYTES = 256,
    SYMBOLS = BYTES + LONGEST_MATCH - SHORTEST_MATCH + 1,
    NODES = 2 * SYMBOLS - 1,
    ROOT = NODES - 1,
    HEAVIEST = 0x8000,
    SLACK_BITS = 16, /* DART leaves the last byte off some chunks */
};

/* Nodes are in the order of their weights, and a node's children are neighbours. */
struct tree {
    struct branch {
        uint16_t weight;
        uint16_t child; /* the first of two; or NODES plus a symbol */
    } nodes[NODES];
    uint16_t parent[NODES + SYMBOLS];
};

struct bits {
    struct span bytes;
    size_t taken;
};

static unsigned take_bits(struct bits *bits, unsigned count)
{
    unsigned value = 0;
    for (unsigned i = 0; i < count; i++)
        value = value << 1 | get_bit(bits->bytes, bits->taken++);
    return value;
}

static void adopt_children(struct tree *tree, unsigned node)
{
    unsigned child = tree->nodes[node].child;
    tree->parent[child] = (uint16_t)node;
    if (child < NODES)
        tree->parent[child + 1] = (uint16_t)node;
}

/* Builds the inner nodes over leaves that are in the first places. */
static void build(struct tree *tree)
{
    struct branch *nodes = tree->nodes;
    for (unsigned child = 0, count = SYMBOLS; count < NODES; child += 2, count++) {
        struct branch added = {(uint16_t)(nodes[child].weight + nodes[child + 1].weight),
                               (uint16_t)child};

        unsigned place = count;
        for (; nodes[place - 1].weight > added.weight; place--)
            nodes[place] = nodes[place - 1];
        nodes[place] = added;
    }

    for (unsigned node = 0; node < NODES; node++)
        adopt_children(tree, node);
}

static void halve_weights(struct tree *tree)
{
    unsigned leaves = 0;
    for (unsigned node = 0; node < NODES; node++) {
        struct branch leaf = tree->nodes[node];
        leaf.weight = (uint16_t)((leaf.weight + 1) / 2);
        if (leaf.child >= NODES)
            tree->nodes[leaves++] = leaf;
    }
    build(tree);
}

/* Adds one to each node above a symbol, which first moves past those that it comes to outweigh. */
static void count_symbol(struct tree *tree, unsigned symbol)
{
    struct branch *nodes = tree->nodes;
    if (nodes[ROOT].weight == HEAVIEST)
        halve_weights(tree);

    for (unsigned node = tree->parent[NODES + symbol]; node != ROOT; node = tree->parent[node]) {
        struct branch grown = {(uint16_t)(nodes[node].weight + 1), nodes[node].child};
        unsigned place = node;
        while (place + 1 < ROOT && nodes[place + 1].weight < grown.weight)
            place++;

        nodes[node] = nodes[place];
        nodes[place] = grown;
        adopt_children(tree, node);
        adopt_children(tree, place);
        node = place;
    }
    nodes[ROOT].weight++;
}

static unsigned take_symbol(struct tree *tree, struct bits *bits)
{
    unsigned child = tree->nodes[ROOT].child;
    while (child < NODES)
        child = tree->nodes[child + take_bits(bits, 1)].child;

    count_symbol(tree, child - NODES);
    return child - NODES;
}

/* The high six bits have a fixed code, with this many values of three bits, of four, and so on. */
static size_t take_distance(struct bits *bits)
{
    enum { SHORTEST_CODE = 3, LOW_BITS = 6 };
    static const unsigned counts[] = {1, 3, 8, 12, 24, 16};

    unsigned rank = take_bits(bits, SHORTEST_CODE);
    unsigned high = 0;
    for (size_t i = 0; i + 1 < COUNT(counts) && rank >= counts[i]; i++) {
        high += counts[i];
        rank = (rank - counts[i]) << 1 | take_bits(bits, 1);
    }

    unsigned low = take_bits(bits, LOW_BITS);
    return ((high + rank) << LOW_BITS | low) + 1;
}

static void start_tree(struct tree *tree)
{
    for (unsigned symbol = 0; symbol < SYMBOLS; symbol++)
        tree->nodes[symbol] = (struct branch){1, (uint16_t)(NODES + symbol)};
    build(tree);
}

static bool has_run_out(const struct bits *bits)
{
    return bits->taken > bits->bytes.size * 8 + SLACK_BITS;
}

bool lzhuf_expand(struct span packed, struct span into)
{
    struct bits bits = {packed, 0};
    struct tree tree = {0};
    start_tree(&tree);

    size_t done = 0;
    while (done < into.size && !has_run_out(&bits)) {
        unsigned symbol = take_symbol(&tree, &bits);
        if (symbol < BYTES) {
            into.data[done++] = (uint8_t)symbol;
            continue;
        }

        size_t distance = take_distance(&bits);
        size_t end = MIN(done + symbol - BYTES + SHORTEST_MATCH, into.size);
        for (; done < end; done++)
            into.data[done] = distance <= done ? into.data[done - distance] : 0;
    }
    return !has_run_out(&bits);
}
