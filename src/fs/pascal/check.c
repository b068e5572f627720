/* Writing the directory sorts it, packs it and counts it, so joining the transaction is all the
 * repair that most findings need. */
#include "fs/pascal/pascal.h"

#define FOUND(scan, volume, ...) \
    (scan_report(scan, __VA_ARGS__) && scan_step(scan, volume_begin_change(volume)))

static void check_directory(struct volume *volume, struct scan *scan, uint32_t present)
{
    const struct pascal *pascal = pascal_of(volume);
    size_t slots = get_le16(pascal_slot(pascal, 0), HEADER_FILE_COUNT);
    uint32_t previous = 0;
    bool sorted = true;
    for (size_t slot = 1; slot <= MIN(slots, MOST_FILES); slot++) {
        struct span entry = pascal_slot(pascal, slot);
        if (!pascal_slot_is_used(entry))
            continue;
        sorted &= get_le16(entry, ENTRY_START) >= previous;
        previous = get_le16(entry, ENTRY_START);
    }
    for (uint32_t block = DIRECTORY_BLOCK; block < pascal->first_block; block++)
        if ((block >= present || !device_holds(volume->device, block_offset(block), BLOCK_SIZE)) &&
            scan_report_missing(scan, volume->root, block))
            scan_step(scan, volume_begin_change(volume));
    if (!sorted)
        (void)FOUND(scan, volume, FINDING_DISORDER, volume->root,
                    "the directory, at block 2, is not in the order of the files' blocks");
    if (slots != pascal->count)
        (void)FOUND(scan, volume, FINDING_COUNT, volume->root,
                    "it holds %zu files, but its header, in block 2, counts %zu", pascal->count,
                    slots);

    uint8_t duplicate[sizeof pascal->directory];
    struct span in_use = span_slice(SPAN(pascal->directory), 0, (slots + 1) * ENTRY_SIZE);
    if (pascal->first_block == DUPLICATE_DIRECTORY_END &&
        device_read(volume->device, block_offset(DIRECTORY_END), SPAN(duplicate)) &&
        !span_has(SPAN(duplicate), 0, in_use))
        (void)FOUND(scan, volume, FINDING_HEADER, volume->root,
                    "the duplicate directory, at block 6, differs from the first");
}

/* Returns whether the rest of the check can go on, which it cannot after a repair. */
static bool check_lost_entries(struct volume *volume, struct scan *scan)
{
    struct pascal *pascal = pascal_of(volume);
    if (pascal->relies_on_duplicate)
        (void)FOUND(scan, volume, FINDING_LOST_HEADER, volume->root,
                    "the directory, at block 2, has lost entries; its duplicate is in use");

    if (!pascal_has_lost_entries(pascal))
        return true;
    if (!FOUND(scan, volume, FINDING_LOST_ENTRIES, volume->root,
               "part of the directory, at block 2, is lost with its entries"))
        return true;

    if (pascal->count)
        pascal_keep_lost_blocks(pascal);
    else
        scan_step(scan, fail(volume->error, EIO,
                             "the directory cannot be found, so nothing was repaired"));
    return false;
}

/* Cuts a file to the blocks from `first` to `end`. With none, it is placed later. */
static void clip(struct pascal_file *file, uint32_t first, uint32_t end)
{
    uint32_t start = MAX(start_of(file), first);
    uint32_t length = MIN(end_of(file), end) - MIN(start, MIN(end_of(file), end));
    if (!length || end < end_of(file))
        put_le16(SPAN(file->entry), ENTRY_LAST_BYTES, length ? BLOCK_SIZE : 0);
    set_extent(file, length ? start : 0, length);
}

/* An entry whose end is wrong probably reached to the next file, or to the end of the disk. */
static uint32_t next_start(const struct pascal *pascal, const struct pascal_file *file)
{
    for (const struct pascal_file *next = file + 1; next < pascal->files + pascal->count; next++)
        if (start_of(next) > start_of(file))
            return MIN(start_of(next), pascal->total_blocks);
    return pascal->total_blocks;
}

