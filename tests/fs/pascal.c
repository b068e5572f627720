/* Disks laid out by hand from the Apple Pascal directory format. */
#include "support/sample.h"

static struct span entry_at(const struct sample *disk, size_t number)
{
    return span_slice(buffer_span(&disk->bytes), 1024 + 26 * number, 26);
}

/* 40 blocks, with a text file in blocks 10 and 11, and bad blocks from 20 to 21. */
static void lay_out(struct sample *disk)
{
    buffer_resize(&disk->bytes, block_offset(40));
    span_put(entry_at(disk, 0), 0, BYTES("\0\0\6\0\0\0\4HAND\0\0\0\x28\0\2\0"));
    span_put(entry_at(disk, 1), 0,
             BYTES("\x0A\0\x0C\0\3\0\6"
                   "A.TEXT\0\0\0\0\0\0\0\0\0\3\0\x84\xAA"));
    span_put(entry_at(disk, 2), 0,
             BYTES("\x14\0\x16\0\1\0\5"
                   "B.BAD\0\0\0\0\0\0\0\0\0\0\0\2\x84\xAA"));
    sample_patch(disk, block_offset(11), BYTES("end"));
    sample_open(disk);
}

static void an_entry_gives_size_type_and_date(void **state)
{
    (void)state;
    LOCAL_DISK(disk);
    lay_out(&disk);
    const struct entry *entry = &sample_find(&disk, "a.text")->entry;
    assert_int_equal(entry->size[DATA_FORK], 515);
    assert_int_equal(entry->metadata.pascal_type, PASCAL_TEXT);
    assert_int_equal(entry->metadata.modified, date_parse("1985-04-08T00:00:00"));
    assert_int_equal(sample_free_units(&disk), 30);
}

static void files_move_to_make_room_but_bad_blocks_stay(void **state)
{
    (void)state;
    LOCAL_DISK(disk);
    lay_out(&disk);
    sample_put(&disk, "WIDE", block_offset(18));
    sample_put(&disk, "REST", block_offset(12));
    assert_int_equal(sample_free_units(&disk), 0);
    sample_open(&disk);
    sample_expect_put(&disk, "WIDE", block_offset(18));
    sample_expect_put(&disk, "REST", block_offset(12));
    assert_bytes(span_slice(entry_at(&disk, 3), 0, 5), BYTES("\x14\0\x16\0\1"));
    assert_int_equal(sample_findings(&disk), 0);
}

static void an_empty_file_is_one_block_with_no_bytes(void **state)
{
    (void)state;
    LOCAL_DISK(disk);
    sample_format(&disk, "pascal", 280);
    sample_put(&disk, "empty", 0);
    assert_bytes(span_slice(entry_at(&disk, 1), 0, 12), BYTES("\6\0\7\0\5\0\5EMPTY"));
    assert_int_equal(get_le16(entry_at(&disk, 1), 22), 0);
    assert_int_equal(sample_findings(&disk), FINDING(EMPTY_FILE));
}

static void a_duplicate_directory_is_kept_up_to_date(void **state)
{
    (void)state;
    LOCAL_DISK(disk);
    sample_format(&disk, "pascal", 280);
    sample_patch(&disk, 1024 + 2, BYTES("\x0A"));
    sample_open(&disk);
    sample_put(&disk, "FILE", 100);
    assert_int_equal(get_le16(entry_at(&disk, 1), 0), 10);
    assert_bytes(sample_block(&disk, 6), sample_block(&disk, 2));
}

static void there_are_no_folders_or_forks(void **state)
{
    (void)state;
    LOCAL_DISK(disk);
    lay_out(&disk);
    assert_outcome(&disk, node_create(disk.image->volumes.tree.root, "DIR", true), EPERM);
    assert_outcome(&disk, node_set_fork(sample_find(&disk, "A.TEXT"), RESOURCE_FORK, BYTES("x")),
                   ENOTSUP);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(an_entry_gives_size_type_and_date),
        cmocka_unit_test(files_move_to_make_room_but_bad_blocks_stay),
        cmocka_unit_test(an_empty_file_is_one_block_with_no_bytes),
        cmocka_unit_test(a_duplicate_directory_is_kept_up_to_date),
        cmocka_unit_test(there_are_no_folders_or_forks),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
