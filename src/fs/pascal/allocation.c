/* Pascal files are contiguous, and the free space is whatever lies between them. */
#include "fs/pascal/pascal.h"

#include <assert.h>

struct gap pascal_gap_before(const struct pascal *pascal, size_t index,
                             const struct pascal_file *ignored)
{
    uint32_t start = pascal->first_block;
    uint32_t end = pascal->total_blocks;

    for (size_t i = 0; i < pascal->count; i++) {
        const struct pascal_file *file = &pascal->files[i];
        if (file == ignored || !has_place(file))
            continue;

        if (i < index)
            start = MAX(start, end_of(file));
        else
            end = MIN(end, start_of(file));
    }
    return gap_between(start, end);
}

struct space pascal_space(const struct volume *volume)
{
    const struct pascal *pascal = pascal_of(volume);

    uint32_t free = pascal->total_blocks - pascal->first_block;
    for (size_t i = 0; i < pascal->count; i++)
        free -= MIN(free, length_of(&pascal->files[i]));

    return (struct space){.unit = BLOCK_SIZE, .total = pascal->total_blocks, .free = free};
}

/* ---- Planning where the files go ---- */

/* Where each file is to start. */
struct plan {
    uint32_t starts[MOST_FILES];
};

/* Finds room without moving any other file. A file stays if it can, and otherwise takes the largest
 * gap, where it has most room to grow. */
static bool plan_alone(const struct pascal *pascal, const struct pascal_file *file, uint32_t length,
                       struct plan *plan)
{
    uint32_t start = start_of(file);
    struct gap largest = {0};

    for (size_t i = 0; i <= pascal->count; i++) {
        struct gap gap = pascal_gap_before(pascal, i, file);
        bool fits_where_it_is = start >= gap.start && start + length <= gap.start + gap.length;
        if (fits_where_it_is)
            return true;
        if (gap.length > largest.length)
            largest = gap;
    }
    if (largest.length < length || covers_bad_blocks(file))
        return false;

    plan->starts[file - pascal->files] = largest.start;
    return true;
}

/* Bad blocks never move, so they divide the disk into stretches. Returns how many. */
static size_t find_stretches(const struct pascal *pascal, struct gap stretches[MOST_FILES + 1])
{
    size_t count = 0;
    uint32_t start = pascal->first_block;

    for (size_t i = 0; i < pascal->count; i++) {
        const struct pascal_file *file = &pascal->files[i];
        if (!covers_bad_blocks(file))
            continue;

        stretches[count++] = gap_between(start, start_of(file));
        start = MAX(start, end_of(file));
    }

    stretches[count++] = gap_between(start, pascal->total_blocks);
    return count;
}

static struct gap *first_with_room(struct gap *stretches, size_t count, uint32_t length)
{
    for (size_t i = 0; i < count; i++)
        if (stretches[i].length >= length)
            return &stretches[i];
    return NULL;
}

/* Packs the files at the front of the stretches. `growing`, with its new length, goes last in the
 * stretch whose index is `reserved`. */
static bool pack(const struct pascal *pascal, const struct pascal_file *growing, uint32_t length,
                 size_t reserved, struct plan *plan)
{
    struct gap stretches[MOST_FILES + 1];
    size_t count = find_stretches(pascal, stretches);

    assert(reserved < count);
    if (stretches[reserved].length < length)
        return false;
    stretches[reserved].length -= length;

    for (size_t i = 0; i < pascal->count; i++) {
        const struct pascal_file *file = &pascal->files[i];
        if (file == growing || covers_bad_blocks(file))
            continue;

        struct gap *stretch = first_with_room(stretches, count, length_of(file));
        if (!stretch)
            return false;
        plan->starts[i] = stretch->start;
        stretch->start += length_of(file);
        stretch->length -= length_of(file);
    }

    plan->starts[growing - pascal->files] = stretches[reserved].start;
    return true;
}

/* Tries the file that grows in each stretch, from the last to the first. */
static bool plan_compaction(const struct pascal *pascal, const struct pascal_file *growing,
                            uint32_t length, struct plan *plan)
{
    if (covers_bad_blocks(growing))
        return false;

    struct gap stretches[MOST_FILES + 1];
    for (size_t untried = find_stretches(pascal, stretches); untried > 0; untried--)
        if (pack(pascal, growing, length, untried - 1, plan))
            return true;
    return false;
}

/* ---- Moving the files ---- */

/* Appends the blocks of each file that is to move. */
static bool read_moving_files(struct volume *volume, const struct plan *plan,
                              struct buffer *content)
{
    const struct pascal *pascal = pascal_of(volume);

    for (size_t i = 0; i < pascal->count; i++) {
        const struct pascal_file *file = &pascal->files[i];
        if (plan->starts[i] == start_of(file))
            continue;
        if (!device_load(volume->device, block_offset(start_of(file)),
                         block_offset(length_of(file)), content))
            return false;
    }
    return true;
}

static bool move_file(struct volume *volume, struct pascal_file *file, uint32_t start,
                      struct span blocks)
{
    set_extent(file, start, length_of(file));
    if (!device_write(volume->device, block_offset(start), blocks))
        return false;

    struct node *node = pascal_node_of(volume, file);
    return node ? node_refresh(node) : true;
}

/* Everything is read before anything is written, so the order of the moves does not matter. */
static bool carry_out(struct volume *volume, const struct plan *plan)
{
    struct pascal *pascal = pascal_of(volume);
    LOCAL_BUFFER(content);
    if (!read_moving_files(volume, plan, &content))
        return false;

    struct span rest = buffer_span(&content);
    for (size_t i = 0; i < pascal->count; i++) {
        struct pascal_file *file = &pascal->files[i];
        if (plan->starts[i] == start_of(file))
            continue;

        struct span blocks = span_slice(rest, 0, block_offset(length_of(file)));
        if (!move_file(volume, file, plan->starts[i], blocks))
            return false;
        rest = span_from(rest, blocks.size);
    }
    return true;
}

bool pascal_make_room(struct volume *volume, struct pascal_file *file, uint32_t length)
{
    struct pascal *pascal = pascal_of(volume);
    struct plan plan = {{0}};
    for (size_t i = 0; i < pascal->count; i++)
        plan.starts[i] = start_of(&pascal->files[i]);

    if (!plan_alone(pascal, file, length, &plan) && !plan_compaction(pascal, file, length, &plan))
        return fail(volume->error, ENOSPC, "the disk is full");
    if (!carry_out(volume, &plan))
        return false;

    set_extent(file, start_of(file), length);
    pascal_sort(pascal);
    return true;
}
