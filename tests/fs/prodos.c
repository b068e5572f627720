/* Disks laid out by hand from the ProDOS 8 Technical Reference Manual and its technical notes. */
#include "support/sample.h"

enum { ROOT = 1024, BITMAP = 6 * 512 };

static struct span entry_at(const struct sample *disk, uint32_t block, size_t slot)
{
    return span_slice(sample_block(disk, block), 4 + 39 * slot, 39);
}

static void use_block(struct sample *disk, uint32_t block)
{
    put_bit(sample_block(disk, 6), block, false);
}

static void lay_out(struct sample *disk)
{
    buffer_resize(&disk->bytes, block_offset(280));
    sample_patch(disk, ROOT + 4, BYTES("\xF4HAND"));
    sample_patch(disk, ROOT + 0x22, BYTES("\xC3\x27\x0D\0\0\6\0\x18\1"));
    for (uint32_t block = 7; block < 280; block++)
        put_bit(sample_block(disk, 6), block, true);
    for (uint32_t block = 2; block < 5; block++) {
        put_le16(sample_block(disk, block), 2, block + 1);
        put_le16(sample_block(disk, block + 1), 0, block);
    }
}

static struct span add_entry(struct sample *disk, const char *name, unsigned storage, uint32_t key,
                             uint32_t blocks, uint32_t eof)
{
    size_t count = get_le16(sample_block(disk, 2), 0x25) + 1U;
    struct span entry = entry_at(disk, 2, count);
    put_le16(sample_block(disk, 2), 0x25, count);
    put_u8(entry, 0, storage << 4 | strlen(name));
    span_put(entry, 1, span_of_string(name));
    put_u8(entry, 0x10, 0x06);
    put_le16(entry, 0x11, key);
    put_le16(entry, 0x13, blocks);
    put_le24(entry, 0x15, eof);
    put_u8(entry, 0x1E, 0xE3);
    put_le16(entry, 0x25, 2);
    for (uint32_t i = 0; i < blocks; i++)
        use_block(disk, key + i);
    return entry;
}

static void a_tree_file_has_holes_at_both_levels(void **state)
{
    (void)state;
    LOCAL_DISK(disk);
    LOCAL_BUFFER(wanted);
    uint64_t offset = 512;
    lay_out(&disk);
    add_entry(&disk, "TREE", 3, 256, 5, 2 * 131072 + 514);
    sample_patch(&disk, block_offset(256), BYTES("\1\0\2"));
    sample_patch(&disk, block_offset(256) + 256, BYTES("\1\0\1"));
    sample_patch(&disk, block_offset(257), BYTES("\3"));
    sample_patch(&disk, block_offset(257) + 256, BYTES("\1"));
    sample_patch(&disk, block_offset(258), BYTES("\0\4"));
    sample_patch(&disk, block_offset(258) + 256, BYTES("\0\1"));
    sample_patch(&disk, block_offset(259), BYTES("first"));
    sample_patch(&disk, block_offset(260), BYTES("last"));
    sample_open(&disk);
    buffer_append(&wanted, BYTES("first"));
    buffer_resize(&wanted, 2 * 131072 + 512);
    buffer_append(&wanted, BYTES("la"));
    sample_expect(&disk, "tree", DATA_FORK, buffer_span(&wanted));
    assert_true(node_seek(sample_find(&disk, "TREE"), DATA_FORK, false, &offset));
    assert_int_equal(offset, 2 * 131072 + 512);
    assert_int_equal(sample_findings(&disk), 0);
}

static void an_extended_file_has_two_forks_and_finder_information(void **state)
{
    (void)state;
    LOCAL_DISK(disk);
    lay_out(&disk);
    add_entry(&disk, "BOTH", 5, 10, 3, 512);
    sample_patch(&disk, block_offset(10), BYTES("\1\x0B\0\1\0\4\0\0\x12\1APPLMINE"));
    sample_patch(&disk, block_offset(10) + 256, BYTES("\1\x0C\0\1\0\3\0\0"));
    sample_patch(&disk, block_offset(11), BYTES("data"));
    sample_patch(&disk, block_offset(12), BYTES("res"));
    sample_open(&disk);
    sample_expect(&disk, "BOTH", DATA_FORK, BYTES("data"));
    sample_expect(&disk, "BOTH", RESOURCE_FORK, BYTES("res"));
    assert_memory_equal(sample_find(&disk, "BOTH")->entry.metadata.finder_info, "APPLMINE", 8);
}

static void case_comes_from_flags_or_from_an_appleworks_aux_type(void **state)
{
    (void)state;
    LOCAL_DISK(disk);
    lay_out(&disk);
    put_le16(add_entry(&disk, "README", 1, 10, 1, 0), 0x1C, 0xBA00);
    struct span letter = add_entry(&disk, "MY.LETTER", 1, 11, 1, 0);
    put_u8(letter, 0x10, 0x1A);
    put_be16(letter, 0x1F, 0x6F80);
    sample_open(&disk);
    assert_string_equal(node_name(sample_find(&disk, "README")), "ReadMe");
    assert_string_equal(node_name(sample_find(&disk, "my.letter")), "My Letter");
}

static void both_date_layouts_are_read(void **state)
{
    (void)state;
    LOCAL_DISK(disk);
    lay_out(&disk);
    struct span entry = add_entry(&disk, "DATED", 1, 10, 1, 0);
    span_put(entry, 0x18, BYTES("\x88\xAA\x01\x12"));
    span_put(entry, 0x21, BYTES("\x78\x1B\xE3\xC7"));
    sample_open(&disk);
    assert_int_equal(sample_find(&disk, "DATED")->entry.metadata.created,
                     date_parse("1985-04-08T18:01:00"));
    assert_int_equal(sample_find(&disk, "DATED")->entry.metadata.modified,
                     date_parse("2019-11-03T13:56:00"));
}

