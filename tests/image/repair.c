/* Each kind of damage is made by hand, and must be found, stop writing, and be mended. */
#include "support/sample.h"

/* Each disk has A (700 bytes), B (1,500) and C (100), and a ProDOS one also the folder D. */
enum {
    PRODOS_A = 1024 + 4 + 39, /* its data is in blocks 7 and 9, and its index in 8 */
    PRODOS_B = PRODOS_A + 39,
    PRODOS_C = PRODOS_B + 39,
    PRODOS_D = PRODOS_C + 39, /* in block 15 */
    PASCAL_A = 1024 + 26,
    PASCAL_B = PASCAL_A + 26,
    MFS_MAP = 1024 + 64,
    MFS_A = 2048,
    MFS_B = MFS_A + 52,
    HFS_MDB = 1024,
    HFS_CATALOG = (4 + 12) * 512, /* its first leaf has the root, its thread, A and B */
    HFS_LEAF = HFS_CATALOG + 512,
    HFS_THREAD = HFS_LEAF + 14 + 82 + 8,
    HFS_A = HFS_THREAD + 46 + 8,
    HFS_B = HFS_A + 102 + 8,
    DOS_BITMAP = 17 * 4096 + 0x38,
    DOS_CATALOG = 17 * 4096 + 15 * 256,
    DOS_A = DOS_CATALOG + 11,
    DOS_B = DOS_A + 35,
    DOS_A_LIST = 18 * 4096 + 15 * 256,
};

struct injury {
    const char *filesystem;
    size_t offset;
    const char *bytes;
    size_t size;
    enum finding_kind kind;
    const char *intact; /* the files that must be whole afterwards */
};

#define PATCH(literal) literal, sizeof(literal) - 1

static const struct injury INJURIES[] = {
    {"prodos", PRODOS_C + 0x11, PATCH("\7"), FINDING_CROSS_LINK, "AB"},
    {"prodos", 6 * 512 + 1, PATCH("\xFF"), FINDING_MARKED_FREE, "ABC"},
    {"prodos", 8 * 512 + 257, PATCH("\x7F"), FINDING_BAD_POINTER, "BC"},
    {"prodos", 5 * 512 + 2, PATCH("\3"), FINDING_BROKEN_CHAIN, "ABC"},
    {"prodos", PRODOS_D + 0x11, PATCH("\1"), FINDING_LOST_DIRECTORY, "ABC"},
    {"prodos", 1024 + 0x27, PATCH("\3"), FINDING_BAD_BITMAP, "ABC"},
    {"prodos", PRODOS_C, PATCH("\x71"), FINDING_BAD_STORAGE, "ABC"},
    {"prodos", 6 * 512 + 20, PATCH("\0"), FINDING_UNOWNED, "ABC"},
    {"prodos", 1024 + 0x25, PATCH("\x09"), FINDING_COUNT, "ABC"},
    {"prodos", PRODOS_A + 0x13, PATCH("\x09"), FINDING_COUNT, "ABC"},
    {"prodos", PRODOS_A + 0x25, PATCH("\x09"), FINDING_LINK, "ABC"},
    {"prodos", 15 * 512 + 4 + 0x25, PATCH("\x09"), FINDING_LINK, "ABC"},
    {"prodos", 8 * 512, PATCH("\0"), FINDING_SPARSE_START, "BC"},
    {"prodos", PRODOS_B + 1, PATCH("A"), FINDING_TWIN, "AC"},
    {"prodos", PRODOS_B + 1, PATCH("\7"), FINDING_BAD_NAME, "AC"},
    {"pascal", PASCAL_B, PATCH("\7"), FINDING_OVERLAP, "AC"},
    {"pascal", PASCAL_B + 3, PATCH("\x7F"), FINDING_BAD_RANGE, "AC"},
    {"pascal", PASCAL_A, PATCH("\x40\0\x42"), FINDING_DISORDER, "BC"},
    {"pascal", PASCAL_A + 25, PATCH("\xC8"), FINDING_UNFINISHED, "ABC"},
    {"mfs", MFS_MAP + 2, PATCH("\3"), FINDING_BROKEN_CHAIN, "AC"},
    {"mfs", MFS_A + 23, PATCH("\4"), FINDING_CROSS_LINK, "BC"},
    {"mfs", MFS_B + 21, PATCH("\1"), FINDING_FILE_NUMBER, "ABC"},
    {"mfs", 1024 + 35, PATCH("\1"), FINDING_COUNT, "ABC"},
    {"hfs", HFS_MDB, PATCH("\0\0"), FINDING_LOST_HEADER, "ABC"},
    {"hfs", HFS_MDB + 0x0A, PATCH("\0"), FINDING_IN_USE, "ABC"},
    {"hfs", HFS_MDB + 0x21, PATCH("\x11"), FINDING_FILE_NUMBER, "ABC"},
    {"hfs", HFS_MDB + 0x57, PATCH("\x11"), FINDING_COUNT, "ABC"},
    {"hfs", 1598 * 512, PATCH("\0"), FINDING_HEADER, "ABC"},
    {"hfs", 3 * 512 + 3, PATCH("\0"), FINDING_MARKED_FREE, "ABC"},
    {"hfs", 3 * 512 + 30, PATCH("\1"), FINDING_UNOWNED, "ABC"},
    {"hfs", HFS_CATALOG + 8, PATCH("\7"), FINDING_BAD_TREE, "ABC"},
    {"hfs", HFS_CATALOG + 0x13, PATCH("\7"), FINDING_BAD_TREE, "ABC"},
    {"hfs", HFS_CATALOG + 0xF8, PATCH("\x80"), FINDING_BAD_TREE, "ABC"},
    {"hfs", HFS_CATALOG + 0x17, PATCH("\x30"), FINDING_COUNT, "ABC"},
    {"hfs", HFS_LEAF + 3, PATCH("\0"), FINDING_BAD_TREE, "ABC"},
    {"hfs", HFS_LEAF + 14 + 12 + 5, PATCH("\x09"), FINDING_COUNT, "ABC"},
    {"hfs", HFS_LEAF + 14 + 12, PATCH("\x09"), FINDING_LOST_DIRECTORY, "ABC"},
    {"hfs", HFS_THREAD + 15, PATCH("X"), FINDING_BAD_THREAD, "ABC"},
    {"hfs", HFS_A + 2, PATCH("\2"), FINDING_LINK, "ABC"},
    {"hfs", HFS_A + 0x1B, PATCH("\1"), FINDING_BROKEN_CHAIN, "BC"},
    {"hfs", HFS_A + 0x1F, PATCH("\1"), FINDING_LENGTH, "ABC"},
    {"hfs", HFS_A + 0x4A, PATCH("\x70"), FINDING_BAD_POINTER, "BC"},
    {"hfs", HFS_B - 1, PATCH("a"), FINDING_BAD_TREE, "AC"},
    {"hfs", HFS_B + 0x17, PATCH("\x10"), FINDING_FILE_NUMBER, "ABC"},
    {"hfs", HFS_B + 0x4B, PATCH("\x19"), FINDING_CROSS_LINK, "AC"},
    {"dos", DOS_BITMAP + 4 * 18, PATCH("\xFF"), FINDING_MARKED_FREE, "ABC"},
    {"dos", DOS_BITMAP + 4 * 30, PATCH("\0"), FINDING_UNOWNED, "ABC"},
    {"dos", DOS_A_LIST + 14, PATCH("\x12\x09"), FINDING_CROSS_LINK, "BC"},
    {"dos", DOS_A_LIST + 14, PATCH("\x30"), FINDING_BAD_POINTER, "BC"},
    {"dos", DOS_B + 33, PATCH("\x20"), FINDING_COUNT, "ABC"},
};

