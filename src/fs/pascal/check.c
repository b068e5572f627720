/* Writing the directory sorts it, packs it and counts it, so joining the transaction is all the
 * repair that most findings need. */
#include "fs/pascal/pascal.h"

struct checker {
    struct volume *volume;
    struct pascal *pascal;
    struct scan *scan;
    uint32_t present_blocks; /* of the volume, before a repair made the device longer */
};

/* Reports a finding, with scan_report()'s arguments. If it is to be mended, joins the transaction
 * and is true. */
#define FOUND(checker, ...) (scan_report((checker)->scan, __VA_ARGS__) && begin_repair(checker))

static bool begin_repair(const struct checker *checker)
{
    return scan_step(checker->scan, volume_begin_change(checker->volume));
}

/* As FOUND(), for a block of the node that is cut off or unreadable. */
static bool found_missing(const struct checker *checker, const struct node *node, uint32_t block)
{
    if (!scan_report_missing(checker->scan, node, block))
        return false;
    return begin_repair(checker);
}

static bool has_block(const struct checker *checker, uint32_t block)
{
    if (block >= checker->present_blocks)
        return false;
    return device_holds(checker->volume->device, block_offset(block), BLOCK_SIZE);
}

/* ---- The directory ---- */

/* Returns whether the rest of the check can go on, which it cannot after a repair. */
static bool check_lost_entries(const struct checker *checker)
{
    struct pascal *pascal = checker->pascal;
    struct volume *volume = checker->volume;
    if (pascal->relies_on_duplicate)
        (void)FOUND(checker, FINDING_LOST_HEADER, volume->root,
                    "the directory, at block 2, has lost entries; its duplicate is in use");

    if (!pascal_has_lost_entries(pascal))
        return true;
    if (!FOUND(checker, FINDING_LOST_ENTRIES, volume->root,
               "part of the directory, at block 2, is lost with its entries"))
        return true;

    if (pascal->count)
        pascal_keep_lost_blocks(pascal);
    else
        scan_step(checker->scan, fail(volume->error, EIO,
                                      "the directory cannot be found, so nothing was repaired"));
    return false;
}

static bool slots_are_sorted(const struct pascal *pascal)
{
    uint32_t previous = 0;

    for (size_t slot = 1; slot <= pascal_counted_slots(pascal); slot++) {
        struct span entry = pascal_slot(pascal, slot);
        if (!pascal_slot_is_used(entry))
            continue;

        uint32_t start = get_le16(entry, ENTRY_START);
        if (start < previous)
            return false;
        previous = start;
    }
    return true;
}

/* Only the header and the `counted` entries matter. A duplicate that cannot be read is reported as
 * missing, not as different. */
static bool duplicate_differs(const struct checker *checker, size_t counted)
{
    const struct pascal *pascal = checker->pascal;
    if (pascal->first_block != DUPLICATE_DIRECTORY_END)
        return false;

    uint8_t duplicate[sizeof pascal->directory];
    if (!device_read(checker->volume->device, block_offset(DIRECTORY_END), SPAN(duplicate)))
        return false;

    struct span in_use = span_slice(SPAN(pascal->directory), 0, (counted + 1) * ENTRY_SIZE);
    return !span_has(SPAN(duplicate), 0, in_use);
}

static void check_directory(const struct checker *checker)
{
    const struct pascal *pascal = checker->pascal;
    const struct node *root = checker->volume->root;

    for (uint32_t block = DIRECTORY_BLOCK; block < pascal->first_block; block++)
        if (!has_block(checker, block))
            found_missing(checker, root, block);

    if (!slots_are_sorted(pascal))
        (void)FOUND(checker, FINDING_DISORDER, root,
                    "the directory, at block 2, is not in the order of the files' blocks");

    size_t counted = get_le16(pascal_slot(pascal, 0), HEADER_FILE_COUNT);
    if (counted != pascal->count)
        (void)FOUND(checker, FINDING_COUNT, root,
                    "it holds %zu files, but its header, in block 2, counts %zu", pascal->count,
                    counted);

    if (duplicate_differs(checker, counted))
        (void)FOUND(checker, FINDING_HEADER, root,
                    "the duplicate directory, at block 6, differs from the first");
}

