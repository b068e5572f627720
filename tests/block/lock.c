/* Locks on an SMB share. A test cannot mount one, so this program answers the three calls itself,
 * by the kernel's rule: there, a descriptor's own lock stands in the way of its next. */
#include "support/sample.h"

#include "block/store/lock.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/vfs.h>

static int share_lock = LOCK_UN;
static unsigned byte_lock_calls;

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name) */
int fstatfs(int file, struct statfs *status)
{
    (void)file;
    *status = (struct statfs){.f_type = 0xFE534D42};
    return 0;
}

int flock(int file, int operation)
{
    int wanted = operation & ~LOCK_NB;
    (void)file;

    if (wanted != LOCK_UN && share_lock != LOCK_UN) {
        errno = EACCES;
        return -1;
    }
    share_lock = wanted;
    return 0;
}

int fcntl(int file, int command, ...)
{
    (void)file;
    (void)command;

    byte_lock_calls++;
    errno = EACCES;
    return -1;
}

/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */

static void each_lock_can_become_each_other(void **state)
{
    static const int modes[] = {LOCK_UN, LOCK_SH, LOCK_EX, LOCK_EX};
    struct error error = {0};
    enum lock held = UNLOCKED;
    (void)state;

    for (enum lock from = UNLOCKED; from <= LOCKED_TO_WRITE; from++) {
        for (enum lock to = UNLOCKED; to <= LOCKED_TO_WRITE; to++) {
            assert_true(lock_change(-1, &held, from, 0, &error));
            assert_true(lock_change(-1, &held, to, 0, &error));
            assert_int_equal(held, to);
            assert_int_equal(share_lock, modes[to]);
        }
    }
    assert_int_equal(byte_lock_calls, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_lock_can_become_each_other),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
