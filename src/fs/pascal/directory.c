#include "fs/pascal/pascal.h"

#include "base/charset.h"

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
    for (size_t i = 0; i < node_child_count(volume->root); i++)
        if (node_child(volume->root, i)->entry.place.location == file->key)
            return node_child(volume->root, i);
    return NULL;
}

struct span pascal_slot(const struct pascal *pascal, size_t slot)
{
    return span_slice(SPAN(pascal->directory), slot * ENTRY_SIZE, ENTRY_SIZE);
}

/* Apple's System Utilities delete a file by zeroing its entry where it stands. */
bool pascal_slot_is_used(struct span entry)
{
    return get_u8(entry, ENTRY_NAME) > 0 || get_le16(entry, ENTRY_END) > 0;
}

/* A file of no blocks comes before the one that starts where it does. */
static uint32_t rank_of(const struct pascal_file *file)
{
    return start_of(file) * 2 + (length_of(file) > 0);
}

void pascal_sort(struct pascal *pascal)
{
    for (size_t i = 1; i < pascal->count; i++) {
        struct pascal_file file = pascal->files[i];
        size_t at = i;
        for (; at > 0 && rank_of(&pascal->files[at - 1]) > rank_of(&file); at--)
            pascal->files[at] = pascal->files[at - 1];
        pascal->files[at] = file;
    }
}

/* The Filer gives the rest of the printable characters meanings of its own. */
bool pascal_allows(uint8_t byte, size_t index)
{
    (void)index;
    return byte > ' ' && byte <= '~' && !strchr("$=?,[#:", byte);
}

void pascal_put_name(struct span entry, size_t limit, struct span name)
{
    put_counted(entry, ENTRY_NAME, limit, name);
    for (size_t i = 0; i < name.size; i++)
        put_u8(entry, ENTRY_NAME + 1 + i, ascii_upper(name.data[i]));
}

static wall_time get_date(struct span entry, size_t at)
{
    unsigned word = get_le16(entry, at);
    if (word >> 9 >= UNFINISHED_YEAR)
        return NO_DATE;
    return date_from_calendar((struct calendar){
        .year = date_full_year(word >> 9), .month = word & 15, .day = word >> 4 & 31});
}

void pascal_put_date(struct span entry, size_t at, wall_time date)
{
    struct calendar c = {0};
    if (date != NO_DATE)
        c = date_to_calendar(date, FIRST_SHORT_YEAR, LAST_SHORT_YEAR);
    put_le16(entry, at, c.year % 100 << 9 | c.day << 4 | c.month);
}

bool pascal_probe(struct device *device)
{
    uint8_t bytes[ENTRY_SIZE];
    struct span header = SPAN(bytes);
    if (!device_read(device, block_offset(DIRECTORY_BLOCK), header))
        return false;
    unsigned end = get_le16(header, ENTRY_END);
    unsigned name_length = get_u8(header, ENTRY_NAME);
    return get_le16(header, ENTRY_START) == 0 &&
           (end == DIRECTORY_END || end == DUPLICATE_DIRECTORY_END) &&
           (get_u8(header, ENTRY_TYPE) & TYPE_MASK) == 0 && name_length >= 1 &&
           name_length <= VOLUME_NAME_LIMIT && get_u8(header, ENTRY_NAME + 1) >= ' ' &&
           get_le16(header, HEADER_BLOCKS) >= end;
}

/* Takes the duplicate directory in place of the first, if it has the same header and is whole. */
static void try_duplicate(struct volume *volume)
{
    struct pascal *pascal = pascal_of(volume);
    struct pascal second = *pascal;
    if (pascal->first_block != DUPLICATE_DIRECTORY_END)
        return;
    if (!device_read(volume->device, block_offset(DIRECTORY_END), SPAN(second.directory)))
        return;
    if (!span_equal(pascal_slot(&second, 0), pascal_slot(pascal, 0)))
        return;
    if (pascal_has_lost_entries(&second))
        return;

    *pascal = second;
    pascal->relies_on_duplicate = true;
}

static bool load_slot(struct volume *volume, size_t slot)
{
    struct pascal *pascal = pascal_of(volume);
    uint64_t offset = block_offset(DIRECTORY_BLOCK) + slot * ENTRY_SIZE;
    if (!pascal->relies_on_duplicate && !device_holds(volume->device, offset, ENTRY_SIZE)) {
        volume->root->broken = true;
        return true;
    }

    enum slot_state state = pascal_slot_state(pascal, slot);
    volume->root->broken |= state == SLOT_LOST || state == SLOT_TORN;
    if (state == SLOT_LOST || state == SLOT_DELETED)
        return true;

    struct pascal_file *file = &pascal->files[pascal->count++];
    span_put(SPAN(file->entry), 0, pascal_slot(pascal, slot));
    file->key = ++pascal->last_key;

    struct node *node = volume_add_node(volume->root, (struct place){.location = file->key});
    if (!node)
        return false;
    node->broken |= state == SLOT_TORN;
    return true;
}

