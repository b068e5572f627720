/* Building a damaged tree again from the leaves that a survey found. */
#include "fs/hfs/btree_node.h"

#include <stdlib.h>

enum { LARGEST_RECORD = 160 };

struct kept_record {
    int (*compare)(struct span a, struct span b);
    uint32_t sequence;
    uint8_t size, bytes[LARGEST_RECORD];
};

struct keeper {
    const struct btree *tree;
    struct buffer records;
};

static bool keep(void *context, const struct btree_cursor *cursor)
{
    struct keeper *self = context;
    struct span record = span_slice(cursor->leaf.records[cursor->index], 0, LARGEST_RECORD);
    struct kept_record kept = {.compare = self->tree->kind->compare,
                               .sequence = (uint32_t)BUFFER_COUNT(&self->records, kept),
                               .size = (uint8_t)record.size};
    span_put(SPAN(kept.bytes), 0, record);

    BUFFER_PUSH(&self->records, kept);
    return buffer_check(&self->records, self->tree->error);
}

static int by_key(const void *left, const void *right)
{
    const struct kept_record *a = left;
    const struct kept_record *b = right;
    int order = a->compare(record_key(SPAN(a->bytes)), record_key(SPAN(b->bytes)));
    return order ? order : order_of(a->sequence, b->sequence);
}

/* Writes zeros only where there are none, so that a sparse image stays so. */
static bool erase(struct btree *tree)
{
    static const uint8_t zeros[NODE_SIZE];
    uint8_t node[NODE_SIZE];

    for (uint32_t number = 1; number < tree->capacity; number++) {
        if (!tree_read(tree, number, SPAN(node)))
            return false;
        if (span_is_zero(SPAN(node)))
            continue;
        if (!tree_write(tree, number, SPAN(zeros)))
            return false;
    }
    return true;
}

static bool put_in(struct btree *tree, struct span record, conflict_resolver *resolve)
{
    struct span key = record_key(record);
    struct span data = record_data(record);

    if (btree_insert(tree, key, data))
        return true;
    if (tree->error->code != EEXIST)
        return false;
    return resolve ? resolve(tree, key, data) : true;
}

/* In order, records fill each node, so they need no more room than they had. */
static bool refill(struct btree *tree, const struct buffer *records, conflict_resolver *resolve)
{
    struct kept_record *kept = BUFFER_ITEMS(records, struct kept_record);
    size_t count = BUFFER_COUNT(records, struct kept_record);

    if (!erase(tree) || !btree_format(tree))
        return false;

    if (count)
        qsort(kept, count, sizeof *kept, by_key);
    for (size_t i = 0; i < count; i++)
        if (!put_in(tree, span_of(kept[i].bytes, kept[i].size), resolve))
            return false;
    return true;
}

bool btree_rebuild(struct btree *tree, const struct btree_survey *survey,
                   conflict_resolver *resolve)
{
    struct keeper keeper = {.tree = tree};

    bool ok = btree_each(tree, survey, keep, &keeper);
    if (ok)
        ok = refill(tree, &keeper.records, resolve);

    buffer_free(&keeper.records);
    return ok;
}