static void check_extent(struct volume *volume, struct scan *scan, struct pascal_file *file,
                         uint32_t present)
{
    const struct pascal *pascal = pascal_of(volume);
    const struct node *node = pascal_node_of(volume, file);
    if (start_of(file) < pascal->first_block || !has_place(file) ||
        end_of(file) > pascal->total_blocks) {
        if (!FOUND(scan, volume, FINDING_BAD_RANGE, node,
                   "it cannot start at block %u and end before block %u", start_of(file),
                   end_of(file)))
            return;
        uint32_t end = next_start(pascal, file);
        if (start_of(file) >= pascal->first_block && start_of(file) < end &&
            (end_of(file) < start_of(file) || end_of(file) > pascal->total_blocks))
            set_extent(file, start_of(file), end - start_of(file));
        clip(file, pascal->first_block, pascal->total_blocks);
    }
    scan_mark(scan, start_of(file), length_of(file), USAGE_FILE);
    if (covers_bad_blocks(file))
        return;
    for (uint32_t block = start_of(file); block < end_of(file); block++) {
        if (block < present && device_holds(volume->device, block_offset(block), BLOCK_SIZE))
            continue;
        if (scan_report_missing(scan, node, block) && scan_step(scan, volume_begin_change(volume)))
            clip(file, pascal->first_block, block);
        break;
    }
}

static void check_fields(struct volume *volume, struct scan *scan, struct pascal_file *file)
{
    const struct node *node = pascal_node_of(volume, file);
    struct span entry = SPAN(file->entry);
    unsigned last_bytes = get_le16(entry, ENTRY_LAST_BYTES);
    if (last_bytes == 0 && length_of(file) == 1)
        scan_report(scan, FINDING_EMPTY_FILE, node,
                    "it is empty, at block %u, so Apple Pascal will delete it when it starts",
                    start_of(file));
    else if ((last_bytes == 0 || last_bytes > BLOCK_SIZE) && length_of(file) &&
             FOUND(scan, volume, FINDING_LENGTH, node,
                   "its last block, %u, is said to hold %u bytes", end_of(file) - 1, last_bytes))
        put_le16(entry, ENTRY_LAST_BYTES, BLOCK_SIZE);
    if (get_le16(entry, ENTRY_DATE) >> 9 >= UNFINISHED_YEAR &&
        FOUND(scan, volume, FINDING_UNFINISHED, node,
              "its date marks it, at block %u, as unfinished, so Apple Pascal will delete it",
              start_of(file)))
        put_le16(entry, ENTRY_DATE, 0);
}

/* The file that has the first of this one's blocks too, and comes before it. */
static struct pascal_file *overlapped_by(struct pascal *pascal, const struct pascal_file *file)
{
    for (struct pascal_file *earlier = pascal->files; earlier < file && length_of(file); earlier++)
        if (length_of(earlier) && end_of(earlier) > start_of(file))
            return earlier;
    return NULL;
}

/* Returns whether the files have moved. */
static bool mend_place(struct volume *volume, struct scan *scan, struct pascal_file *file)
{
    struct pascal_file *earlier = overlapped_by(pascal_of(volume), file);
    if (!earlier && has_place(file))
        return false;
    if (pascal_make_room(volume, file, MAX(length_of(file), 1)))
        return true;
    if (!scan_step(scan, volume->error->code == ENOSPC) || !earlier)
        return false;
    /* With no room for a copy, the shared blocks stay with the file that starts in them. */
    if (start_of(earlier) < start_of(file) && end_of(earlier) <= end_of(file))
        clip(earlier, 0, start_of(file));
    return false;
}

void pascal_check(struct volume *volume, struct scan *scan)
{
    struct pascal *pascal = pascal_of(volume);
    uint32_t present = (uint32_t)MIN(volume->device->size / BLOCK_SIZE, pascal->total_blocks);
    scan_mark(scan, 0, DIRECTORY_BLOCK, USAGE_SYSTEM);
    scan_mark(scan, DIRECTORY_BLOCK, pascal->first_block - DIRECTORY_BLOCK, USAGE_DIRECTORY);
    if (!check_lost_entries(volume, scan))
        return;

    check_directory(volume, scan, present);
    for (size_t i = 0; i < pascal->count; i++) {
        check_extent(volume, scan, &pascal->files[i], present);
        check_fields(volume, scan, &pascal->files[i]);
    }
    if (scan->repair)
        pascal_sort(pascal);
    for (size_t i = 0; i < pascal->count; i++) {
        const struct pascal_file *file = &pascal->files[i];
        const struct pascal_file *earlier = overlapped_by(pascal, file);
        if (earlier)
            (void)FOUND(scan, volume, FINDING_OVERLAP, pascal_node_of(volume, file),
                        "block %u also belongs to %s", start_of(file),
                        node_name(pascal_node_of(volume, earlier)));
    }
    /* Each move sorts the files again, and leaves one fewer that needs a place. */
    for (size_t i = 0, moves = 0; scan->repair && volume->changed && i < pascal->count;)
        i = moves < MOST_FILES && mend_place(volume, scan, &pascal->files[i]) && ++moves ? 0
                                                                                         : i + 1;
}
