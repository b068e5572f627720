/* Adding, moving and removing directory entries. */
#include "fs/prodos/prodos.h"

#include <assert.h>

/* Of the first entry after a directory's header. */
enum { TOP_POSITION = 1 };

/* Deleting clears only the byte with the storage type and the name's length. */
enum { DELETED_BYTES = 1 };

/* ---- A directory's header ---- */

bool prodos_key_block(const struct node *folder, uint32_t *key)
{
    *key = VOLUME_DIRECTORY_BLOCK;
    if (folder == folder->volume->root)
        return true;

    uint8_t entry[ENTRY_SIZE];
    if (!device_read(folder->volume->device, folder->entry.place.location, SPAN(entry)))
        return false;

    *key = get_le16(SPAN(entry), ENTRY_KEY);
    return true;
}

/* Callers count from the tree, because the count that was there is often wrong. */
static bool set_file_count(const struct node *folder, size_t count)
{
    uint32_t key;
    if (!prodos_key_block(folder, &key))
        return false;
    return prodos_write_word(folder->volume, location_of(key, 0) + HEADER_FILE_COUNT, count);
}

void prodos_init_header(struct span header, unsigned storage)
{
    set_storage(header, storage);
    put_u8(header, HEADER_MIN_VERSION, 0);
    put_u8(header, HEADER_ENTRY_SIZE, ENTRY_SIZE);
    put_u8(header, HEADER_ENTRIES_PER_BLOCK, ENTRIES_PER_BLOCK);

    bool is_from_gs_os = get_u8(header, HEADER_SIGNATURE) == GS_OS_SUBDIRECTORY_SIGNATURE;
    if (storage == SUBDIRECTORY_HEADER && !is_from_gs_os)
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

/* Brings a folder's header up to date, after its entry has moved or been renamed. */
static bool relink_directory(struct prodos_file *file)
{
    uint8_t header[ENTRY_SIZE];
    uint32_t location = location_of(get_le16(SPAN(file->entry), ENTRY_KEY), 0);
    if (!device_read(file->volume->device, location, SPAN(header)))
        return false;

    prodos_link_header(SPAN(header), SPAN(file->entry), file->location);
    return device_write(file->volume->device, location, SPAN(header));
}

/* ---- Its slots ---- */

/* Adds a block after `last`. */
static bool grow(struct node *folder, uint32_t last, uint32_t *added)
{
    struct volume *volume = folder->volume;
    if (folder == volume->root)
        return fail(volume->error, ENOSPC,
                    "the root directory is full, at %zu entries; use a folder",
                    node_child_count(folder));

    uint8_t block[BLOCK_SIZE] = {0};
    put_le16(SPAN(block), DIRECTORY_PREVIOUS, last);
    if (!prodos_allocate(volume, added))
        return false;
    if (!prodos_write_block(volume, *added, SPAN(block)))
        return false;
    if (!prodos_write_word(volume, block_offset(last) + DIRECTORY_NEXT, *added))
        return false;

    struct prodos_file file;
    if (!prodos_file_load(folder, &file))
        return false;

    struct place *place = &folder->entry.place;
    place->directory_blocks++;
    put_le16(SPAN(file.entry), ENTRY_BLOCKS, place->directory_blocks);
    put_le24(SPAN(file.entry), ENTRY_EOF, block_offset(place->directory_blocks));
    if (!prodos_file_save(&file))
        return false;
    return node_refresh(folder);
}

/* The first free entry, as ProDOS itself would choose. A full directory grows. */
static bool find_slot(struct node *folder, struct place *found)
{
    struct place *hint = &folder->entry.place;
    uint8_t block[BLOCK_SIZE];

    for (;;) {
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
        hint->free_position += ENTRIES_PER_BLOCK;
    }
}

/* Clears the first `count` bytes of an entry or a header. */
static bool clear_entry(struct volume *volume, uint32_t location, size_t count)
{
    uint8_t zeros[ENTRY_SIZE] = {0};
    return device_write(volume->device, location, span_slice(SPAN(zeros), 0, count));
}

/* Clears `count` bytes of an entry, so that find_slot() may give it out again. One that has moved
 * is cleared whole, or it would pass for a deleted file. */
static bool vacate(struct node *folder, const struct place *place, size_t count)
{
    struct place *hint = &folder->entry.place;
    if (place->position < hint->free_position) {
        hint->free_block = place->location / BLOCK_SIZE;
        hint->free_position = place->position - slot_at(place->location);
    }

    return clear_entry(folder->volume, place->location, count);
}

/* ---- Creating ---- */

bool prodos_new_directory(struct prodos_file *file)
{
    uint32_t key;
    if (!prodos_allocate(file->volume, &key))
        return false;

    struct span entry = SPAN(file->entry);
    put_u8(entry, ENTRY_TYPE, PRODOS_DIR);
    put_le16(entry, ENTRY_KEY, key);
    put_le16(entry, ENTRY_BLOCKS, 1);
    put_le24(entry, ENTRY_EOF, BLOCK_SIZE);

    uint8_t block[BLOCK_SIZE] = {0};
    struct span header = entry_in(SPAN(block), 0);
    prodos_init_header(header, SUBDIRECTORY_HEADER);
    prodos_link_header(header, entry, file->location);
    prodos_put_date(header, ENTRY_CREATED, volume_now(file->volume));
    put_u8(header, ENTRY_ACCESS, HEADER_ACCESS);
    return prodos_write_block(file->volume, key, SPAN(block));
}

static bool set_folder_and_name(struct prodos_file *file, const struct node *folder,
                                struct span name)
{
    uint32_t key;
    if (!prodos_key_block(folder, &key))
        return false;

    put_le16(SPAN(file->entry), ENTRY_HEADER, key);
    prodos_put_name(SPAN(file->entry), name, file->volume->options->uppercase);
    return true;
}

/* A bit for each space, from the lowest. They are remembered because only an AppleWorks file can
 * show a space, and a copy gets its name before its type. */
static uint16_t spaces_in(struct span name)
{
    unsigned spaces = 0;

    for (size_t i = 0; i < name.size; i++)
        if (name.data[i] == ' ')
            spaces |= 1U << i;
    return (uint16_t)spaces;
}

static bool start_folder(struct prodos_file *file, struct place *place)
{
    if (!prodos_new_directory(file))
        return false;

    place->directory_blocks = 1;
    place->free_block = get_le16(SPAN(file->entry), ENTRY_KEY);
    return true;
}

static bool start_file(struct prodos_file *file)
{
    file->forks[DATA_FORK].storage = SEEDLING;
    file->fork_count = 1;
    return prodos_fork_fill(file->volume, &file->forks[DATA_FORK], true);
}

bool prodos_create(struct node *node, struct node *folder, struct span name)
{
    struct place *place = &node->entry.place;
    if (!find_slot(folder, place))
        return false;
    place->spaces = spaces_in(name);

    struct prodos_file file = {.volume = node->volume, .location = place->location};
    set_storage(SPAN(file.entry), node->is_folder ? SUBDIRECTORY : SEEDLING);
    put_u8(SPAN(file.entry), ENTRY_ACCESS, ACCESS_DEFAULT);
    if (!set_folder_and_name(&file, folder, name))
        return false;

    bool is_started = node->is_folder ? start_folder(&file, place) : start_file(&file);
    if (!is_started)
        return false;

    if (!prodos_file_save(&file))
        return false;
    return set_file_count(folder, node_child_count(folder) + 1);
}

/* ---- Moving ---- */

/* Gives a node the slot that it is to have in `folder`. A mere rename keeps the one it has. */
static bool change_slot(struct node *node, struct node *folder, const struct place *vacated)
{
    struct place *place = &node->entry.place;
    if (!vacated && folder == node->parent)
        return true;

    if (!vacate(node->parent, place, ENTRY_SIZE))
        return false;
    if (!vacated)
        return find_slot(folder, place);

    /* A file that replaces another takes its place in the order, which decides what boots. */
    place->location = vacated->location;
    place->position = vacated->position;
    return true;
}

static bool count_move(const struct node *from, const struct node *to)
{
    if (from == to)
        return true;

    if (!set_file_count(from, node_child_count(from) - 1))
        return false;
    return set_file_count(to, node_child_count(to) + 1);
}

/* A file with a temporary name is a copy, which has been given its access and its aux type. */
static void update_access_and_aux_type(const struct node *node, struct prodos_file *file,
                                       struct span name)
{
    struct span entry = SPAN(file->entry);
    if (!node->alias)
        prodos_file_mark_changed(file);

    struct disk_name old = prodos_shown_name(entry);
    bool is_renamed = !span_equal(name, name_span(&old));
    bool keeps_aux_type = node->alias && get_le16(entry, ENTRY_CASE) != 0;
    if (is_renamed && !keeps_aux_type)
        prodos_put_appleworks_case(entry, name, file->volume->options->uppercase);
}

/* Fills the holes of a file whose name alone forbids them. */
static bool fill_forbidden_holes(struct prodos_file *file)
{
    if (!file->fork_count || file->volume->options->no_sparse)
        return true;
    if (prodos_file_may_be_sparse(file))
        return true;
    return prodos_fork_fill(file->volume, &file->forks[DATA_FORK], false);
}

bool prodos_move(struct node *node, struct node *folder, struct span name,
                 const struct place *vacated)
{
    struct prodos_file file;
    if (!prodos_file_load(node, &file))
        return false;

    if (!change_slot(node, folder, vacated))
        return false;
    if (!count_move(node->parent, folder))
        return false;
    file.location = node->entry.place.location;

    node->entry.place.spaces = spaces_in(name);
    update_access_and_aux_type(node, &file, name);
    if (!set_folder_and_name(&file, folder, name))
        return false;

    if (node->is_folder && !relink_directory(&file))
        return false;
    if (!fill_forbidden_holes(&file))
        return false;
    return prodos_file_save(&file);
}

/* Writes an entry to another slot of its directory, and leaves the old slot as it is. */
static bool relocate(struct node *node, struct prodos_file *file, struct place to)
{
    if (!tree_save(node->volume->tree, node))
        return false;
    node->entry.place.location = to.location;
    node->entry.place.position = to.position;

    file->location = to.location;
    if (!device_write(file->volume->device, file->location, SPAN(file->entry)))
        return false;

    return node->entry.storage_type == SUBDIRECTORY ? relink_directory(file) : true;
}

/* Moves each entry above `node` down by one. `unused` is the slot that nothing has: at first the
 * node's own, and in the end the topmost. */
static bool shift_down_to(const struct node *node, struct place *unused)
{
    for (size_t i = node->index; i > 0; i--) {
        struct node *above = node_child(node->parent, i - 1);
        struct place left = above->entry.place;
        struct prodos_file file;

        if (!prodos_file_load(above, &file))
            return false;
        if (!relocate(above, &file, *unused))
            return false;
        *unused = left;
    }
    return true;
}

bool prodos_move_to_top(struct node *node)
{
    struct node *folder = node->parent;
    struct prodos_file file;
    uint32_t key;
    if (!prodos_file_load(node, &file))
        return false;
    if (!prodos_key_block(folder, &key))
        return false;

    node_sort_children(folder);
    struct place unused = node->entry.place;
    bool top_is_taken = node_child(folder, 0)->entry.place.position <= TOP_POSITION;
    if (top_is_taken && !shift_down_to(node, &unused))
        return false;
    if (!vacate(folder, &unused, ENTRY_SIZE))
        return false;

    struct place top = {.location = location_of(key, TOP_POSITION), .position = TOP_POSITION};
    return relocate(node, &file, top);
}

/* ---- Removing ---- */

static bool free_directory(const struct node *folder)
{
    uint32_t number;
    if (!prodos_key_block(folder, &number))
        return false;
    if (!clear_entry(folder->volume, location_of(number, 0), DELETED_BYTES))
        return false;

    for (uint32_t i = 0; i < folder->entry.place.directory_blocks; i++) {
        uint8_t block[BLOCK_SIZE];
        if (!prodos_read_block(folder->volume, number, SPAN(block)))
            return false;

        prodos_set_free(folder->volume, number, true);
        number = get_le16(SPAN(block), DIRECTORY_NEXT);
    }
    return true;
}

bool prodos_remove(struct node *node)
{
    struct node *folder = node->parent;
    struct prodos_file file;
    if (!prodos_file_load(node, &file))
        return false;

    bool is_freed = node->is_folder ? free_directory(node) : prodos_file_free(&file);
    if (!is_freed)
        return false;

    assert(node_child_count(folder) > 0); /* the tree has the node until we return */
    if (!vacate(folder, &node->entry.place, DELETED_BYTES))
        return false;
    return set_file_count(folder, node_child_count(folder) - 1);
}
