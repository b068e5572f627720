/* Finding a volume, and reading as much of its directory tree as can be trusted. */
#include "fs/prodos/prodos.h"
#include <strings.h>

/* The entry that lies across the two sectors of a block. */
enum { MIDDLE_SLOT = 6 };

/* A folder that shows a scar, and has fewer whole entries than its header counts. */
struct suspect {
    struct node *folder;
    struct node *torn; /* a file that has lost the end of its entry, or NULL */
    uint32_t missing;
    bool is_scarred;
};

struct loader {
    struct volume *volume;
    uint8_t visited[(MOST_BLOCKS + 1) / 8];
    bool has_area;
    struct buffer suspects;
    size_t entries_left; /* every real file has a block, so no real disk has more files */
};

bool prodos_probe(struct device *device)
{
    uint8_t block[BLOCK_SIZE];
    if (!device_read(device, block_offset(VOLUME_DIRECTORY_BLOCK), SPAN(block)))
        return false;
    struct span header = entry_in(SPAN(block), 0);
    unsigned per_block = get_u8(header, HEADER_ENTRIES_PER_BLOCK);
    bool linked_first = get_le16(SPAN(block), DIRECTORY_PREVIOUS) == 0;
    return storage_of(header) == VOLUME_HEADER && stored_name(header).size > 0 &&
           get_u8(header, HEADER_ENTRY_SIZE) == ENTRY_SIZE &&
           (linked_first || (per_block == ENTRIES_PER_BLOCK && prodos_name_is_legal(header)));
}

/* A block that does not link back is trusted only if it looks like part of this directory. */
static bool continues_directory(struct loader *loader, uint32_t number, struct span block,
                                uint32_t previous)
{
    uint8_t other[BLOCK_SIZE];
    uint32_t back = get_le16(block, DIRECTORY_PREVIOUS);
    if (storage_of(entry_in(block, 0)) >= SUBDIRECTORY_HEADER)
        return false;
    if (back == previous)
        return true;
    if (prodos_read_block(loader->volume, back, SPAN(other)) &&
        get_le16(SPAN(other), DIRECTORY_NEXT) == number)
        return false;
    bool any = false;
    for (size_t slot = 0; slot < ENTRIES_PER_BLOCK; slot++) {
        struct span entry = entry_in(block, slot);
        if (storage_of(entry) != DELETED && !prodos_name_is_legal(entry))
            return false;
        any |= storage_of(entry) != DELETED;
    }
    /* An empty block could be anything, unless it is the next one and in use. */
    return any || (number == previous + 1 && number != prodos_of(loader->volume)->bitmap_block &&
                   !prodos_is_free(loader->volume, number) && back != 0);
}

static bool starts_directory(const struct node *folder, struct span block)
{
    return folder->fixed || storage_of(entry_in(block, 0)) == SUBDIRECTORY_HEADER;
}

/* Whether the second sector is blank, though an entry runs into it. */
static bool is_torn(struct span block)
{
    return get_u8(entry_in(block, MIDDLE_SLOT), ENTRY_NAME) &&
           span_is_zero(span_from(block, SECTOR_SIZE));
}

/* Whether there is more to a directory than the chain that ends at block `last`. */
static bool ends_early(const struct node *folder, uint32_t last)
{
    uint8_t link[2];
    if (!folder->fixed)
        return folder->entry.blocks > folder->entry.place.directory_blocks;
    if (last + 1 >= prodos_of(folder->volume)->bitmap_block)
        return false;
    return prodos_read_block(folder->volume, last + 1, SPAN(link)) &&
           get_le16(SPAN(link), DIRECTORY_PREVIOUS) == last;
}

static bool load_entries(struct loader *loader, struct suspect *suspect, uint32_t number,
                         struct span block)
{
    struct node *folder = suspect->folder;
    suspect->is_scarred |= is_torn(block) || span_is_zero(span_slice(block, 0, SECTOR_SIZE));

    uint32_t position = folder->entry.place.directory_blocks++ * ENTRIES_PER_BLOCK;
    for (uint32_t slot = position ? 0 : 1; slot < ENTRIES_PER_BLOCK; slot++) {
        struct place place = {.location = location_of(number, slot), .position = position + slot};
        if (storage_of(entry_in(block, slot)) == DELETED)
            continue;
        loader->entries_left -= loader->entries_left > 0;
        struct node *node = volume_add_node(folder, place);
        if (!node)
            return false;
        if (slot == MIDDLE_SLOT && is_torn(block))
            suspect->torn = node;
    }
    return true;
}

