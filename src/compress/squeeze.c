#include "compress/squeeze.h"

#include "compress/bit_stream.h"
#include "compress/rle90.h"

/* The tree is a count of nodes, and two branches for each: the number of another node, or the
 * complement of a symbol. */
enum { END = 256, MOST_NODES = 257, BRANCH_BITS = 16, CORRUPT = -1 };

struct tree {
    unsigned count;
    uint16_t branches[MOST_NODES][2];
};

static unsigned symbol_of(uint16_t leaf)
{
    return UINT16_MAX - leaf;
}

static bool read_tree(struct bit_stream *stream, struct tree *tree)
{
    tree->count = low_take(stream, BRANCH_BITS);
    if (tree->count > MOST_NODES)
        return false;

    for (unsigned node = 0; node < tree->count; node++) {
        tree->branches[node][0] = (uint16_t)low_take(stream, BRANCH_BITS);
        tree->branches[node][1] = (uint16_t)low_take(stream, BRANCH_BITS);
    }
    return !bit_stream_is_overrun(stream);
}

/* A tree with a loop in it uses up the input, and so ends too. */
static int take_symbol(const struct tree *tree, struct bit_stream *stream)
{
    uint16_t branch = 0;

    while (branch < tree->count) {
        branch = tree->branches[branch][low_take(stream, 1)];
        if (bit_stream_is_overrun(stream))
            return CORRUPT;
    }
    return symbol_of(branch) <= END ? (int)symbol_of(branch) : CORRUPT;
}

static bool decode(struct span packed, struct rle90 *runs)
{
    struct bit_stream stream = {.bytes = packed};
    struct tree tree;
    if (!read_tree(&stream, &tree))
        return false;
    if (tree.count == 0) /* an empty file */
        return true;

    for (;;) {
        int symbol = take_symbol(&tree, &stream);
        if (symbol == END || symbol == CORRUPT)
            return symbol == END;
        rle90_feed(runs, (uint8_t)symbol);
    }
}

bool squeeze_expand(struct span packed, struct span output)
{
    struct rle90 runs = {.output = output};

    return decode(packed, &runs) && runs.size == output.size;
}

bool squeeze_measure(struct span packed, uint64_t *size)
{
    struct rle90 runs = {.output = NO_SPAN};
    if (!decode(packed, &runs))
        return false;

    *size = runs.size;
    return true;
}
