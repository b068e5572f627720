/* Filling an empty volume from another. Entries and blocks go over as they are stored, and only
 * the pointers change, so nothing depends on our understanding a name, a date or a type. */
#include "fs/prodos/prodos.h"

/* Takes the next `count` blocks. They are in one run, since nothing is freed here. */
static bool allocate_run(struct volume *volume, uint32_t count, uint32_t *first)
{
    for (uint32_t i = 0; i < count; i++) {
        uint32_t block;
        if (!prodos_allocate(volume, &block))
            return false;
        if (i == 0)
            *first = block;
    }
    return true;
}

/* ---- Files ---- */

static bool copy_block(struct volume *volume, struct volume *source, unsigned level,
                       uint32_t *pointer);

/* Copies all that an index block leads to, and makes it point to the copies. */
static bool copy_children(struct volume *volume, struct volume *source, unsigned level,
                          struct span index)
{
    for (uint32_t slot = 0; slot < pointers_at(level); slot++) {
        uint32_t child = get_pointer(index, slot);
        if (!copy_block(volume, source, level - 1, &child))
            return false;
        put_pointer(index, slot, child);
    }
    return true;
}

/* Copies a block and all under it, and makes `*pointer` that of the copy. A hole stays one. */
static bool copy_block(struct volume *volume, struct volume *source, unsigned level,
                       uint32_t *pointer)
{
    uint8_t block[BLOCK_SIZE];
    if (!*pointer)
        return true;

    if (!prodos_read_block(source, *pointer, SPAN(block)))
        return false;
    if (!prodos_allocate(volume, pointer))
        return false;

    if (level > SEEDLING && !copy_children(volume, source, level, SPAN(block)))
        return false;
    return prodos_write_block(volume, *pointer, SPAN(block));
}

static bool copy_forks(struct prodos_file *file, struct volume *source)
{
    if (is_extended(file)) {
        uint32_t key;
        if (!prodos_allocate(file->volume, &key))
            return false;
        put_le16(SPAN(file->entry), ENTRY_KEY, key);
    }

    for (size_t i = 0; i < file->fork_count; i++) {
        struct prodos_fork *fork = &file->forks[i];
        if (!is_fork_storage(fork->storage))
            return fail(source->error, EIO, "a fork has the unknown storage type %u",
                        fork->storage);
        if (!copy_block(file->volume, source, fork->storage, &fork->key))
            return false;
    }
    return true;
}

/* ---- Directories ---- */

static bool read_header(const struct node *folder, struct span header)
{
    uint32_t key;
    if (!prodos_key_block(folder, &key))
        return false;
    return device_read(folder->volume->device, location_of(key, 0), header);
}

/* Writes a chain of `count` blocks from `key` on, with a header and no entries. */
static bool write_directory(struct volume *volume, uint32_t key, uint32_t count, struct span header)
{
    for (uint32_t i = 0; i < count; i++) {
        uint8_t bytes[BLOCK_SIZE] = {0};
        struct span block = SPAN(bytes);

        if (i == 0)
            span_put(entry_in(block, 0), 0, header);
        else
            put_le16(block, DIRECTORY_PREVIOUS, key + i - 1);
        if (i + 1 < count)
            put_le16(block, DIRECTORY_NEXT, key + i + 1);

        if (!prodos_write_block(volume, key + i, block))
            return false;
    }
    return true;
}

static bool copy_entries(struct volume *volume, struct node *folder, uint32_t key);

static bool copy_folder(struct prodos_file *file, struct node *folder)
{
    uint8_t header[ENTRY_SIZE];
    if (!read_header(folder, SPAN(header)))
        return false;
    put_le16(SPAN(header), HEADER_PARENT_BLOCK, file->location / BLOCK_SIZE);

    uint32_t count = folder->entry.place.directory_blocks;
    uint32_t key = 0;
    if (!allocate_run(file->volume, count, &key))
        return false;
    put_le16(SPAN(file->entry), ENTRY_KEY, key);

    if (!write_directory(file->volume, key, count, SPAN(header)))
        return false;
    return copy_entries(file->volume, folder, key);
}

static bool copy_content(struct prodos_file *file, struct node *node)
{
    if (node->entry.storage_type == PASCAL_AREA)
        return prodos_copy_pascal_area(file, node->volume);
    if (node->is_folder)
        return copy_folder(file, node);
    return copy_forks(file, node->volume);
}

/* Gives a node the slot that it had, in the directory that starts at `key`. */
static bool copy_entry(struct volume *volume, struct node *node, uint32_t key)
{
    struct prodos_file file;
    if (!prodos_file_load(node, &file))
        return false;

    uint32_t position = node->entry.place.position;
    file.volume = volume;
    file.location = location_of(key + position / ENTRIES_PER_BLOCK, position % ENTRIES_PER_BLOCK);
    put_le16(SPAN(file.entry), ENTRY_HEADER, key);

    if (!copy_content(&file, node))
        return false;
    return prodos_file_save(&file);
}

static bool copy_entries(struct volume *volume, struct node *folder, uint32_t key)
{
    node_sort_children(folder);
    for (size_t i = 0; i < node_child_count(folder); i++)
        if (!copy_entry(volume, node_child(folder, i), key))
            return false;
    return true;
}

/* ---- The volume ---- */

/* Makes the root longer, by moving the bitmap that follows it. */
static bool lengthen_root(struct volume *volume, uint32_t extra)
{
    struct prodos *prodos = prodos_of(volume);
    uint32_t first;
    if (!allocate_run(volume, extra, &first))
        return false;

    prodos->bitmap_block += extra;
    prodos->dirty_bitmap_parts = (1U << prodos_bitmap_blocks(prodos->total_blocks)) - 1;
    return true;
}

bool prodos_take_all(struct volume *volume, struct volume *source)
{
    const struct prodos *prodos = prodos_of(volume);
    uint32_t formatted = volume->root->entry.place.directory_blocks;
    uint32_t root_blocks = MAX(formatted, source->root->entry.place.directory_blocks);
    if (!volume_begin_change(volume))
        return false;
    if (!lengthen_root(volume, root_blocks - formatted))
        return false;

    uint8_t header[ENTRY_SIZE];
    if (!read_header(source->root, SPAN(header)))
        return false;
    put_le16(SPAN(header), VOLUME_BITMAP, prodos->bitmap_block);
    put_le16(SPAN(header), VOLUME_BLOCKS, prodos->total_blocks);

    if (!write_directory(volume, VOLUME_DIRECTORY_BLOCK, root_blocks, SPAN(header)))
        return false;
    return copy_entries(volume, source->root, VOLUME_DIRECTORY_BLOCK);
}
