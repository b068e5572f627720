/* Disks laid out by hand from Inside Macintosh, volume II. */
#include "support/sample.h"

/* One file, whose data is in allocation blocks 3 and then 2, and whose resources are in 4. */
static void lay_out(struct sample *disk)
{
    buffer_resize(&disk->bytes, 409600);
    sample_patch(disk, 1024, BYTES("\xD2\xD7"));
    sample_patch(disk, 1024 + 12,
                 BYTES("\0\1\0\4\0\x0C\1\x87\0\0\4\0\0\0\x20\0\0\x10\0\0\0\2\1\x84\4Hand"));
    sample_patch(disk, 1024 + 64, BYTES("\x00\x10\x02\x00\x10"));
    sample_patch(disk, 2048, BYTES("\x81\0TEXTMINE"));
    sample_patch(disk, 2048 + 18, BYTES("\0\0\0\1\0\3\0\0\4\2\0\0\x08\0\0\4\0\0\0\3\0\0\4\0"));
    sample_patch(disk, 2048 + 50,
                 BYTES("\6"
                       "Caf\x8E/2"));
    sample_patch(disk, 8192, BYTES("yz"));
    sample_patch(disk, 8192 + 1024, BYTES("a"));
    sample_patch(disk, 8192 + 2048, BYTES("res"));
    sample_open(disk);
}

static void forks_follow_the_block_map(void **state)
{
    (void)state;
    LOCAL_DISK(disk);
    uint8_t wanted[1026] = {'a', [1024] = 'y', 'z'};
    lay_out(&disk);
    sample_expect(&disk, "Caf\u00E9:2", DATA_FORK, SPAN(wanted));
    sample_expect(&disk, "CAFE\u0301:2", RESOURCE_FORK, BYTES("res"));
    assert_true(sample_find(&disk, "caf\u00C9:2")->entry.metadata.locked);
    assert_int_equal(sample_findings(&disk), 0);
}

static void a_new_file_takes_the_next_number(void **state)
{
    (void)state;
    LOCAL_DISK(disk);
    lay_out(&disk);
    sample_put(&disk, "New", 1);
    assert_int_equal(get_be32(sample_block(&disk, 4), 58 + 18), 2);
    assert_int_equal(get_be32(sample_block(&disk, 2), 30), 3);
    assert_int_equal(get_be16(sample_block(&disk, 2), 34), 387);
}

static void a_locked_volume_is_read_only(void **state)
{
    (void)state;
    LOCAL_DISK(disk);
    lay_out(&disk);
    sample_patch(&disk, 1024 + 10, BYTES("\x80"));
    sample_open(&disk);
    assert_outcome(&disk, node_create(disk.image->volumes.tree.root, "New", false), EROFS);
}

static void each_size_is_laid_out_as_mac_os_does(void **state)
{
    (void)state;
    static const uint32_t layouts[][5] = {
        {800, 391, 1024, 16, 8192}, {1600, 392, 2048, 30, 16384}, {2880, 471, 3072, 50, 24576}};
    for (size_t i = 0; i < COUNT(layouts); i++) {
        LOCAL_DISK(disk);
        sample_format(&disk, "mfs", layouts[i][0]);
        struct span header = sample_block(&disk, 2);
        assert_int_equal(get_be16(header, 18), layouts[i][1]);
        assert_int_equal(get_be32(header, 20), layouts[i][2]);
        assert_int_equal(get_be16(header, 28), layouts[i][3]);
        assert_int_equal(get_be32(header, 24), layouts[i][4]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(forks_follow_the_block_map),
        cmocka_unit_test(a_new_file_takes_the_next_number),
        cmocka_unit_test(a_locked_volume_is_read_only),
        cmocka_unit_test(each_size_is_laid_out_as_mac_os_does),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
