#include "support/sample.h"

#include "base/io.h"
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

static struct orchardfs *create(const char *path, const char *filesystem, uint64_t size)
{
    struct orchardfs *image;
    const char *name = filesystem && strcmp(filesystem, "dos") == 0 ? "254" : "NEW";
    unlink(path);
    assert_int_equal(orchardfs_create(path, filesystem, name, size, &image), 0);
    return image;
}

/* Puts a disk whose one file has that name in `outer`, as INNER. */
static void nest(struct orchardfs *outer, const char *name)
{
    LOCAL_BUFFER(bytes);
    const char *path = "library-inner.po";
    struct orchardfs *inner = create(path, NULL, 0);
    assert_int_equal(orchardfs_write_text(inner, name, "deep\n", 5), 0);
    assert_int_equal(orchardfs_close(inner), 0);

    int file = open(path, O_RDONLY);
    assert_true(read_all(file, SIZE_MAX / 2, &bytes));
    close(file);
    unlink(path);
    assert_int_equal(orchardfs_write(outer, "INNER", ORCHARDFS_DATA_FORK, bytes.data, bytes.size),
                     0);
}

static void paths_go_on_through_an_image_which_is_read_only(void **state)
{
    (void)state;
    LOCAL_BUFFER(names);
    char text[8] = "";
    struct orchardfs_status status;
    struct orchardfs *image = create("library-outer.hfv", NULL, 0);
    nest(image, "ONE");
    assert_int_equal(orchardfs_read_text(image, "inner/one", text, sizeof text), 5);
    assert_string_equal(text, "deep\n");
    assert_int_equal(orchardfs_list(image, "INNER", collect, &names), -ENOTDIR);
    assert_int_equal(orchardfs_write(image, "INNER/NEW", ORCHARDFS_DATA_FORK, "x", 1), -EROFS);
    assert_int_equal(orchardfs_remove(image, "INNER/ONE"), -EROFS);
    assert_int_equal(orchardfs_rename(image, "INNER", "INNER/TWO"), -EROFS);

    nest(image, "TWO");
    assert_int_equal(orchardfs_list(image, "INNER/", collect, &names), 0);
    assert_string_equal(buffer_text(&names), "TWO ");
    assert_int_equal(orchardfs_close(image), 0);

    assert_int_equal(orchardfs_open("library-outer.hfv/INNER", ORCHARDFS_READ_WRITE, &image),
                     -EROFS);
    orchardfs_close(image);
    assert_int_equal(
        orchardfs_open_as("library-outer.hfv/INNER", "hfs", ORCHARDFS_READ_ONLY, &image), 0);
    assert_int_equal(orchardfs_stat(image, "TWO", &status), 0);
    assert_int_equal(orchardfs_mkdir(image, "SUB"), -EROFS);
    assert_int_equal(orchardfs_check(image, NULL, NULL), 0);
    orchardfs_close(image);
    unlink("library-outer.hfv");
}

static void text_and_offsets_work_on_every_file_system(void **state)
{
    (void)state;
    static const char *const filesystems[] = {"prodos", "dos", "pascal", "mfs", "hfs"};
    for (size_t i = 0; i < COUNT(filesystems); i++) {
        char bytes[16] = "";
        struct orchardfs *image = create("library-each.img", filesystems[i], 0);
        assert_int_equal(orchardfs_write_text(image, "NOTE", "old\n", 4), 0);
        assert_int_equal(orchardfs_write_text(image, "NOTE", "a\nb\n", 4), 0);
        assert_int_equal(orchardfs_read_text(image, "NOTE", NULL, 0), 4);
        assert_int_equal(orchardfs_read_text(image, "NOTE", bytes, 3), -ERANGE);
        assert_int_equal(orchardfs_read_text(image, "NOTE", bytes, sizeof bytes), 4);
        assert_string_equal(bytes, "a\nb\n");

        assert_int_equal(orchardfs_write_at(image, "B", ORCHARDFS_DATA_FORK, 0, "x", 1), -ENOENT);
        assert_int_equal(orchardfs_write(image, "B", ORCHARDFS_DATA_FORK, "ab", 2), 0);
        assert_int_equal(orchardfs_write_at(image, "B", ORCHARDFS_DATA_FORK, 4, "xyz", 3), 0);
        assert_int_equal(orchardfs_write_at(image, "B", ORCHARDFS_DATA_FORK, UINT64_MAX, "x", 1),
                         -EFBIG);
        assert_int_equal(orchardfs_truncate(image, "B", ORCHARDFS_DATA_FORK, 6), 0);
        assert_int_equal(orchardfs_read(image, "B", ORCHARDFS_DATA_FORK, 0, bytes, sizeof bytes),
                         6);
        assert_memory_equal(bytes, "ab\0\0xy", 6);
        assert_int_equal(orchardfs_read_text(image, "B", NULL, 0), -ENOTSUP);
        assert_int_equal(orchardfs_write_text(image, "B", "a\n", 2), -ENOTSUP);
        assert_int_equal(orchardfs_check(image, NULL, NULL), 0);
        orchardfs_close(image);
    }
    unlink("library-each.img");
}

