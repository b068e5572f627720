/* Entries that damage has taken. There is no bitmap to ask, and a blank entry may only have been
 * deleted. But entries lie across the edges of sectors, so a wiped sector leaves half of one. */
#include "fs/pascal/pascal.h"

#include <stdio.h>

static bool is_counted_and_written(const struct pascal *pascal, size_t slot)
{
    return slot <= pascal_counted_slots(pascal) && !span_is_zero(pascal_slot(pascal, slot));
}

/* The last entry may end in zeros with nothing amiss: its file is empty, or was written by a
 * program that never fills in the length. */
static bool may_end_in_zeros(const struct pascal *pascal, size_t slot)
{
    struct span entry = pascal_slot(pascal, slot);
    if (get_le16(entry, ENTRY_LAST_BYTES))
        return true;
    if (!get_u8(entry, ENTRY_NAME))
        return false;

    bool may_be_empty = get_le16(entry, ENTRY_END) <= get_le16(entry, ENTRY_START) + 1;
    bool previous_has_no_length = !get_le16(pascal_slot(pascal, slot - 1), ENTRY_LAST_BYTES);
    return may_be_empty || previous_has_no_length;
}

/* Whether the sector that holds this byte of the directory was wiped. */
static bool is_wiped(const struct pascal *pascal, size_t offset)
{
    size_t start = offset - offset % SECTOR_SIZE;
    if (!span_is_zero(span_slice(SPAN(pascal->directory), start, SECTOR_SIZE)))
        return false;

    /* The entries that lie across the blank sector's two edges. */
    size_t first = start / ENTRY_SIZE;
    size_t last = (start + SECTOR_SIZE) / ENTRY_SIZE;
    if (is_counted_and_written(pascal, last))
        return true;
    if (!is_counted_and_written(pascal, first))
        return false;

    bool more_should_follow = first < pascal_counted_slots(pascal);
    return more_should_follow || !may_end_in_zeros(pascal, first);
}

static bool is_junk(const struct pascal *pascal, struct span entry)
{
    unsigned start = get_le16(entry, ENTRY_START);
    unsigned end = get_le16(entry, ENTRY_END);

    bool has_extent = start >= pascal->first_block && start <= end && end <= pascal->total_blocks;
    return !has_extent && get_u8(entry, ENTRY_NAME) > NAME_LIMIT;
}

enum slot_state pascal_slot_state(const struct pascal *pascal, size_t slot)
{
    size_t offset = slot * ENTRY_SIZE;
    if (is_wiped(pascal, offset) || is_wiped(pascal, offset + ENTRY_NAME))
        return SLOT_LOST;
    if (is_junk(pascal, pascal_slot(pascal, slot)))
        return SLOT_LOST;

    if (!pascal_slot_is_used(pascal_slot(pascal, slot)))
        return SLOT_DELETED;
    return is_wiped(pascal, offset + ENTRY_LAST_BYTES) ? SLOT_TORN : SLOT_WHOLE;
}

bool pascal_has_lost_entries(const struct pascal *pascal)
{
    for (size_t slot = 1; slot <= pascal_counted_slots(pascal); slot++) {
        enum slot_state state = pascal_slot_state(pascal, slot);
        if (state == SLOT_LOST || state == SLOT_TORN)
            return true;
    }
    return false;
}

/* The blocks between the last file before the lost entries and the first one after them. */
static struct gap range_of_lost_files(const struct pascal *pascal)
{
    uint32_t start = pascal->first_block;
    uint32_t end = 0;
    bool is_past_first_loss = false;

    for (size_t slot = 1; slot <= pascal_counted_slots(pascal); slot++) {
        enum slot_state state = pascal_slot_state(pascal, slot);
        if (state == SLOT_DELETED)
            continue;

        uint32_t file_start = get_le16(pascal_slot(pascal, slot), ENTRY_START);
        if (state == SLOT_LOST) {
            is_past_first_loss = true;
            end = pascal->total_blocks;
        } else if (is_past_first_loss) {
            end = MIN(end, file_start);
        } else {
            start = file_start;
        }
    }
    return gap_between(start, end);
}

static void cover_with_file(struct pascal *pascal, struct gap gap)
{
    char name[NAME_LIMIT + 1];
    snprintf(name, sizeof name, "LOST.%u", gap.start);

    struct pascal_file *file = pascal_add_file(pascal);
    set_extent(file, gap.start, gap.length);
    put_u8(SPAN(file->entry), ENTRY_TYPE, PASCAL_DATA);
    put_le16(SPAN(file->entry), ENTRY_LAST_BYTES, BLOCK_SIZE);
    pascal_put_name(SPAN(file->entry), NAME_LIMIT, span_of_string(name));

    pascal_sort(pascal);
}

void pascal_keep_lost_blocks(struct pascal *pascal)
{
    struct gap lost = range_of_lost_files(pascal);

    for (size_t i = 0; i <= pascal->count && pascal->count < MOST_FILES; i++) {
        struct gap gap = pascal_gap_before(pascal, i, NULL);
        bool is_in_range = gap.start >= lost.start && gap.start < lost.start + lost.length;
        if (is_in_range && gap.length > 0)
            cover_with_file(pascal, gap);
    }
}