static const size_t SIZES[] = {700, 1500, 100};

static void make(struct sample *disk, const char *filesystem)
{
    sample_format(disk, filesystem, filesystem_named(filesystem)->default_blocks);
    for (size_t i = 0; i < COUNT(SIZES); i++)
        sample_put(disk, (char[]){(char)('A' + i), 0}, SIZES[i]);
    if (filesystem_named(filesystem)->has_folders)
        assert_done(disk, node_create(disk->image->volumes.tree.root, "D", true));
}

static void expect_intact(struct sample *disk, const char *names)
{
    for (; *names; names++)
        sample_expect_put(disk, (char[]){*names, 0}, SIZES[*names - 'A']);
}

static void each_injury_is_found_and_mended(void **state)
{
    (void)state;
    for (size_t i = 0; i < COUNT(INJURIES); i++) {
        LOCAL_DISK(disk);
        const struct injury *injury = &INJURIES[i];
        make(&disk, injury->filesystem);
        size_t files = node_child_count(disk.image->volumes.tree.root);
        sample_patch(&disk, injury->offset, span_of(injury->bytes, injury->size));
        sample_open(&disk);
        if (!(sample_findings(&disk) >> injury->kind & 1))
            fail_msg("injury %zu gave the findings %jx", i, (uintmax_t)sample_findings(&disk));
        assert_int_equal(image_read_only(disk.image) != NULL, finding_is_damage(injury->kind));
        sample_repair(&disk, true);
        if (sample_findings(&disk))
            fail_msg("injury %zu left the findings %jx", i, (uintmax_t)sample_findings(&disk));
        assert_int_equal(node_child_count(disk.image->volumes.tree.root), files);
        expect_intact(&disk, injury->intact);
    }
}

static void unowned_blocks_stay_unless_asked_for(void **state)
{
    (void)state;
    LOCAL_DISK(disk);
    make(&disk, "prodos");
    sample_patch(&disk, 6 * 512 + 20, BYTES("\0"));
    sample_repair(&disk, false);
    assert_int_equal(sample_findings(&disk), FINDING(UNOWNED));
}

static void a_cut_image_gives_what_it_has_and_invents_nothing(void **state)
{
    (void)state;
    static const struct {
        const char *filesystem;
        size_t blocks;
    } cuts[] = {{"prodos", 12}, {"pascal", 9}, {"mfs", 20}, {"hfs", 31}};
    for (size_t i = 0; i < COUNT(cuts); i++) {
        LOCAL_DISK(disk);
        LOCAL_BUFFER(content);
        make(&disk, cuts[i].filesystem);
        sample_close(&disk);
        buffer_resize(&disk.bytes, block_offset(cuts[i].blocks));
        sample_open(&disk);
        expect_intact(&disk, "A");
        assert_outcome(&disk, node_load(sample_find(&disk, "B"), DATA_FORK, &content), EIO);
        assert_true(sample_findings(&disk) & FINDING(CUT_SHORT));
        sample_repair(&disk, true);
        assert_int_equal(sample_findings(&disk) & ~FINDING(EMPTY_FILE), 0);
        expect_intact(&disk, "A");
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_injury_is_found_and_mended),
        cmocka_unit_test(unowned_blocks_stay_unless_asked_for),
        cmocka_unit_test(a_cut_image_gives_what_it_has_and_invents_nothing),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