bool pascal_load(struct volume *volume)
{
    struct pascal *pascal = pascal_of(volume);
    struct span header = pascal_slot(pascal, 0);
    /* A block of the directory that cannot be read hides only its own entries. */
    for (size_t i = 0; i < DIRECTORY_BLOCKS; i++) {
        struct span block = span_slice(SPAN(pascal->directory), block_offset(i), BLOCK_SIZE);
        if (!device_read(volume->device, block_offset(DIRECTORY_BLOCK + i), block))
            span_clear(block);
    }
    if (span_is_zero(header) && !device_read(volume->device, block_offset(DIRECTORY_BLOCK), header))
        return false;
    pascal->first_block = get_le16(header, ENTRY_END);
    pascal->total_blocks = get_le16(header, HEADER_BLOCKS);
    volume->size = block_offset(pascal->total_blocks);
    volume->name = name_of(get_counted(header, ENTRY_NAME, VOLUME_NAME_LIMIT));
    volume->root->entry.metadata.modified = get_date(header, HEADER_DATE);

    if (pascal_has_lost_entries(pascal))
        try_duplicate(volume);

    size_t slots = get_le16(header, HEADER_FILE_COUNT);
    for (size_t slot = 1; slot <= MIN(slots, MOST_FILES); slot++)
        if (!load_slot(volume, slot))
            return false;
    pascal_sort(pascal);
    return true;
}

bool pascal_describe(struct node *node, struct disk_name *name)
{
    const struct pascal_file *file = pascal_file_of(node);
    struct span entry = SPAN(file->entry);
    *name = name_of(get_counted(entry, ENTRY_NAME, NAME_LIMIT));
    node->misnamed = name->length == 0 || name->length != get_u8(entry, ENTRY_NAME);
    for (size_t i = 0; i < name->length; i++)
        node->misnamed |= name->bytes[i] <= ' ' || name->bytes[i] > '~' ||
                          name->bytes[i] != ascii_upper(name->bytes[i]);
    node->broken = start_of(file) < pascal_of(node->volume)->first_block || !has_place(file);
    node->entry.metadata = (struct metadata){.known = KNOWN_PASCAL_TYPE | KNOWN_MODIFIED,
                                             .pascal_type = (uint8_t)type_of(file),
                                             .created = NO_DATE,
                                             .modified = get_date(entry, ENTRY_DATE)};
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
    struct pascal_file *file = &pascal->files[pascal->count++];
    *file = (struct pascal_file){.key = ++pascal->last_key};
    node->entry.place.location = file->key;
    pascal_put_name(SPAN(file->entry), NAME_LIMIT, name);
    return pascal_make_room(volume, file, 1) &&
           device_write(volume->device, block_offset(start_of(pascal_file_of(node))), SPAN(zeros));
}

bool pascal_update(struct node *node, const struct metadata *given)
{
    struct span entry = SPAN(pascal_file_of(node)->entry);
    struct metadata change = metadata_derive(given, KNOWN_PASCAL_TYPE);
    if (change.known & KNOWN_PASCAL_TYPE)
        put_u8(entry, ENTRY_TYPE,
               (get_u8(entry, ENTRY_TYPE) & ~(unsigned)TYPE_MASK) |
                   (change.pascal_type & TYPE_MASK));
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
    pascal->count--;
    memmove(file, file + 1, (size_t)(pascal->files + pascal->count - file) * sizeof *file);
    return true;
}

bool pascal_flush(struct volume *volume)
{
    struct pascal *pascal = pascal_of(volume);
    struct span header = pascal_slot(pascal, 0);
    size_t old_count = get_le16(header, HEADER_FILE_COUNT);
    for (size_t i = 0; i < pascal->count; i++)
        span_put(pascal_slot(pascal, i + 1), 0, SPAN(pascal->files[i].entry));
    for (size_t i = pascal->count; i < MIN(old_count, MOST_FILES); i++)
        span_clear(pascal_slot(pascal, i + 1));
    put_le16(header, HEADER_FILE_COUNT, pascal->count);

    /* The duplicate, if there is one, follows the directory. */
    for (uint32_t block = DIRECTORY_BLOCK; block < pascal->first_block; block += DIRECTORY_BLOCKS)
        if (!device_write(volume->device, block_offset(block), SPAN(pascal->directory)))
            return false;
    return true;
}