static void storage_follows_the_size_in_both_directions(void **state)
{
    (void)state;
    static const struct {
        size_t size;
        unsigned storage, blocks;
    } sizes[] = {{0, 1, 1}, {513, 2, 3}, {131073, 3, 260}, {131072, 2, 257}, {512, 1, 1}};
    LOCAL_DISK(disk);
    lay_out(&disk);
    sample_open(&disk);
    struct node *node = sample_put(&disk, "FILE", 0);
    for (size_t i = 0; i < COUNT(sizes); i++) {
        LOCAL_BUFFER(content);
        random_bytes(1, sizes[i].size, &content);
        assert_done(&disk, node_set_fork(node, DATA_FORK, buffer_span(&content)));
        assert_int_equal(get_u8(entry_at(&disk, 2, 1), 0) >> 4, sizes[i].storage);
        assert_int_equal(get_le16(entry_at(&disk, 2, 1), 0x13), sizes[i].blocks);
        assert_int_equal(sample_free_units(&disk), 273 - sizes[i].blocks);
    }
    assert_outcome(&disk, node_resize(node, DATA_FORK, 1 << 24), EFBIG);
}

static void zeros_are_holes_but_for_the_first_block_and_the_kernel(void **state)
{
    (void)state;
    static const uint8_t zeros[2048];
    LOCAL_DISK(disk);
    sample_format(&disk, "prodos", 280);
    assert_done(&disk, node_set_fork(sample_put(&disk, "FILE", 0), DATA_FORK, SPAN(zeros)));
    assert_done(&disk, node_set_fork(sample_put(&disk, "PRODOS", 0), DATA_FORK, SPAN(zeros)));
    assert_int_equal(sample_find(&disk, "FILE")->entry.blocks, 2);
    assert_int_equal(sample_find(&disk, "PRODOS")->entry.blocks, 5);
}

static void a_file_is_extended_only_while_it_must_be(void **state)
{
    (void)state;
    LOCAL_DISK(disk);
    sample_format(&disk, "prodos", 280);
    struct node *node = sample_put(&disk, "FILE", 10);
    assert_done(&disk, node_update(node, &(struct metadata){.known = KNOWN_FINDER_INFO,
                                                            .finder_info = "p\xB3\xDB\7pdos"}));
    assert_int_equal(node->entry.storage_type, 1);
    assert_int_equal(node->entry.metadata.aux_type, 0xDB07);
    assert_done(&disk, node_set_fork(node, RESOURCE_FORK, BYTES("fork")));
    assert_int_equal(node->entry.storage_type, 5);
    assert_done(&disk, node_resize(node, RESOURCE_FORK, 0));
    assert_int_equal(node->entry.storage_type, 1);
    assert_int_equal(sample_free_units(&disk), 272);
}

static void a_subdirectory_points_back_to_its_entry(void **state)
{
    (void)state;
    LOCAL_DISK(disk);
    sample_format(&disk, "prodos", 280);
    sample_put(&disk, "FIRST", 0);
    assert_done(&disk, node_create(disk.image->volumes.tree.root, "SUB", true));
    struct span header = entry_at(&disk, get_le16(entry_at(&disk, 2, 2), 0x11), 0);
    assert_bytes(span_slice(header, 0, 4), BYTES("\xE3SUB"));
    assert_in_range(get_u8(header, 0x10), 0x75, 0x76);
    assert_bytes(span_from(header, 0x23), BYTES("\2\0\3\x27"));
}

static void the_root_holds_51_files(void **state)
{
    (void)state;
    LOCAL_DISK(disk);
    sample_format(&disk, "prodos", 280);
    for (int i = 0; i < 51; i++)
        sample_put(&disk, (char[]){(char)('A' + i / 26), (char)('A' + i % 26), 0}, 0);
    assert_outcome(&disk, node_create(disk.image->volumes.tree.root, "MORE", false), ENOSPC);
}

static void folders_nested_too_deep_are_not_followed(void **state)
{
    (void)state;
    LOCAL_DISK(disk);
    lay_out(&disk);
    add_entry(&disk, "D", 13, 7, 1, 512);
    for (uint32_t block = 7; block < 279; block++) {
        span_put(entry_at(&disk, block, 0), 0,
                 BYTES("\xE1"
                       "D"));
        span_put(entry_at(&disk, block, 1), 0,
                 BYTES("\xD1"
                       "D"));
        put_le16(entry_at(&disk, block, 1), 0x11, block + 1);
    }
    sample_open(&disk);
    assert_true(sample_findings(&disk) & FINDING(TOO_DEEP));
    FOR_EACH_NODE (node, disk.image->volumes.tree.root)
        assert_in_range(node_depth(node), 0, 257);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_tree_file_has_holes_at_both_levels),
        cmocka_unit_test(an_extended_file_has_two_forks_and_finder_information),
        cmocka_unit_test(case_comes_from_flags_or_from_an_appleworks_aux_type),
        cmocka_unit_test(both_date_layouts_are_read),
        cmocka_unit_test(storage_follows_the_size_in_both_directions),
        cmocka_unit_test(zeros_are_holes_but_for_the_first_block_and_the_kernel),
        cmocka_unit_test(a_file_is_extended_only_while_it_must_be),
        cmocka_unit_test(a_subdirectory_points_back_to_its_entry),
        cmocka_unit_test(the_root_holds_51_files),
        cmocka_unit_test(folders_nested_too_deep_are_not_followed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
