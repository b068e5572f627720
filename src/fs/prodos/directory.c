/* Adding, moving and removing directory entries. */
#include "fs/prodos/prodos.h"

bool prodos_key_block(const struct node *folder, uint32_t *key)
{
    uint8_t entry[ENTRY_SIZE];
    *key = VOLUME_DIRECTORY_BLOCK;
    if (folder == folder->volume->root)
        return true;
    if (!device_read(folder->volume->device, folder->entry.place.location, SPAN(entry)))
        return false;
    *key = get_le16(SPAN(entry), ENTRY_KEY);
    return true;
}

static bool put_word(struct volume *volume, uint64_t offset, size_t value)
{
    uint8_t word[2];
    put_le16(SPAN(word), 0, value);
    return device_write(volume->device, offset, SPAN(word));
}

/* Counted from the tree, because the count that was there is often wrong. */
static bool set_file_count(const struct node *folder, size_t count)
{
    uint32_t key;
    return prodos_key_block(folder, &key) &&
           put_word(folder->volume, location_of(key, 0) + HEADER_FILE_COUNT, count);
}

/* Adds a block after `last`. */
static bool grow(struct node *folder, uint32_t last, uint32_t *added)
{
    struct volume *volume = folder->volume;
    uint8_t block[BLOCK_SIZE] = {0};
    struct prodos_file file;
    if (folder == volume->root)
        return fail(volume->error, ENOSPC,
                    "the root directory is full, at %zu entries; use a folder",
                    node_child_count(folder));
    put_le16(SPAN(block), DIRECTORY_PREVIOUS, last);
    if (!prodos_allocate(volume, added) || !prodos_write_block(volume, *added, SPAN(block)) ||
        !put_word(volume, block_offset(last) + DIRECTORY_NEXT, *added) ||
        !prodos_file_load(folder, &file))
        return false;
    uint32_t blocks = ++folder->entry.place.directory_blocks;
    put_le16(SPAN(file.entry), ENTRY_BLOCKS, blocks);
    put_le24(SPAN(file.entry), ENTRY_EOF, block_offset(blocks));
    return prodos_file_save(&file) && node_refresh(folder);
}

/* The first free entry, as ProDOS itself would choose. */
static bool find_slot(struct node *folder, struct place *found)
{
    struct place *hint = &folder->entry.place;
    uint8_t block[BLOCK_SIZE];
    for (;; hint->free_position += ENTRIES_PER_BLOCK) {
        if (!prodos_read_block(folder->volume, hint->free_block, SPAN(block)))
            return false;
        for (uint32_t slot = 0; slot < ENTRIES_PER_BLOCK; slot++) {
            if (storage_of(entry_in(SPAN(block), slot)) == DELETED) {
                found->location = location_of(hint->free_block, slot);
                found->position = hint->free_position + slot;
                return true;
            }
        }
        uint32_t next = get_le16(SPAN(block), DIRECTORY_NEXT);
        if (!next && !grow(folder, hint->free_block, &next))
            return false;
        hint->free_block = next;
    }
}

static bool vacate(struct node *folder, const struct place *place)
{
    struct place *hint = &folder->entry.place;
    if (place->position < hint->free_position) {
        hint->free_block = place->location / BLOCK_SIZE;
        hint->free_position = place->position - slot_at(place->location);
    }
    uint8_t deleted = 0; /* the name's length must go too */
    return device_write(folder->volume->device, place->location, span_of(&deleted, 1));
}

void prodos_init_header(struct span header, unsigned storage)
{
    set_storage(header, storage);
    put_u8(header, HEADER_MIN_VERSION, 0);
    put_u8(header, HEADER_ENTRY_SIZE, ENTRY_SIZE);
    put_u8(header, HEADER_ENTRIES_PER_BLOCK, ENTRIES_PER_BLOCK);
    if (storage == SUBDIRECTORY_HEADER &&
        get_u8(header, HEADER_SIGNATURE) != SUBDIRECTORY_SIGNATURE + 1)
        put_u8(header, HEADER_SIGNATURE, SUBDIRECTORY_SIGNATURE);
}

