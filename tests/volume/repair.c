/* Each kind of damage is made by hand, and must be found, stop writing, and be mended. */
#include "support/disk.h"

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
    {"dos", DOS_BITMAP + 4 * 18, PATCH("\xFF"), FINDING_MARKED_FREE, "ABC"},
    {"dos", DOS_BITMAP + 4 * 30, PATCH("\0"), FINDING_UNOWNED, "ABC"},
    {"dos", DOS_A_LIST + 14, PATCH("\x12\x09"), FINDING_CROSS_LINK, "BC"},
    {"dos", DOS_A_LIST + 14, PATCH("\x30"), FINDING_BAD_POINTER, "BC"},
    {"dos", DOS_B + 33, PATCH("\x20"), FINDING_COUNT, "ABC"},
};

static const size_t SIZES[] = {700, 1500, 100};

static void make(struct disk *disk, const char *filesystem)
{
    disk_format(disk, filesystem, filesystem_named(filesystem)->default_blocks);
    for (size_t i = 0; i < COUNT(SIZES); i++)
        disk_put(disk, (char[]){(char)('A' + i), 0}, SIZES[i]);
    if (filesystem_named(filesystem)->has_folders)
        assert_done(disk, node_create(disk->image->tree.root, "D", true));
}

static void repair(struct disk *disk, bool free_unowned)
{
    struct scan scan = {.free_unowned = free_unowned};
    disk->options.repairing = true;
    disk_open(disk);
    assert_done(disk, scan_and_repair(disk->image, &scan));
    scan_free(&scan);
    disk_open(disk);
}

static void expect_intact(struct disk *disk, const char *names)
{
    for (; *names; names++)
        disk_expect_put(disk, (char[]){*names, 0}, SIZES[*names - 'A']);
}

static void each_injury_is_found_and_mended(void **state)
{
    (void)state;
    for (size_t i = 0; i < COUNT(INJURIES); i++) {
        LOCAL_DISK(disk);
        const struct injury *injury = &INJURIES[i];
        make(&disk, injury->filesystem);
        size_t files = node_child_count(disk.image->tree.root);
        disk_patch(&disk, injury->offset, span_of(injury->bytes, injury->size));
        disk_open(&disk);
        if (!(disk_findings(&disk) >> injury->kind & 1))
            fail_msg("injury %zu gave the findings %jx", i, (uintmax_t)disk_findings(&disk));
        assert_int_equal(image_read_only(disk.image) != NULL, finding_is_damage(injury->kind));
        repair(&disk, true);
        if (disk_findings(&disk))
            fail_msg("injury %zu left the findings %jx", i, (uintmax_t)disk_findings(&disk));
        assert_int_equal(node_child_count(disk.image->tree.root), files);
        expect_intact(&disk, injury->intact);
    }
}

static void unowned_blocks_stay_unless_asked_for(void **state)
{
    (void)state;
    LOCAL_DISK(disk);
    make(&disk, "prodos");
    disk_patch(&disk, 6 * 512 + 20, BYTES("\0"));
    repair(&disk, false);
    assert_int_equal(disk_findings(&disk), FINDING(UNOWNED));
}

static void a_cut_image_gives_what_it_has_and_invents_nothing(void **state)
{
    (void)state;
    static const struct {
        const char *filesystem;
        size_t blocks;
    } cuts[] = {{"prodos", 12}, {"pascal", 9}, {"mfs", 20}};
    for (size_t i = 0; i < COUNT(cuts); i++) {
        LOCAL_DISK(disk);
        LOCAL_BUFFER(content);
        make(&disk, cuts[i].filesystem);
        disk_close(&disk);
        buffer_resize(&disk.bytes, block_offset(cuts[i].blocks));
        disk_open(&disk);
        expect_intact(&disk, "A");
        assert_outcome(&disk, node_load(disk_find(&disk, "B"), DATA_FORK, &content), EIO);
        assert_true(disk_findings(&disk) & FINDING(CUT_SHORT));
        repair(&disk, true);
        assert_int_equal(disk_findings(&disk) & ~FINDING(EMPTY_FILE), 0);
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