/* ---- Each file ---- */

/* Cuts a file to the blocks from `first` to `end`. With none, it is placed later. */
static void clip(struct pascal_file *file, uint32_t first, uint32_t end)
{
    struct span entry = SPAN(file->entry);
    struct gap kept = gap_between(MAX(start_of(file), first), MIN(end_of(file), end));
    if (kept.length == 0) {
        put_le16(entry, ENTRY_LAST_BYTES, 0);
        set_extent(file, 0, 0);
        return;
    }

    if (end < end_of(file))
        put_le16(entry, ENTRY_LAST_BYTES, BLOCK_SIZE);
    set_extent(file, kept.start, kept.length);
}

/* Where the next file starts, or else where the disk ends. */
static uint32_t next_start(const struct pascal *pascal, const struct pascal_file *file)
{
    for (const struct pascal_file *next = file + 1; next < pascal->files + pascal->count; next++)
        if (start_of(next) > start_of(file))
            return MIN(start_of(next), pascal->total_blocks);
    return pascal->total_blocks;
}

/* Returns whether the file's range is one that a file can have, or has been made so. */
static bool check_range(const struct checker *checker, const struct node *node,
                        struct pascal_file *file)
{
    const struct pascal *pascal = checker->pascal;
    uint32_t start = start_of(file);
    uint32_t end = end_of(file);
    bool starts_too_early = start < pascal->first_block;
    bool has_wrong_end = end < start || end > pascal->total_blocks;
    if (!starts_too_early && !has_wrong_end)
        return true;

    if (!FOUND(checker, FINDING_BAD_RANGE, node,
               "it cannot start at block %u and end before block %u", start, end))
        return false;

    /* An entry whose end alone is wrong probably reached to the next file. */
    uint32_t likely_end = next_start(pascal, file);
    if (!starts_too_early && start < likely_end)
        set_extent(file, start, likely_end - start);

    clip(file, pascal->first_block, pascal->total_blocks);
    return true;
}

/* A repair cuts the file at the first block that the image lacks. */
static void check_blocks(const struct checker *checker, const struct node *node,
                         struct pascal_file *file)
{
    scan_mark(checker->scan, start_of(file), length_of(file), USAGE_FILE);
    if (covers_bad_blocks(file))
        return;

    uint32_t block = start_of(file);
    while (block < end_of(file) && has_block(checker, block))
        block++;
    if (block >= end_of(file))
        return;

    if (found_missing(checker, node, block))
        clip(file, checker->pascal->first_block, block);
}

static void check_last_bytes(const struct checker *checker, const struct node *node,
                             struct pascal_file *file)
{
    unsigned last_bytes = get_le16(SPAN(file->entry), ENTRY_LAST_BYTES);
    bool is_possible = last_bytes > 0 && last_bytes <= BLOCK_SIZE;
    if (is_possible || length_of(file) == 0)
        return;

    if (last_bytes == 0 && length_of(file) == 1) {
        scan_report(checker->scan, FINDING_EMPTY_FILE, node,
                    "it is empty, at block %u, so Apple Pascal will delete it when it starts",
                    start_of(file));
        return;
    }

    if (FOUND(checker, FINDING_LENGTH, node, "its last block, %u, is said to hold %u bytes",
              end_of(file) - 1, last_bytes))
        put_le16(SPAN(file->entry), ENTRY_LAST_BYTES, BLOCK_SIZE);
}

static void check_date(const struct checker *checker, const struct node *node,
                       struct pascal_file *file)
{
    if (!pascal_is_unfinished(SPAN(file->entry)))
        return;