void prodos_link_header(struct span header, struct span entry, uint32_t location)
{
    if (!span_equal(stored_name(header), stored_name(entry))) {
        put_u8(header, 0, SUBDIRECTORY_HEADER << 4 | stored_name(entry).size);
        span_put(header, ENTRY_NAME, span_slice(entry, ENTRY_NAME, NAME_LIMIT));
    }
    put_le16(header, HEADER_PARENT_BLOCK, location / BLOCK_SIZE);
    put_u8(header, HEADER_PARENT_ENTRY, slot_at(location) + 1);
    put_u8(header, HEADER_PARENT_ENTRY_SIZE, ENTRY_SIZE);
}

bool prodos_new_directory(struct prodos_file *file)
{
    uint8_t block[BLOCK_SIZE] = {0};
    struct span entry = SPAN(file->entry);
    struct span header = entry_in(SPAN(block), 0);
    uint32_t key;
    if (!prodos_allocate(file->volume, &key))
        return false;
    put_u8(entry, ENTRY_TYPE, PRODOS_DIR);
    put_le16(entry, ENTRY_KEY, key);
    put_le16(entry, ENTRY_BLOCKS, 1);
    put_le24(entry, ENTRY_EOF, BLOCK_SIZE);
    prodos_init_header(header, SUBDIRECTORY_HEADER);
    prodos_link_header(header, entry, file->location);
    prodos_put_date(header, ENTRY_CREATED, volume_now(file->volume));
    put_u8(header, ENTRY_ACCESS, HEADER_ACCESS);
    return prodos_write_block(file->volume, key, SPAN(block));
}

/* Points an entry at the directory that it is in, and names it. */
static bool enter(struct prodos_file *file, const struct node *folder, struct span name)
{
    uint32_t key;
    if (!prodos_key_block(folder, &key))
        return false;
    put_le16(SPAN(file->entry), ENTRY_HEADER, key);
    prodos_put_name(SPAN(file->entry), name, file->volume->options->uppercase);
    return true;
}

/* Only an AppleWorks file can show a space, and a copy gets its name before its type. */
static uint16_t spaces_in(struct span name)
{
    unsigned spaces = 0;
    for (size_t i = 0; i < name.size; i++)
        spaces |= (name.data[i] == ' ' ? 1U : 0) << i;
    return (uint16_t)spaces;
}

bool prodos_create(struct node *node, struct node *folder, struct span name)
{
    struct place *place = &node->entry.place;
    if (!find_slot(folder, place))
        return false;
    struct prodos_file file = {.volume = node->volume,
                               .location = place->location,
                               .forks = {{.storage = SEEDLING}},
                               .fork_count = node->is_folder ? 0 : 1};
    struct span entry = SPAN(file.entry);
    set_storage(entry, node->is_folder ? SUBDIRECTORY : SEEDLING);
    put_u8(entry, ENTRY_ACCESS, ACCESS_DEFAULT);
    place->spaces = spaces_in(name);
    if (!enter(&file, folder, name) ||
        !(node->is_folder ? prodos_new_directory(&file)
                          : prodos_fork_fill(file.volume, file.forks, true)))
        return false;
    if (node->is_folder) {
        place->directory_blocks = 1;
        place->free_block = get_le16(entry, ENTRY_KEY);
    }
    return prodos_file_save(&file) && set_file_count(folder, node_child_count(folder) + 1);
}

static bool relink_directory(struct prodos_file *file)
{
    uint8_t header[ENTRY_SIZE];
    uint32_t location = location_of(get_le16(SPAN(file->entry), ENTRY_KEY), 0);
    if (!device_read(file->volume->device, location, SPAN(header)))
        return false;
    prodos_link_header(SPAN(header), SPAN(file->entry), file->location);
    return device_write(file->volume->device, location, SPAN(header));
}

