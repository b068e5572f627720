#include "support/disk.h"

#include "base/system_watch.h"

#include <poll.h>
#include <unistd.h>

/* A pipe stands in for the events, as its other end can tell when the last reference has gone. */
static void what_is_left_to_the_kernel_does_get_closed(void **state)
{
    enum { PATIENCE_MS = 20000 };
    (void)state;
    int ends[2];
    assert_int_equal(pipe(ends), 0);
    struct pollfd reader = {.fd = ends[0]};
    assert_int_equal(poll(&reader, 1, 0), 0);

    system_close_events(ends[1]);
    assert_int_equal(poll(&reader, 1, PATIENCE_MS), 1);
    assert_int_equal(reader.revents, POLLHUP);
    close(ends[0]);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(what_is_left_to_the_kernel_does_get_closed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