    if (FOUND(checker, FINDING_UNFINISHED, node,
              "its date marks it, at block %u, as unfinished, so Apple Pascal will delete it",
              start_of(file)))
        put_le16(SPAN(file->entry), ENTRY_DATE, 0);
}

static void check_file(const struct checker *checker, struct pascal_file *file)
{
    const struct node *node = pascal_node_of(checker->volume, file);

    if (check_range(checker, node, file))
        check_blocks(checker, node, file);
    check_last_bytes(checker, node, file);
    check_date(checker, node, file);
}

/* ---- Files that share blocks, or have none ---- */

/* The file that has the first of this one's blocks too, and comes before it, or NULL. */
static struct pascal_file *overlapped_by(struct pascal *pascal, const struct pascal_file *file)
{
    if (length_of(file) == 0)
        return NULL;

    for (struct pascal_file *earlier = pascal->files; earlier < file; earlier++)
        if (length_of(earlier) > 0 && end_of(earlier) > start_of(file))
            return earlier;
    return NULL;
}

static void check_overlap(const struct checker *checker, const struct pascal_file *file)
{
    const struct pascal_file *earlier = overlapped_by(checker->pascal, file);
    if (!earlier)
        return;

    const struct node *node = pascal_node_of(checker->volume, file);
    const struct node *other = pascal_node_of(checker->volume, earlier);
    (void)FOUND(checker, FINDING_OVERLAP, node, "block %u also belongs to %s", start_of(file),
                node_name(other));
}

/* Gives a file blocks of its own, if it lacks them. Returns whether the files have moved. */
static bool mend_place(const struct checker *checker, struct pascal_file *file)
{
    struct pascal_file *earlier = overlapped_by(checker->pascal, file);
    if (!earlier && has_place(file))
        return false;
    if (pascal_make_room(checker->volume, file, MAX(length_of(file), 1)))
        return true;

    /* A full disk is no failure of the repair, though anything else is. */
    bool is_full = checker->volume->error->code == ENOSPC;
    scan_step(checker->scan, is_full);
    if (!is_full || !earlier)
        return false;

    /* With no room for a copy, the shared blocks stay with the file that starts in them. */
    bool shares_only_its_end =
        start_of(earlier) < start_of(file) && end_of(earlier) <= end_of(file);
    if (shares_only_its_end)
        clip(earlier, 0, start_of(file));
    return false;
}

/* Returns whether any file has moved. */
static bool mend_first_place(const struct checker *checker)
{
    for (size_t i = 0; i < checker->pascal->count; i++)
        if (mend_place(checker, &checker->pascal->files[i]))
            return true;
    return false;
}

/* Each move sorts the files again, and leaves one fewer that needs a place. */
static void mend_places(const struct checker *checker)
{
    for (size_t moves = 0; moves < MOST_FILES; moves++)
        if (!mend_first_place(checker))
            return;
}

void pascal_check(struct volume *volume, struct scan *scan)
{
    struct pascal *pascal = pascal_of(volume);
    const struct checker checker = {
        .volume = volume,
        .pascal = pascal,
        .scan = scan,
        .present_blocks = (uint32_t)MIN(volume->device->size / BLOCK_SIZE, pascal->total_blocks),
    };

    scan_mark(scan, 0, DIRECTORY_BLOCK, USAGE_SYSTEM);
    scan_mark(scan, DIRECTORY_BLOCK, pascal->first_block - DIRECTORY_BLOCK, USAGE_DIRECTORY);
    if (!check_lost_entries(&checker))
        return;
    check_directory(&checker);

    for (size_t i = 0; i < pascal->count; i++)
        check_file(&checker, &pascal->files[i]);
    if (scan->repair)
        pascal_sort(pascal); /* some may start elsewhere now */

    for (size_t i = 0; i < pascal->count; i++)
        check_overlap(&checker, &pascal->files[i]);
    if (scan->repair && volume->changed)
        mend_places(&checker);
}
