#include "block/store/cache.h"

#include "support/failing_medium.h"
#include "support/sample.h"

/* More than the cache holds, and not a whole number of lines. */
static uint8_t image[3 * CACHE_LINES * CACHE_LINE + BLOCK_SIZE];

static void lines_loaded_ahead_hold_the_image_and_follow_writes(void **state)
{
    (void)state;
    struct failing_medium host;
    struct error error = {0};
    struct cache cache = {0};

    for (size_t at = 0; at < sizeof image; at += sizeof(uint32_t))
        put_be32(SPAN(image), at, at);
    failing_medium_start(&host, SPAN(image), &error);

    size_t loaded_ahead = 0;
    for (size_t at = 0; at < sizeof image; at += BLOCK_SIZE) {
        uint8_t block[BLOCK_SIZE];
        struct span wanted = span_slice(SPAN(image), at, BLOCK_SIZE);

        if (at % CACHE_LINE == 0 && cache_has(&cache, at, wanted)) {
            loaded_ahead++;
            span_clear(wanted);
            cache_update(&cache, at, wanted);
        }

        assert_true(cache_read(&cache, &host.medium, at, SPAN(block)));
        assert_bytes(SPAN(block), wanted);
    }
    assert_true(loaded_ahead > CACHE_LINES);

    cache_free(&cache);
    failing_medium_free(&host);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(lines_loaded_ahead_hold_the_image_and_follow_writes),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
