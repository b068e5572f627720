/* The directory, which is held in memory as a sorted list of files and is written whole. */
#include "fs/pascal/pascal.h"

#include <assert.h>

struct pascal_file *pascal_file_of(const struct node *node)
{
    struct pascal *pascal = pascal_of(node->volume);

    size_t i = 0;
    while (i + 1 < pascal->count && pascal->files[i].key != node->entry.place.location)
        i++;
    return &pascal->files[i];
}

struct node *pascal_node_of(const struct volume *volume, const struct pascal_file *file)
{
    for (size_t i = 0; i < node_child_count(volume->root); i++) {
        struct node *node = node_child(volume->root, i);
        if (node->entry.place.location == file->key)
            return node;
    }
    return NULL;
}

struct span pascal_slot(const struct pascal *pascal, size_t slot)
{
    return span_slice(SPAN(pascal->directory), slot * ENTRY_SIZE, ENTRY_SIZE);
}

size_t pascal_counted_slots(const struct pascal *pascal)
{
    return MIN(get_le16(pascal_slot(pascal, 0), HEADER_FILE_COUNT), MOST_FILES);
}

/* Apple's System Utilities delete a file by zeroing its entry where it stands. */
bool pascal_slot_is_used(struct span entry)
{
    return get_u8(entry, ENTRY_NAME) > 0 || get_le16(entry, ENTRY_END) > 0;
}

struct pascal_file *pascal_add_file(struct pascal *pascal)
{
    assert(pascal->count < MOST_FILES);
    struct pascal_file *file = &pascal->files[pascal->count];

    pascal->count++;
    pascal->last_key++;
    *file = (struct pascal_file){.key = pascal->last_key};
    return file;
}

static bool comes_before(const struct pascal_file *a, const struct pascal_file *b)
{
    if (start_of(a) != start_of(b))
        return start_of(a) < start_of(b);

    /* A file of no blocks comes before the one that starts where it does. */
    return length_of(a) == 0 && length_of(b) > 0;
}

void pascal_sort(struct pascal *pascal)
{
    for (size_t i = 1; i < pascal->count; i++) {
        struct pascal_file file = pascal->files[i];

        size_t at = i;
        while (at > 0 && comes_before(&file, &pascal->files[at - 1])) {
            pascal->files[at] = pascal->files[at - 1];
            at--;
        }
        pascal->files[at] = file;
    }
}

struct metadata pascal_metadata_of(const struct pascal_file *file)
{
    return (struct metadata){
        .known = KNOWN_PASCAL_TYPE | KNOWN_MODIFIED,
        .pascal_type = (uint8_t)type_of(file),
        .created = NO_DATE,
        .modified = pascal_get_date(SPAN(file->entry), ENTRY_DATE),
    };
}

bool pascal_describe(struct node *node, struct disk_name *name)
{
    const struct pascal_file *file = pascal_file_of(node);
    struct span entry = SPAN(file->entry);

    *name = name_of(get_counted(entry, ENTRY_NAME, NAME_LIMIT));
    node->misnamed = !pascal_name_is_legal(entry);
    node->broken = start_of(file) < pascal_of(node->volume)->first_block || !has_place(file);

    node->entry.metadata = pascal_metadata_of(file);
    node->entry.size[DATA_FORK] = pascal_size_of(file);
    node->entry.blocks = length_of(file);
    node->entry.place.position = start_of(file);
    return true;
}

bool pascal_create(struct node *node, struct node *folder, struct span name)
{
    (void)folder;
    static const uint8_t zeros[BLOCK_SIZE];
    struct volume *volume = node->volume;
    struct pascal *pascal = pascal_of(volume);
    if (pascal->count == MOST_FILES)
        return fail(volume->error, ENOSPC, "the directory is full, at %d files", MOST_FILES);

    struct pascal_file *file = pascal_add_file(pascal);
    node->entry.place.location = file->key;
    pascal_put_name(SPAN(file->entry), NAME_LIMIT, name);
    if (!pascal_make_room(volume, file, 1))
        return false;

    file = pascal_file_of(node); /* the files have been sorted */
    return device_write(volume->device, block_offset(start_of(file)), SPAN(zeros));
}

bool pascal_update(struct node *node, const struct metadata *given)
{
    struct span entry = SPAN(pascal_file_of(node)->entry);
    struct metadata change = metadata_derive(given, KNOWN_PASCAL_TYPE);

    if (change.known & KNOWN_PASCAL_TYPE) {
        unsigned other_bits = get_u8(entry, ENTRY_TYPE) & ~(unsigned)TYPE_MASK;
        put_u8(entry, ENTRY_TYPE, other_bits | (change.pascal_type & TYPE_MASK));
    }
    if (change.known & KNOWN_MODIFIED)
        pascal_put_date(entry, ENTRY_DATE, change.modified);
    return true;
}

bool pascal_move(struct node *node, struct node *folder, struct span name,
                 const struct place *vacated)
{
    (void)folder;
    (void)vacated;

    pascal_put_name(SPAN(pascal_file_of(node)->entry), NAME_LIMIT, name);
    return true;
}

bool pascal_remove(struct node *node)
{
    struct pascal *pascal = pascal_of(node->volume);
    struct pascal_file *file = pascal_file_of(node);
    assert(pascal->count > 0 && file->key == node->entry.place.location);

    size_t following = pascal->count - (size_t)(file - pascal->files) - 1;
    memmove(file, file + 1, following * sizeof *file);
    pascal->count--;
    return true;
}

/* Packs the files into the first slots, and clears those that they no longer need. */
static void fill_slots(struct pascal *pascal)
{
    size_t old_count = pascal_counted_slots(pascal);

    for (size_t i = 0; i < pascal->count; i++)
        span_put(pascal_slot(pascal, i + 1), 0, SPAN(pascal->files[i].entry));
    for (size_t i = pascal->count; i < old_count; i++)
        span_clear(pascal_slot(pascal, i + 1));

    put_le16(pascal_slot(pascal, 0), HEADER_FILE_COUNT, pascal->count);
}

bool pascal_flush(struct volume *volume)
{
    struct pascal *pascal = pascal_of(volume);
    fill_slots(pascal);

    /* The duplicate, if there is one, follows the directory. */
    for (uint32_t block = DIRECTORY_BLOCK; block < pascal->first_block; block += DIRECTORY_BLOCKS)
        if (!device_write(volume->device, block_offset(block), SPAN(pascal->directory)))
            return false;
    return true;
}