bool prodos_move(struct node *node, struct node *folder, struct span name,
                 const struct place *vacated)
{
    struct node *origin = node->parent;
    struct place *place = &node->entry.place;
    struct prodos_file file;
    if (!prodos_file_load(node, &file))
        return false;

    /* A file that replaces another takes its place in the order, which decides what boots. */
    if (vacated || folder != origin) {
        if (!vacate(origin, place) || (!vacated && !find_slot(folder, place)))
            return false;
        if (vacated) {
            place->location = vacated->location;
            place->position = vacated->position;
        }
        file.location = place->location;
    }
    if (folder != origin && (!set_file_count(origin, node_child_count(origin) - 1) ||
                             !set_file_count(folder, node_child_count(folder) + 1)))
        return false;
    place->spaces = spaces_in(name);
    /* A file with a temporary name is a copy, which has been given its access and its aux type. */
    struct disk_name old = prodos_shown_name(SPAN(file.entry));
    if (!node->alias)
        prodos_file_mark_changed(&file);
    if (!span_equal(name, name_span(&old)) &&
        !(node->alias && get_le16(SPAN(file.entry), ENTRY_CASE)))
        prodos_put_appleworks_case(SPAN(file.entry), name, file.volume->options->uppercase);
    if (!enter(&file, folder, name) || (node->is_folder && !relink_directory(&file)))
        return false;
    bool loses_holes =
        file.fork_count && !file.volume->options->no_sparse && !prodos_file_may_be_sparse(&file);
    return (!loses_holes || prodos_fork_fill(file.volume, file.forks, false)) &&
           prodos_file_save(&file);
}

static bool relocate(struct node *node, struct prodos_file *file, struct place to)
{
    if (!tree_save(node->volume->tree, node))
        return false;
    node->entry.place.location = file->location = to.location;
    node->entry.place.position = to.position;
    return device_write(file->volume->device, file->location, SPAN(file->entry)) &&
           (node->entry.storage_type != SUBDIRECTORY || relink_directory(file));
}

bool prodos_move_to_top(struct node *node)
{
    struct node *folder = node->parent;
    struct place hole = node->entry.place;
    struct prodos_file moved;
    struct prodos_file other;
    uint32_t key;
    if (!prodos_file_load(node, &moved) || !prodos_key_block(folder, &key))
        return false;
    /* Unless the first entry is free, those above it each move down by one. */
    node_sort_children(folder);
    bool is_free = node_child(folder, 0)->entry.place.position > 1;
    for (size_t i = node->index; !is_free && i-- > 0;) {
        struct node *above = node_child(folder, i);
        struct place left = above->entry.place;
        if (!prodos_file_load(above, &other) || !relocate(above, &other, hole))
            return false;
        hole = left;
    }
    return vacate(folder, &hole) &&
           relocate(node, &moved, (struct place){.location = location_of(key, 1), .position = 1});
}

static bool free_directory(const struct node *folder)
{
    struct volume *volume = folder->volume;
    uint8_t block[BLOCK_SIZE];
    uint32_t number;
    if (!prodos_key_block(folder, &number))
        return false;
    for (uint32_t i = 0; i < folder->entry.place.directory_blocks; i++) {
        if (!prodos_read_block(volume, number, SPAN(block)))
            return false;
        prodos_set_free(volume, number, true);
        number = get_le16(SPAN(block), DIRECTORY_NEXT);
    }
    return true;
}

bool prodos_remove(struct node *node)
{
    struct node *folder = node->parent;
    struct prodos_file file;
    return prodos_file_load(node, &file) &&
           (node->is_folder ? free_directory(node) : prodos_file_free(&file)) &&
           vacate(folder, &node->entry.place) &&
           set_file_count(folder, node_child_count(folder) - 1);
}
