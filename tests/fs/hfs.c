#include "support/sample.h"

#include "fs/hfs/hfs.h"

#include <stdio.h>

static struct node *make_numbered(struct node *folder, size_t number)
{
    char name[24];
    snprintf(name, sizeof name, "F%04zu", number);
    return node_create(folder, name, false);
}

/* Leaves every second unit of most of the disk free, and no other. */
static void fragment(struct sample *disk, size_t holes)
{
    static const uint8_t zeros[BLOCK_SIZE];
    struct node *root = disk->image->volumes.tree.root;
    struct node *folder = node_create(root, "Small", true);
    for (size_t i = 0; i < 2 * holes; i++)
        assert_done(disk, make_numbered(folder, i));
    for (size_t i = 0; i < 2 * holes; i++)
        assert_done(disk, node_write(node_child(folder, i), DATA_FORK, 0, SPAN(zeros)));
    assert_done(disk, node_resize(node_create(root, "Rest", false), DATA_FORK, 0));
    assert_done(disk, node_resize(sample_find(disk, "Rest"), DATA_FORK,
                                  block_offset(sample_free_units(disk) - 1)));
    node_sort_children(folder);
    for (size_t i = 0; i < 2 * holes; i += 2)
        assert_done(disk, node_resize(node_child(folder, i), DATA_FORK, 0));
}

static void a_fork_in_many_pieces_grows_and_shrinks(void **state)
{
    LOCAL_DISK(disk);
    (void)state;
    sample_format(&disk, "hfs", 2880);
    fragment(&disk, 300);
    uint64_t free_units = sample_free_units(&disk);
    struct node *file = sample_put(&disk, "Pieces", 140000);
    sample_expect_put(&disk, "Pieces", 140000);
    assert_done(&disk,
                node_resize(file, DATA_FORK, 5000) && node_resize(file, RESOURCE_FORK, 99999));
    assert_int_equal(sample_findings(&disk), 0);
    assert_done(&disk, node_remove(file));
    assert_int_equal(sample_findings(&disk), 0);
    assert_int_equal(sample_free_units(&disk), free_units);
}

static void each_limit_changes_nothing(void **state)
{
    LOCAL_DISK(disk);
    LOCAL_BUFFER(before);
    (void)state;
    sample_format(&disk, "hfs", 1600);
    fragment(&disk, 450);
    struct node *file = sample_find(&disk, "Small/F0000");
    /* An extents file that is down to two nodes can grow by only two more pieces. */
    struct hfs *hfs = hfs_of(disk.image->volumes.first);
    struct hfs_fork extents = hfs_fork_of_tree(disk.image->volumes.first, EXTENTS_TREE);
    hfs->trees[EXTENTS_TREE].capacity = 2;
    assert_done(&disk,
                volume_begin_change(disk.image->volumes.first) && hfs_fork_trim(&extents, 1024) &&
                    btree_format(&hfs->trees[EXTENTS_TREE]) && node_resize(file, DATA_FORK, 5120));
    buffer_append(&before, buffer_span(&disk.bytes));

    assert_outcome(&disk, node_resize(file, DATA_FORK, 200000), ENOSPC);
    assert_non_null(strstr(disk.error.message, "extents file"));
    assert_outcome(&disk, node_resize(file, DATA_FORK, 900000), ENOSPC);
    assert_outcome(&disk, node_write(file, DATA_FORK, INT32_MAX, BYTES("x")), EFBIG);
    assert_outcome(&disk, node_resize(file, RESOURCE_FORK, INT32_MAX), EFBIG);
    assert_bytes(buffer_span(&disk.bytes), buffer_span(&before));
}

static void ids_threads_and_unknown_fields_follow_a_move(void **state)
{
    LOCAL_DISK(disk);
    struct btree_cursor record;
    struct catalog_key room;
    (void)state;
    sample_format(&disk, "hfs", 1600);
    struct volume *volume = disk.image->volumes.first;
    struct node *file = sample_put(&disk, "Target", 10);
    struct node *folder = node_create(volume->root, "Folder", true);
    uint32_t id = file->entry.place.id;
    assert_true(hfs_find_record(file, &record));
    put_u8(record.data, FILE_FLAGS, FLAG_HAS_THREAD);
    put_be32(record.data, FILE_DATES + 8, 0xBAC4DA7E);
    assert_done(&disk, btree_put_back(hfs_catalog(volume), &record) &&
                           hfs_set_thread(volume, record.key, record.data));

    assert_done(&disk,
                node_move(file, folder, "Moved") && node_move(folder, volume->root, "Renamed"));
    assert_int_equal(sample_findings(&disk), 0);
    assert_true(hfs_find_record(file, &record));
    assert_int_equal(get_be32(record.data, FILE_ID), id);
    assert_int_equal(get_be32(record.data, FILE_DATES + 8), 0xBAC4DA7E);
    assert_true(btree_find(hfs_catalog(volume), hfs_key(id, NO_SPAN, &room), &record));
    assert_bytes(get_counted(record.data, THREAD_NAME, NAME_LIMIT), BYTES("Moved"));
    assert_done(&disk, node_remove(file));
    assert_false(btree_find(hfs_catalog(volume), hfs_key(id, NO_SPAN, &room), &record));
}