static void a_picture_has_a_preview(void **state)
{
    (void)state;
    static uint8_t screen[8192];
    static char png[1 << 16];
    const char *extension;
    struct orchardfs *image = create("library-picture.po", NULL, 0);
    memset(screen, 0x2A, sizeof screen);
    assert_int_equal(orchardfs_write(image, "PIC", ORCHARDFS_DATA_FORK, screen, sizeof screen), 0);
    assert_int_equal(orchardfs_set_attribute(image, "PIC", "user.prodos.type", "FOT", 3), 0);
    assert_true(orchardfs_read_preview(image, "PIC", &extension, png, sizeof png) > 0);
    assert_string_equal(extension, ".png");
    assert_memory_equal(png, "\x89PNG", 4);

    assert_int_equal(orchardfs_truncate(image, "PIC", ORCHARDFS_DATA_FORK, 3), 0);
    assert_int_equal(orchardfs_read_preview(image, "PIC", NULL, NULL, 0), -ENOTSUP);
    orchardfs_close(image);
    unlink("library-picture.po");
}

static void overwrite(const char *path, uint64_t offset, struct span bytes)
{
    int file = open(path, O_WRONLY);
    assert_true(write_at(file, offset, bytes));
    close(file);
}

static void count_remedies(void *count, enum orchardfs_severity severity, const char *path,
                           const char *message, const char *remedy)
{
    (void)severity, (void)path, (void)message;
    if (remedy)
        ++*(int *)count;
}

static void a_repair_keeps_a_backup(void **state)
{
    (void)state;
    enum { BITMAP = 6 * BLOCK_SIZE };
    const char *path = "library-damaged.po";
    int remedies = 0;
    struct orchardfs *backup;
    struct orchardfs *image = create(path, NULL, 0);
    assert_int_equal(orchardfs_write(image, "A", ORCHARDFS_DATA_FORK, "a", 1), 0);
    orchardfs_close(image);
    overwrite(path, BITMAP, SPAN_OF_TEXT("\xFF"));

    assert_int_equal(orchardfs_repair(path, NULL, 0, count_remedies, &remedies, &image), 0);
    assert_true(remedies > 0);
    assert_int_equal(orchardfs_check(image, NULL, NULL), 0);
    assert_int_equal(orchardfs_open(orchardfs_backup(image), ORCHARDFS_READ_ONLY, &backup), 0);
    assert_true(orchardfs_check(backup, NULL, NULL) > 0);
    orchardfs_close(backup);
    unlink(orchardfs_backup(image));
    orchardfs_close(image);

    assert_int_equal(orchardfs_repair(path, NULL, 0, NULL, NULL, &image), 0);
    assert_null(orchardfs_backup(image));
    orchardfs_close(image);
    unlink(path);
}

static void a_damaged_folder_fails_after_the_names_that_it_has(void **state)
{
    (void)state;
    enum { NEXT_DIRECTORY_BLOCK = 2 * BLOCK_SIZE + 2 };
    LOCAL_BUFFER(names);
    const char *path = "library-broken.po";
    struct orchardfs *image = create(path, NULL, 0);
    assert_int_equal(orchardfs_write(image, "A", ORCHARDFS_DATA_FORK, "a", 1), 0);
    orchardfs_close(image);
    overwrite(path, NEXT_DIRECTORY_BLOCK, SPAN_OF_TEXT("\xFF\x7F"));

    assert_int_equal(orchardfs_open(path, ORCHARDFS_READ_ONLY, &image), 0);
    assert_int_equal(orchardfs_list(image, "/", collect, &names), -EIO);
    assert_string_equal(buffer_text(&names), "A ");
    orchardfs_close(image);
    unlink(path);
}

static void the_version_is_the_headers(void **state)
{
    (void)state;
    LOCAL_BUFFER(version);
    buffer_print(&version, "%d.%d.%d", ORCHARDFS_VERSION_MAJOR, ORCHARDFS_VERSION_MINOR,
                 ORCHARDFS_VERSION_PATCH);
    assert_string_equal(orchardfs_version(), buffer_text(&version));
}

static void names_and_text_may_be_in_another_script(void **state)
{
    (void)state;
    const char *path = "library-scripts.dsk";
    char bytes[8] = "";
    struct orchardfs *image;
    unlink(path);
    assert_int_equal(orchardfs_create(path, "hfs", "Disk", 0, &image), 0);
    assert_int_equal(orchardfs_close(image), 0);

    assert_int_equal(orchardfs_open_encoded(path, NULL, "elvish", ORCHARDFS_READ_ONLY, &image),
                     -EINVAL);
    assert_int_equal(orchardfs_close(image), 0);

    assert_int_equal(orchardfs_open_encoded(path, NULL, "japanese", ORCHARDFS_READ_WRITE, &image),
                     0);
    assert_int_equal(orchardfs_write_text(image, "表", "表", strlen("表")), 0);
    assert_int_equal(orchardfs_read(image, "表", ORCHARDFS_DATA_FORK, 0, bytes, sizeof bytes), 3);
    assert_string_equal(bytes, "\x95\x5C\r");
    assert_int_equal(orchardfs_close(image), 0);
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
        cmocka_unit_test(paths_go_on_through_an_image_which_is_read_only),
        cmocka_unit_test(text_and_offsets_work_on_every_file_system),
        cmocka_unit_test(names_and_text_may_be_in_another_script),
        cmocka_unit_test(a_picture_has_a_preview),
        cmocka_unit_test(a_repair_keeps_a_backup),
        cmocka_unit_test(a_damaged_folder_fails_after_the_names_that_it_has),
        cmocka_unit_test(the_version_is_the_headers),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
