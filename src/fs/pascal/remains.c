/* Deleted files. Apple Pascal closes up the directory over one, and clears the length of the name
 * in the slot that falls vacant. So that slot keeps either the file itself, if it was the last, or
 * a copy of the entry that was. */
#include "fs/pascal/pascal.h"

#include "base/charset.h"
#include "volume/remains.h"

enum { LAST_TYPE = 8 };

static struct span name_field(const struct pascal_file *file)
{
    return span_slice(SPAN(file->entry), ENTRY_NAME + 1, NAME_LIMIT);
}

static const char *usual_ending(const struct pascal_file *file)
{
    if (type_of(file) == PASCAL_TEXT)
        return ".TEXT";
    return type_of(file) == PASCAL_CODE ? ".CODE" : ".DATA";
}

/* The name's length is gone, and the rest of its field may hold anything. */
static struct span likely_name(const struct pascal_file *file)
{
    struct span field = name_field(file);
    struct span ending = span_of_string(usual_ending(file));

    for (size_t size = 0; size < field.size; size++) {
        uint8_t byte = field.data[size];
        if (!pascal_allows(byte, size) || byte != ascii_upper(byte))
            return span_slice(field, 0, size);
        if (span_equal(span_slice(field, size, ending.size), ending))
            return span_slice(field, 0, size + ending.size);
    }
    return field;
}

static bool looks_deleted(const struct pascal *pascal, const struct pascal_file *file)
{
    struct span entry = SPAN(file->entry);

    if (get_u8(entry, ENTRY_NAME) != 0 || !likely_name(file).size)
        return false;
    if (start_of(file) < pascal->first_block || end_of(file) > pascal->total_blocks)
        return false;
    if (!length_of(file) || get_le16(entry, ENTRY_LAST_BYTES) > BLOCK_SIZE)
        return false;

    /* One that was never closed claims a whole gap, whatever was written to it. */
    return type_of(file) <= LAST_TYPE && !pascal_is_unfinished(entry);
}

/* Two of its name, its place and its description are enough: the file may since have been renamed,
 * moved or rewritten. */
static bool is_copy_of(const struct pascal_file *copy, const struct pascal_file *file)
{
    struct span name = get_counted(SPAN(file->entry), ENTRY_NAME, NAME_LIMIT);
    bool same_name =
        span_equal(name_field(copy), name_field(file)) || span_equal(likely_name(copy), name);
    bool same_place = start_of(copy) == start_of(file);
    bool same_description =
        type_of(copy) == type_of(file) && pascal_size_of(copy) == pascal_size_of(file) &&
        get_le16(SPAN(copy->entry), ENTRY_DATE) == get_le16(SPAN(file->entry), ENTRY_DATE);

    if (same_name)
        return same_place || same_description;
    return same_place && same_description;
}

static bool is_stale_copy(const struct pascal *pascal, const struct pascal_file *file)
{
    for (size_t i = 0; i < pascal->count; i++)
        if (is_copy_of(file, &pascal->files[i]))
            return true;
    return false;
}

static bool repeats_earlier_slot(const struct pascal *pascal, size_t slot)
{
    for (size_t earlier = pascal_counted_slots(pascal) + 1; earlier < slot; earlier++)
        if (span_equal(pascal_slot(pascal, earlier), pascal_slot(pascal, slot)))
            return true;
    return false;
}

static bool is_overwritten(const struct pascal *pascal, const struct pascal_file *file)
{
    for (size_t i = 0; i < pascal->count; i++) {
        const struct pascal_file *live = &pascal->files[i];
        if (MAX(start_of(live), start_of(file)) < MIN(end_of(live), end_of(file)))
            return true;
    }
    return false;
}

static bool add_remnant(struct volume *volume, const struct pascal_file *file,
                        struct remains *remains)
{
    struct remnant remnant = {
        .folder = {.live = volume->root},
        .name = name_of(likely_name(file)),
        .metadata = pascal_metadata_of(file),
        .size = {pascal_size_of(file)},
        .is_overwritten = is_overwritten(pascal_of(volume), file),
    };
    struct buffer runs[FORKS] = {0};

    runs_add(&runs[DATA_FORK], block_offset(start_of(file)), pascal_size_of(file));
    bool ok = buffer_check(&runs[DATA_FORK], volume->error);
    if (ok)
        remains_add(remains, &remnant, runs);

    buffer_free(&runs[DATA_FORK]);
    return ok;
}

bool pascal_find_remains(struct volume *volume, struct remains *remains)
{
    const struct pascal *pascal = pascal_of(volume);

    for (size_t slot = pascal_counted_slots(pascal) + 1; slot <= MOST_FILES; slot++) {
        struct pascal_file file = {0};
        span_put(SPAN(file.entry), 0, pascal_slot(pascal, slot));

        if (!looks_deleted(pascal, &file))
            continue;
        if (is_stale_copy(pascal, &file) || repeats_earlier_slot(pascal, slot))
            continue;
        if (!add_remnant(volume, &file, remains))
            return false;
    }
    return true;
}
