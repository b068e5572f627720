#include "support/sample.h"

#include "orchardfs/orchardfs.h"

#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

static struct orchardfs *open_new(char path[], enum orchardfs_access access)
{
    LOCAL_DISK(disk);
    struct orchardfs *image;
    sample_format(&disk, "prodos", 280);
    sample_put(&disk, "Old", 10);
    close(mkstemp(path));
    sample_save(&disk, path);
    assert_int_equal(orchardfs_open(path, access, &image), 0);
    return image;
}

static int collect(void *names, const char *name)
{
    buffer_print(names, "%s ", name);
    return 0;
}

static void what_is_written_is_there_at_the_next_open(void **state)
{
    (void)state;
    LOCAL_BUFFER(names);
    char path[] = "library-XXXXXX";
    char bytes[8] = "";
    struct orchardfs_status status;
    struct orchardfs *image = open_new(path, ORCHARDFS_READ_WRITE);
    assert_int_equal(orchardfs_write(image, "/New", ORCHARDFS_RESOURCE_FORK, "fork", 4), 0);
    assert_int_equal(orchardfs_set_attribute(image, "new", "user.prodos.type", "S16", 3), 0);
    assert_int_equal(orchardfs_close(image), 0);

    assert_int_not_equal(orchardfs_open_as(path, "dos", ORCHARDFS_READ_ONLY, &image), 0);
    assert_int_equal(orchardfs_close(image), 0);
    assert_int_equal(orchardfs_open_as(path, "prodos", ORCHARDFS_READ_ONLY, &image), 0);
    assert_int_equal(orchardfs_list(image, "/", collect, &names), 0);
    assert_string_equal(buffer_text(&names), "Old New ");
    assert_int_equal(orchardfs_stat(image, "NEW", &status), 0);
    assert_true(status.size == 0 && status.resource_size == 4);
    assert_int_equal(orchardfs_read(image, "NEW", ORCHARDFS_RESOURCE_FORK, 1, bytes, sizeof bytes),
                     3);
    assert_string_equal(bytes, "ork");
    assert_int_equal(orchardfs_get_attribute(image, "NEW", "user.prodos.type", bytes, 4), 4);
    assert_string_equal(bytes, "0xb3");
    assert_int_equal(orchardfs_check(image, NULL, NULL), 0);
    assert_int_equal(orchardfs_write(image, "NEW", ORCHARDFS_DATA_FORK, "x", 1), -EROFS);
    orchardfs_close(image);
    unlink(path);
}

static void a_write_that_fails_changes_nothing_and_says_why(void **state)
{
    (void)state;
    LOCAL_BUFFER(large);
    char path[] = "library-XXXXXX";
    struct orchardfs_status status;
    struct orchardfs *image = open_new(path, ORCHARDFS_READ_WRITE);
    random_bytes(1, 200000, &large);
    assert_int_equal(orchardfs_write(image, "New", ORCHARDFS_DATA_FORK, large.data, large.size),
                     -ENOSPC);
    assert_non_null(strstr(orchardfs_error(image), "full"));
    assert_int_equal(orchardfs_stat(image, "New", &status), -ENOENT);
    orchardfs_close(image);
    unlink(path);
}

static void a_failed_open_leaves_a_handle_with_the_reason(void **state)
{
    (void)state;
    struct orchardfs *image;
    struct orchardfs_status status;
    assert_int_equal(orchardfs_open("/", ORCHARDFS_READ_ONLY, &image), -EINVAL);
    assert_non_null(strstr(orchardfs_error(image), "folder"));
    assert_int_equal(orchardfs_stat(image, "/", &status), -EBADF);
    assert_int_equal(orchardfs_close(image), 0);
}

static void a_closed_stream_does_not_become_the_image_or_its_journal(void **state)
{
    (void)state;
    char path[] = "library-XXXXXX";
    int kept = dup(STDIN_FILENO);
    close(STDIN_FILENO);
    struct orchardfs *image = open_new(path, ORCHARDFS_READ_WRITE);
    assert_int_equal(orchardfs_write(image, "New", ORCHARDFS_DATA_FORK, "x", 1), 0);
    assert_int_equal(fcntl(STDIN_FILENO, F_GETFD), -1);
    orchardfs_close(image);
    unlink(path);
    dup2(kept, STDIN_FILENO);
}

static void a_disk_is_made_and_rearranged(void **state)
{
    (void)state;
    LOCAL_BUFFER(names);
    const char *path = "library-made.2mg";
    struct orchardfs *image;
    struct orchardfs *again;
    unlink(path);
    assert_int_equal(orchardfs_create(path, "prodos", "Made", 819200, &image), 0);
    assert_int_equal(orchardfs_create(path, "prodos", "Made", 0, &again), -EEXIST);
    assert_int_equal(orchardfs_mkdir(again, "Sub"), -EBADF);
    orchardfs_close(again);
    assert_int_equal(orchardfs_mkdir(image, "/Sub/"), 0);
    assert_int_equal(orchardfs_mkdir(image, "sub"), -EEXIST);
    assert_int_equal(orchardfs_write(image, "A", ORCHARDFS_DATA_FORK, "a", 1), 0);
    assert_int_equal(orchardfs_rename(image, "A", "sub/B"), 0);
    assert_int_equal(orchardfs_remove(image, "Sub"), -ENOTEMPTY);
    assert_int_equal(orchardfs_list(image, "Sub", collect, &names), 0);
    assert_string_equal(buffer_text(&names), "B ");
    assert_int_equal(orchardfs_remove(image, "Sub/B"), 0);
    assert_int_equal(orchardfs_remove(image, "Sub"), 0);
    assert_int_equal(orchardfs_check(image, NULL, NULL), 0);
    orchardfs_close(image);
    unlink(path);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(what_is_written_is_there_at_the_next_open),
        cmocka_unit_test(a_write_that_fails_changes_nothing_and_says_why),
        cmocka_unit_test(a_failed_open_leaves_a_handle_with_the_reason),
        cmocka_unit_test(a_closed_stream_does_not_become_the_image_or_its_journal),
        cmocka_unit_test(a_disk_is_made_and_rearranged),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