static void the_last_unit_is_never_taken(void **state)
{
    LOCAL_DISK(disk);
    (void)state;
    sample_format(&disk, "hfs", 800);
    struct span bitmap = SPAN(hfs_of(disk.image->volumes.first)->bitmap);
    assert_done(&disk, node_remove(sample_put(&disk, "First", 5000)));
    struct node *file = sample_put(&disk, "Most", block_offset(sample_free_units(&disk) - 1));
    assert_false(get_bit(bitmap, 793));
    assert_outcome(&disk, node_write(file, RESOURCE_FORK, 0, BYTES("x")), ENOSPC);
}

static void names_are_equal_as_in_the_catalog(void **state)
{
    LOCAL_DISK(disk);
    (void)state;
    sample_format(&disk, "hfs", 1600);
    struct node *root = disk.image->volumes.tree.root;
    assert_done(&disk, node_create(root, "é", false) && node_create(root, "è", false) &&
                           node_create(root, "È", false) && node_create(root, "a b", false));
    assert_outcome(&disk, node_create(root, "É", false), EEXIST);
    assert_outcome(&disk, node_create(root, "A\u00A0B", false), EEXIST);
    assert_int_equal(sample_findings(&disk), 0);
}

static void bad_blocks_stay_set_aside(void **state)
{
    LOCAL_DISK(disk);
    uint8_t key[EXTENTS_KEY_SIZE];
    const uint8_t extents[EXTENT_RECORD_SIZE] = {0, 30, 0, 2};
    (void)state;
    sample_format(&disk, "hfs", 1600);
    struct hfs *hfs = hfs_of(disk.image->volumes.first);
    assert_done(&disk,
                volume_begin_change(disk.image->volumes.first) &&
                    btree_insert(&hfs->trees[EXTENTS_TREE],
                                 hfs_extents_key(BAD_BLOCKS_ID, DATA_FORK, 0, key), SPAN(extents)));
    assert_int_equal(sample_findings(&disk), FINDING(MARKED_FREE));
    sample_repair(&disk, true);
    assert_int_equal(sample_findings(&disk), 0);
    sample_put(&disk, "Large", 700000);
    assert_true(span_is_zero(sample_block(&disk, 4 + 30)) &&
                span_is_zero(sample_block(&disk, 4 + 31)));
}

/* Each node of both trees is lost in turn. No more than its own four files go with it. */
static void a_lost_node_costs_only_its_own_files(void **state)
{
    enum { FILES = 20, FIRST_NODE = 4, NODES = 24 };
    static const uint8_t zeros[NODE_SIZE];
    (void)state;
    for (uint32_t block = FIRST_NODE; block < FIRST_NODE + NODES; block++) {
        LOCAL_DISK(disk);
        sample_format(&disk, "hfs", 1600);
        struct node *inner =
            node_create(node_create(disk.image->volumes.tree.root, "Outer", true), "Inner", true);
        for (size_t i = 0; i < FILES; i++)
            assert_done(&disk, node_set_fork(make_numbered(inner, i), DATA_FORK, BYTES("content")));
        uint64_t free_units = sample_free_units(&disk);
        sample_patch(&disk, block_offset(block), SPAN(zeros));
        for (unsigned pass = 0; pass < 2; pass++) {
            size_t found = 0;
            pass ? sample_repair(&disk, false) : sample_open(&disk);
            FOR_EACH_NODE (node, disk.image->volumes.tree.root) {
                LOCAL_BUFFER(content);
                found += !node->is_folder && node_load(node, DATA_FORK, &content) &&
                         span_equal(buffer_span(&content), BYTES("content"));
            }
            assert_in_range(found, FILES - 4, FILES);
            assert_int_equal(sample_free_units(&disk), free_units);
        }

        /* Their blocks outlast a second repair too. */
        sample_repair(&disk, false);
        assert_int_equal(sample_free_units(&disk), free_units);
        sample_repair(&disk, true);
        assert_int_equal(sample_findings(&disk), 0);
    }
}

enum { HEADER_AT = MDB_BLOCK * BLOCK_SIZE, SPARE_AT = 798 * BLOCK_SIZE };

static void flip(struct sample *disk, size_t offset, unsigned bit)
{
    sample_close(disk);
    disk->bytes.data[offset] ^= (uint8_t)(1U << bit);
}

