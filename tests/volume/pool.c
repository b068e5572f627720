#include "volume/pool.h"
#include "support/sample.h"

#include <stdalign.h>
#include <stdio.h>

enum { ITEMS = 30000, LARGEST = POOL_SIZES * POOL_GRAIN + 40 };

static struct span items[ITEMS];

static void take_and_mark(struct pool *pool, size_t index, size_t size)
{
    void *item = pool_take(pool, size);
    assert_non_null(item);
    assert_int_equal((uintptr_t)item % alignof(max_align_t), 0);

    items[index] = span_of(item, size);
    memset(item, (uint8_t)index, size);
}

static void check_and_give_back(struct pool *pool, size_t index)
{
    uint8_t mark[LARGEST];
    memset(mark, (uint8_t)index, sizeof mark);

    assert_memory_equal(items[index].data, mark, items[index].size);
    pool_give_back(pool, items[index].data, items[index].size);
}

/* There are enough of them to fill every small slab and one large page. */
static void items_of_any_size_keep_their_bytes_while_others_come_and_go(void **state)
{
    (void)state;
    struct pool pool = {0};

    for (size_t i = 0; i < ITEMS; i++)
        take_and_mark(&pool, i, 1 + i % LARGEST);
    for (size_t i = 0; i < ITEMS; i += 3)
        check_and_give_back(&pool, i);
    for (size_t i = 0; i < ITEMS; i += 3)
        take_and_mark(&pool, i, 1 + i * 7 % LARGEST);

    for (size_t i = 0; i < ITEMS; i++)
        check_and_give_back(&pool, i);
    pool_free(&pool);
}

static void what_is_given_back_is_used_before_more_room(void **state)
{
    (void)state;
    struct pool pool = {0};
    pool_give_back(&pool, pool_take(&pool, POOL_GRAIN), POOL_GRAIN);
    size_t room = pool.room.size;

    for (size_t size = 1; size <= POOL_GRAIN; size++)
        pool_give_back(&pool, pool_take(&pool, size), size);

    assert_int_equal(pool.room.size, room);
    pool_free(&pool);
}

/* The cache of open images keeps to its limit by this weight. */
static void an_image_weighs_no_less_than_the_room_in_its_pool(void **state)
{
    (void)state;
    enum { FILES = 4000, BLOCKS = 16000 }; /* which reach a large page */
    LOCAL_DISK(disk);
    sample_format(&disk, "hfs", BLOCKS);

    for (unsigned i = 0; i < FILES; i++) {
        char name[16];
        snprintf(name, sizeof name, "F%u", i);
        sample_put(&disk, name, 0);
        assert_true(image_weight(disk.image) > disk.image->volumes.tree.pool.room.size);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(items_of_any_size_keep_their_bytes_while_others_come_and_go),
        cmocka_unit_test(what_is_given_back_is_used_before_more_room),
        cmocka_unit_test(an_image_weighs_no_less_than_the_room_in_its_pool),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
