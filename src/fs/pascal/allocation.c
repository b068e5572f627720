/* Pascal files are contiguous, and the free space is whatever lies between them. */
#include "fs/pascal/pascal.h"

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
    return (struct gap){start, end - MIN(start, end)};
}

struct space pascal_space(const struct volume *volume)
{
    const struct pascal *pascal = pascal_of(volume);
    uint32_t free = pascal->total_blocks - pascal->first_block;
    for (size_t i = 0; i < pascal->count; i++)
        free -= MIN(free, length_of(&pascal->files[i]));
    return (struct space){BLOCK_SIZE, pascal->total_blocks, free, 0};
}

/* Where each file is to start. */
struct plan {
    uint32_t starts[MOST_FILES];
};

/* A file stays if it can, and otherwise takes the largest gap, where it has most room to grow. */
static bool plan_alone(const struct pascal *pascal, const struct pascal_file *file, uint32_t length,
                       struct plan *plan)
{
    uint32_t *start = &plan->starts[file - pascal->files];
    struct gap largest = {0};
    for (size_t i = 0; i <= pascal->count; i++) {
        struct gap gap = pascal_gap_before(pascal, i, file);
        if (*start >= gap.start && *start + length <= gap.start + gap.length)
            return true;
        if (gap.length > largest.length)
            largest = gap;
    }
    *start = largest.start;
    return largest.length >= length && !covers_bad_blocks(file);
}

/* Bad blocks never move, so they divide the disk into stretches. */
static size_t find_stretches(const struct pascal *pascal, struct gap stretches[MOST_FILES + 1])
{
    size_t count = 0;
    uint32_t start = pascal->first_block;
    for (size_t i = 0; i <= pascal->count; i++) {
        bool last = i == pascal->count;
        if (!last && !covers_bad_blocks(&pascal->files[i]))
            continue;
        uint32_t end = last ? pascal->total_blocks : start_of(&pascal->files[i]);
        stretches[count++] = (struct gap){start, end - MIN(start, end)};
        start = last ? start : MAX(start, end_of(&pascal->files[i]));
    }
    return count;
}

/* Packs the files at the front of the stretches. The one that grows goes last in `reserved`. */
static bool pack(const struct pascal *pascal, const struct pascal_file *grower, uint32_t length,
                 size_t reserved, struct plan *plan)
{
    struct gap stretches[MOST_FILES + 1];
    size_t count = find_stretches(pascal, stretches);
    if (stretches[reserved].length < length)
        return false;
    stretches[reserved].length -= length;
    for (size_t i = 0; i < pascal->count; i++) {
        const struct pascal_file *file = &pascal->files[i];
        if (file == grower || covers_bad_blocks(file))
            continue;
        struct gap *stretch = stretches;
        while (stretch < stretches + count && stretch->length < length_of(file))
            stretch++;
        if (stretch == stretches + count)
            return false;
        plan->starts[i] = stretch->start;
        stretch->start += length_of(file);
        stretch->length -= length_of(file);
    }
    plan->starts[grower - pascal->files] = stretches[reserved].start;
    return true;
}

static bool plan_compaction(const struct pascal *pascal, const struct pascal_file *grower,
                            uint32_t length, struct plan *plan)
{
    struct gap stretches[MOST_FILES + 1];
    if (covers_bad_blocks(grower))
        return false;
    for (size_t reserved = find_stretches(pascal, stretches); reserved-- > 0;)
        if (pack(pascal, grower, length, reserved, plan))
            return true;
    return false;
}

/* Everything is read before anything is written, so the order of the moves does not matter. */
static bool carry_out(struct volume *volume, const struct plan *plan)
{
    struct pascal *pascal = pascal_of(volume);
    LOCAL_BUFFER(content);
    for (size_t i = 0; i < pascal->count; i++) {
        const struct pascal_file *file = &pascal->files[i];
        if (plan->starts[i] != start_of(file) &&
            !device_load(volume->device, block_offset(start_of(file)),
                         block_offset(length_of(file)), &content))
            return false;
    }
    struct span rest = buffer_span(&content);
    for (size_t i = 0; i < pascal->count; i++) {
        struct pascal_file *file = &pascal->files[i];
        struct span blocks = span_slice(rest, 0, block_offset(length_of(file)));
        if (plan->starts[i] == start_of(file))
            continue;
        set_extent(file, plan->starts[i], length_of(file));
        struct node *node = pascal_node_of(volume, file);
        if (!device_write(volume->device, block_offset(plan->starts[i]), blocks) ||
            (node && !node_refresh(node)))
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
