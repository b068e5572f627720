/* Recognising directory blocks by their looks alone, and by them a volume that has no header. */
#include "fs/prodos/search.h"

enum { LAST_STRAY_ROOT_BLOCK = 32 };

size_t stray_name_length(struct span entry)
{
    if (stored_name(entry).size)
        return prodos_name_is_legal(entry) ? stored_name(entry).size : 0;
    if (storage_of(entry) != DELETED)
        return 0;

    for (size_t length = 0; length < NAME_LIMIT; length++) {
        uint8_t byte = get_u8(entry, ENTRY_NAME + length);
        bool is_stored_so = byte != ' ' && byte <= 'Z';
        if (!is_stored_so || !prodos_allows(byte, length))
            return length;
    }
    return NAME_LIMIT;
}

bool stray_is_entry(struct span entry, uint32_t total_blocks)
{
    unsigned storage = storage_of(entry);
    if (storage > TREE && storage != EXTENDED && storage != SUBDIRECTORY)
        return false;

    uint32_t key = get_le16(entry, ENTRY_KEY);
    if (key <= VOLUME_DIRECTORY_BLOCK || key >= total_blocks)
        return false;

    uint32_t blocks = get_le16(entry, ENTRY_BLOCKS);
    if (blocks == 0 || blocks >= total_blocks)
        return false;
    return stray_name_length(entry) > 0;
}

bool stray_has_header(struct span block)
{
    struct span header = entry_in(block, 0);
    if (storage_of(header) != SUBDIRECTORY_HEADER && storage_of(header) != DELETED)
        return false;
    if (get_le16(block, DIRECTORY_PREVIOUS) != 0)
        return false;
    return get_u8(header, HEADER_ENTRY_SIZE) == ENTRY_SIZE && stray_name_length(header) > 0;
}

static bool has_entry_of(struct span block, uint32_t directory, uint32_t total_blocks)
{
    for (size_t slot = 1; slot < ENTRIES_PER_BLOCK; slot++) {
        struct span entry = entry_in(block, slot);
        if (get_le16(entry, ENTRY_HEADER) == directory && stray_is_entry(entry, total_blocks))
            return true;
    }
    return false;
}

uint32_t stray_directory_of(struct span block, uint32_t number, uint32_t total_blocks)
{
    if (stray_has_header(block))
        return has_entry_of(block, number, total_blocks) ? number : 0;

    uint32_t previous = get_le16(block, DIRECTORY_PREVIOUS);
    if (previous < VOLUME_DIRECTORY_BLOCK || previous >= total_blocks)
        return 0;

    struct span first = entry_in(block, 0);
    uint32_t directory = get_le16(first, ENTRY_HEADER);
    if (directory == number || directory >= total_blocks || !stray_is_entry(first, total_blocks))
        return 0;
    if (directory > VOLUME_DIRECTORY_BLOCK)
        return directory;

    bool lies_where_roots_do = number <= LAST_STRAY_ROOT_BLOCK && previous + 1 == number;
    return directory == VOLUME_DIRECTORY_BLOCK && lies_where_roots_do ? directory : 0;
}

/* ---- A volume with no header ---- */

static uint32_t blocks_of(const struct device *device)
{
    return (uint32_t)MIN(device->size / BLOCK_SIZE, MOST_BLOCKS);
}

/* ProDOS takes a file's index block just after its first data block. */
static bool has_usual_index(struct device *device, struct span entry)
{
    uint8_t index[BLOCK_SIZE];
    uint32_t key = get_le16(entry, ENTRY_KEY);

    if (storage_of(entry) != SAPLING || !device_read(device, block_offset(key), SPAN(index)))
        return false;
    return get_pointer(SPAN(index), 0) + 1 == key;
}

/* Index blocks count too, since a few entries may look the same in the wrong sector order. */
static unsigned weigh_block(struct device *device, struct span block, uint32_t directory)
{
    unsigned weight = 0;

    for (size_t slot = 0; slot < ENTRIES_PER_BLOCK; slot++) {
        struct span entry = entry_in(block, slot);
        if (get_le16(entry, ENTRY_HEADER) != directory || !stray_is_entry(entry, blocks_of(device)))
            continue;
        weight += has_usual_index(device, entry) ? 2 : 1;
    }
    return weight;
}

unsigned prodos_weigh_wreck(struct device *device)
{
    unsigned weight = 0;

    for (uint32_t number = VOLUME_DIRECTORY_BLOCK + 1; number < blocks_of(device); number++) {
        uint8_t block[BLOCK_SIZE];
        if (!device_read(device, block_offset(number), SPAN(block)))
            continue;

        uint32_t directory = stray_directory_of(SPAN(block), number, blocks_of(device));
        if (directory == number || directory == VOLUME_DIRECTORY_BLOCK)
            weight += weigh_block(device, SPAN(block), directory);
    }
    return weight;
}

bool prodos_load_wreck(struct volume *volume)
{
    prodos_of(volume)->total_blocks = blocks_of(volume->device);
    volume->size = block_offset(blocks_of(volume->device));
    volume->name = name_of(SPAN_OF_TEXT("UNTITLED"));
    volume->root->entry.metadata.created = NO_DATE;
    volume->root->entry.metadata.modified = NO_DATE;
    return true;
}
