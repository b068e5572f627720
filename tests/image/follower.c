#include "support/sample.h"

#include "image/follower.h"

#include <fcntl.h>
#include <stdlib.h>
#include <sys/file.h>
#include <sys/wait.h>
#include <unistd.h>

/* In POSIX, a process never stands in its own way. */
static bool another_process_can_lock(int file)
{
    int status = 0;
    pid_t child = fork();
    if (child == 0)
        _exit(system_lock_bytes(file, true) && system_lock_bytes(file, false) ? 0 : 1);

    assert_int_equal(waitpid(child, &status, 0), child);
    return status == 0;
}

static void an_emulator_need_not_wait_for_the_last_sync(void **state)
{
    (void)state;
    LOCAL_DISK(disk);
    char path[] = "follower-XXXXXX";
    int emulator = mkstemp(path);
    struct follower follower;
    sample_format(&disk, "prodos", 280);
    sample_save(&disk, path);
    sample_close(&disk);
    disk.options.watched = true;
    disk.image = image_open(path, &disk.options, &disk.error);
    assert_non_null(disk.image);
    follower_start(&follower, disk.image, (struct observer){0});
    sample_put(&disk, "NEW", 1000);
    assert_false(another_process_can_lock(emulator));

    follower_stop(&follower);
    assert_true(store_needs_sync(disk.image->store));
    assert_true(another_process_can_lock(emulator));
    assert_int_not_equal(flock(emulator, LOCK_EX | LOCK_NB), 0);
    sample_close(&disk);
    assert_int_equal(flock(emulator, LOCK_EX | LOCK_NB), 0);
    close(emulator);
    unlink(path);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_emulator_need_not_wait_for_the_last_sync),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
