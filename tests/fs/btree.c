/* The B*-tree alone, in memory, against a sorted list. */
#include "support/sample.h"

#include "fs/hfs/btree_node.h"

enum { KEYS = 12000, GROWTH = 700 };

struct rig {
    struct btree tree;
    struct buffer file;
    struct error error;
    bool present[KEYS];
    uint32_t visited; /* the number after the last one that was */
};

static int compare(struct span a, struct span b)
{
    return (get_be32(a, 0) > get_be32(b, 0)) - (get_be32(a, 0) < get_be32(b, 0));
}

static bool is_valid(struct span key, struct span data)
{
    return key.size >= 4 && data.size >= 4;
}

static bool transfer(struct btree *tree, uint32_t number, struct span node, bool writing)
{
    struct rig *rig = tree->owner;
    struct span stored = span_slice(buffer_span(&rig->file), block_offset(number), NODE_SIZE);
    assert_int_equal(stored.size, NODE_SIZE);
    span_put(writing ? stored : node, 0, writing ? node : stored);
    return true;
}

static bool grow(struct btree *tree)
{
    struct rig *rig = tree->owner;
    tree->capacity += GROWTH;
    buffer_resize(&rig->file, block_offset(tree->capacity));
    return true;
}

static const struct btree_kind KIND = {"test tree", LONGEST_KEY, compare, is_valid, transfer, grow};

/* Keys and data of many lengths, which follow from the number. */
static struct span key_of(uint32_t number, uint8_t room[LONGEST_KEY])
{
    memset(room, 0, LONGEST_KEY);
    put_be32(span_of(room, 4), 0, number);
    return span_of(room, 7 + number * 7 % 31);
}

static void start(struct rig *rig)
{
    *rig = (struct rig){.tree = {.kind = &KIND, .owner = rig, .error = &rig->error}};
    assert_true(grow(&rig->tree) && btree_format(&rig->tree));
}

static void set(struct rig *rig, uint32_t number, bool present)
{
    uint8_t room[LONGEST_KEY];
    uint8_t data[102] = {0};
    struct span key = key_of(number, room);
    put_be32(SPAN(data), 0, ~number);
    bool done = present
                    ? btree_insert(&rig->tree, key, span_of(data, number % 3 ? sizeof data : 12))
                    : btree_remove(&rig->tree, key);
    assert_int_equal(done ? 0 : rig->error.code, rig->present[number] != present ? 0
                                                 : present                       ? EEXIST
                                                                                 : ENOENT);
    rig->present[number] = present;
}

static bool expect_next(void *context, const struct btree_cursor *record)
{
    struct rig *rig = context;
    while (rig->visited < KEYS && !rig->present[rig->visited])
        rig->visited++;
    assert_int_equal(get_be32(record->key, 0), rig->visited);
    assert_int_equal(get_be32(record->data, 0), (uint32_t)~rig->visited++);
    return true;
}

static void expect_list(struct rig *rig)
{
    LOCAL_SURVEY(survey);
    struct btree_cursor found;
    uint8_t room[LONGEST_KEY];
    assert_true(btree_flush(&rig->tree) && btree_survey(&rig->tree, &survey));
    assert_string_equal(survey.fault ? survey.fault : survey.flaw ? survey.flaw : "", "");
    rig->visited = 0;
    assert_true(btree_each(&rig->tree, &survey, expect_next, rig));
    for (uint32_t number = 0, floor = KEYS; number < KEYS; number++) {
        floor = rig->present[number] ? number : floor;
        assert_int_equal(btree_find(&rig->tree, key_of(number, room), &found),
                         rig->present[number]);
        bool has_floor = btree_floor(&rig->tree, key_of(number, room), &found);
        assert_int_equal(has_floor ? get_be32(found.key, 0) : KEYS, floor);
    }
}

static uint32_t nodes_used(const struct rig *rig)
{
    return tree_field(&rig->tree, TREE_NODES) - tree_field(&rig->tree, TREE_FREE_NODES);
}

static void random_changes_match_the_list(void **state)
{
    static struct rig rig;
    uint64_t random = 1;
    (void)state;
    start(&rig);
    for (unsigned round = 0; round < 8; round++) {
        for (size_t i = 0; i < KEYS; i++)
            set(&rig, random_below(&random, KEYS),
                random_below(&random, 20) < (round < 3 ? 19 : 1));
        expect_list(&rig);
        /* The header's own map is for 2,048 nodes. */
        assert_true(round != 2 || (nodes_used(&rig) > 2048 && tree_depth(&rig.tree) >= 5));
    }
    assert_in_range(nodes_used(&rig), 1, tree_field(&rig.tree, TREE_RECORDS) * 2 / 3);
    buffer_free(&rig.file);
}

static void keys_in_either_order_come_and_go(void **state)
{
    static struct rig rig;
    (void)state;
    start(&rig);
    for (unsigned round = 0; round < 4; round++) {
        for (uint32_t i = 0; i < KEYS; i++)
            set(&rig, round == 1 || round == 0 ? i : KEYS - 1 - i, round % 2 == 0);
        expect_list(&rig);
    }
    assert_int_equal(tree_depth(&rig.tree), 0);
    assert_in_range(nodes_used(&rig), 2, 3);
    buffer_free(&rig.file);
}

static void it_is_built_again_from_its_leaves(void **state)
{
    static struct rig rig;
    LOCAL_SURVEY(survey);
    (void)state;
    start(&rig);
    for (uint32_t i = 0; i < KEYS; i++)
        set(&rig, i * 7919 % KEYS, true);
    uint32_t capacity = rig.tree.capacity;
    for (size_t at = 0; at < rig.file.size; at += NODE_SIZE)
        if (rig.file.data[at + NODE_KIND] != LEAF_NODE)
            span_clear(span_slice(buffer_span(&rig.file), at, NODE_SIZE));
    btree_open(&rig.tree);
    assert_true(btree_survey(&rig.tree, &survey) && survey.fault);
    assert_true(btree_rebuild(&rig.tree, &survey, NULL));
    expect_list(&rig);
    assert_int_equal(rig.tree.capacity, capacity);
    buffer_free(&rig.file);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(random_changes_match_the_list),
        cmocka_unit_test(keys_in_either_order_come_and_go),
        cmocka_unit_test(it_is_built_again_from_its_leaves),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