static void a_wrong_bit_in_either_layout_is_put_right_from_the_other(void **state)
{
    static const struct {
        size_t at, size;
    } fields[] = {{MDB_BITMAP_BLOCK, 2}, {MDB_UNITS, 6},      {MDB_FIRST_UNIT_BLOCK, 2},
                  {MDB_TREES, 8},        {MDB_TREES + 16, 8}, {MDB_TREES + 26, 2}};
    LOCAL_DISK(disk);
    LOCAL_BUFFER(sound);
    (void)state;

    sample_format(&disk, "hfs", 800);
    sample_put(&disk, "File", 5000);
    buffer_append(&sound, sample_block(&disk, MDB_BLOCK));

    for (size_t i = 0; i < COUNT(fields); i++) {
        for (size_t trial = 0; trial < 16 * fields[i].size; trial++) {
            size_t header = trial % 2 ? SPARE_AT : HEADER_AT;
            flip(&disk, header + fields[i].at + trial / 16, trial / 2 % 8);
            sample_open(&disk);
            sample_expect_put(&disk, "File", 5000);

            sample_repair(&disk, false);
            assert_int_equal(sample_findings(&disk), 0);
            assert_true(hfs_layouts_match(sample_block(&disk, MDB_BLOCK), buffer_span(&sound)));
            assert_true(hfs_layouts_match(sample_block(&disk, 798), buffer_span(&sound)));
        }
    }
}

static void a_spare_that_is_out_of_date_still_corrects_one_field(void **state)
{
    enum { FILES = 60, CATALOG_START = MDB_TREES + MDB_TREE_SIZE + 5 };
    static const size_t wrong_bytes[] = {0, MDB_UNIT_SIZE + 2, MDB_UNIT_SIZE + 3,
                                         MDB_FIRST_UNIT_BLOCK + 1, CATALOG_START};
    (void)state;

    for (size_t i = 0; i < COUNT(wrong_bytes); i++) {
        LOCAL_DISK(disk);
        LOCAL_BUFFER(old_spare);
        sample_format(&disk, "hfs", 800);
        sample_put(&disk, "Z", 5000);
        buffer_append(&old_spare, sample_block(&disk, 798));
        for (size_t file = 0; file < FILES; file++)
            assert_done(&disk, make_numbered(disk.image->volumes.tree.root, file));

        sample_patch(&disk, SPARE_AT, buffer_span(&old_spare));
        assert_false(hfs_layouts_match(sample_block(&disk, MDB_BLOCK), sample_block(&disk, 798)));
        flip(&disk, HEADER_AT + wrong_bytes[i], 2);

        sample_repair(&disk, false);
        assert_int_equal(sample_findings(&disk), FINDING(HEADER));
        assert_int_equal(node_child_count(disk.image->volumes.tree.root), FILES + 1);
        sample_expect_put(&disk, "Z", 5000);
    }
}

static void a_spare_that_differs_outlives_the_repair_of_damage(void **state)
{
    LOCAL_DISK(disk);
    LOCAL_BUFFER(spare);
    (void)state;

    sample_format(&disk, "hfs", 800);
    sample_put(&disk, "File", 5000);
    flip(&disk, SPARE_AT + MDB_TREES + 2, 1);
    flip(&disk, block_offset(3), 0);
    buffer_append(&spare, sample_block(&disk, 798));

    sample_repair(&disk, false);
    assert_int_equal(sample_findings(&disk), FINDING(HEADER));
    assert_bytes(sample_block(&disk, 798), buffer_span(&spare));
}

static void a_record_that_drops_out_of_a_sound_leaf_is_damage(void **state)
{
    LOCAL_DISK(disk);
    struct btree_cursor record;
    (void)state;

    sample_format(&disk, "hfs", 800);
    sample_put(&disk, "A", 5000);
    assert_true(hfs_find_record(sample_put(&disk, "B", 6000), &record));
    uint64_t free_units = sample_free_units(&disk);
    assert_done(&disk, volume_begin_change(disk.image->volumes.first) &&
                           btree_remove(hfs_catalog(disk.image->volumes.first), record.key));

    sample_open(&disk);
    assert_true(sample_findings(&disk) & FINDING(LOST_ENTRIES));
    sample_repair(&disk, false);
    assert_int_equal(sample_findings(&disk), FINDING(UNOWNED));
    assert_int_equal(sample_free_units(&disk), free_units);
}

static void blocks_that_a_crash_left_in_use_are_freed(void **state)
{
    LOCAL_DISK(disk);
    (void)state;

    sample_format(&disk, "hfs", 800);
    flip(&disk, HEADER_AT + MDB_ATTRIBUTES, 0);
    flip(&disk, block_offset(3) + 30, 0);
    sample_repair(&disk, false);
    assert_int_equal(sample_findings(&disk), 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_fork_in_many_pieces_grows_and_shrinks),
        cmocka_unit_test(each_limit_changes_nothing),
        cmocka_unit_test(ids_threads_and_unknown_fields_follow_a_move),
        cmocka_unit_test(the_last_unit_is_never_taken),
        cmocka_unit_test(names_are_equal_as_in_the_catalog),
        cmocka_unit_test(bad_blocks_stay_set_aside),
        cmocka_unit_test(a_lost_node_costs_only_its_own_files),
        cmocka_unit_test(a_wrong_bit_in_either_layout_is_put_right_from_the_other),
        cmocka_unit_test(a_spare_that_is_out_of_date_still_corrects_one_field),
        cmocka_unit_test(a_spare_that_differs_outlives_the_repair_of_damage),
        cmocka_unit_test(a_record_that_drops_out_of_a_sound_leaf_is_damage),
        cmocka_unit_test(blocks_that_a_crash_left_in_use_are_freed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