static bool load_directory(struct loader *loader, struct node *folder, uint32_t key)
{
    uint8_t bytes[BLOCK_SIZE];
    struct span block = SPAN(bytes);
    struct suspect suspect = {.folder = folder};
    uint32_t previous = 0;
    uint32_t counted = 0;
    folder->entry.place.free_block = key;
    folder->broken = key == 0;
    for (uint32_t number = key; number; number = get_le16(block, DIRECTORY_NEXT)) {
        folder->broken = get_bit(SPAN(loader->visited), number) || !loader->entries_left ||
                         !prodos_read_block(loader->volume, number, block) ||
                         !(previous ? continues_directory(loader, number, block, previous)
                                    : starts_directory(folder, block));
        if (folder->broken)
            break;
        put_bit(SPAN(loader->visited), number, true);
        if (!previous)
            counted = get_le16(entry_in(block, 0), HEADER_FILE_COUNT);
        if (!load_entries(loader, &suspect, number, block))
            return false;
        previous = number;
    }

    uint32_t whole = (uint32_t)node_child_count(folder) - (suspect.torn != NULL);
    if (folder->broken || counted <= whole)
        return true;

    suspect.missing = counted - whole;
    if (suspect.is_scarred || ends_early(folder, previous))
        BUFFER_PUSH(&loader->suspects, suspect);
    return buffer_check(&loader->suspects, folder->volume->error);
}

/* Every file has a block, so entries that were lost leave at least as many with no owner. */
static void judge_suspects(const struct loader *loader)
{
    for (size_t i = 0; i < BUFFER_COUNT(&loader->suspects, struct suspect); i++) {
        const struct suspect *suspect = &BUFFER_ITEMS(&loader->suspects, struct suspect)[i];
        uint32_t orphaned = suspect->missing - (suspect->torn && suspect->missing > 1);
        if (prodos_unowned_blocks(loader->volume) < orphaned)
            continue;

        suspect->folder->broken = true;
        if (suspect->torn)
            suspect->torn->broken = true;
    }
}

static bool load_subfolders(struct loader *loader, struct node *parent, unsigned depth)
{
    for (size_t i = 0; i < node_child_count(parent); i++) {
        struct node *node = node_child(parent, i);
        uint32_t key;
        if (!node->is_folder)
            continue;
        if (!prodos_key_block(node, &key))
            return false;
        if (node->entry.storage_type == PASCAL_AREA) {
            /* ProDOS has one area, in the root. Volumes could otherwise be shown without end. */
            node->fixed = node->sealed = true;
            node->broken = loader->has_area;
            if (!loader->has_area && !prodos_load_pascal_area(node, key, node->entry.blocks))
                return false;
            loader->has_area = true;
        } else if (depth == DEEPEST_FOLDER) {
            node->broken = true;
        } else if (!load_directory(loader, node, key) ||
                   !load_subfolders(loader, node, depth + 1)) {
            return false;
        }
    }
    return true;
}

static bool load_tree(struct volume *volume)
{
    struct loader loader = {.volume = volume,
                            .entries_left = prodos_of(volume)->total_blocks + 1024};
    bool ok = load_directory(&loader, volume->root, VOLUME_DIRECTORY_BLOCK) &&
              load_subfolders(&loader, volume->root, 0);
    if (ok)
        judge_suspects(&loader);

    buffer_free(&loader.suspects);
    return ok;
}

bool prodos_load(struct volume *volume)
{
    struct prodos *prodos = prodos_of(volume);
    struct node *root = volume->root;
    uint8_t bytes[ENTRY_SIZE];
    struct span header = SPAN(bytes);
    if (!device_read(volume->device, location_of(VOLUME_DIRECTORY_BLOCK, 0), header))
        return false;

    /* 32 MB images claim 0 blocks, as 65,536 does not fit the field. */
    prodos->total_blocks = get_le16(header, VOLUME_BLOCKS);
    if (prodos->total_blocks <= VOLUME_DIRECTORY_BLOCK)
        prodos->total_blocks = (uint32_t)MIN(volume->device->size / BLOCK_SIZE, MOST_BLOCKS);
    prodos->bitmap_block = get_le16(header, VOLUME_BITMAP);
    prodos_load_bitmap(volume);
    volume->size = block_offset(prodos->total_blocks);
    volume->name = prodos_shown_name(header);
    root->entry.metadata.created = prodos_get_date(header, ENTRY_CREATED);
    root->entry.metadata.modified =
        MAX(prodos_get_date(header, VOLUME_MODIFIED), root->entry.metadata.created);
    return load_tree(volume);
}
