/* Finding a volume, and reading as much of its directory tree as can be trusted. */
#include "fs/prodos/prodos.h"

enum {
    MIDDLE_SLOT = 6,      /* the entry that lies across the two sectors of a block */
    SPARE_ENTRIES = 1024, /* that are loaded beyond one for each block */
};

/* A folder that shows a sign of damage, and has fewer whole entries than its header counts. */
struct suspect {
    struct node *folder;
    struct node *torn; /* a file that has lost the end of its entry, or NULL */
    uint32_t missing;
    bool has_wiped_sector;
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
    if (storage_of(header) != VOLUME_HEADER || stored_name(header).size == 0)
        return false;
    if (get_u8(header, HEADER_ENTRY_SIZE) != ENTRY_SIZE)
        return false;
    if (get_le16(SPAN(block), DIRECTORY_PREVIOUS) == 0)
        return true;

    /* With a wrong back link, it takes more to be sure. */
    return get_u8(header, HEADER_ENTRIES_PER_BLOCK) == ENTRIES_PER_BLOCK &&
           prodos_name_is_legal(header);
}

/* ---- Which blocks are a directory's ---- */

static bool links_forward_to(struct volume *volume, uint32_t from, uint32_t to)
{
    uint8_t block[BLOCK_SIZE];
    if (!prodos_read_block(volume, from, SPAN(block)))
        return false;
    return get_le16(SPAN(block), DIRECTORY_NEXT) == to;
}

static bool has_entries(struct span block)
{
    for (size_t slot = 0; slot < ENTRIES_PER_BLOCK; slot++)
        if (storage_of(entry_in(block, slot)) != DELETED)
            return true;
    return false;
}

static bool has_only_legal_names(struct span block)
{
    for (size_t slot = 0; slot < ENTRIES_PER_BLOCK; slot++) {
        struct span entry = entry_in(block, slot);
        if (storage_of(entry) != DELETED && !prodos_name_is_legal(entry))
            return false;
    }
    return true;
}

/* A block that does not link back is trusted only if it looks like part of this directory. */
static bool continues_directory(struct volume *volume, uint32_t number, struct span block,
                                uint32_t previous)
{
    bool has_header = storage_of(entry_in(block, 0)) >= SUBDIRECTORY_HEADER;
    if (has_header)
        return false;

    uint32_t back = get_le16(block, DIRECTORY_PREVIOUS);
    if (back == previous)
        return true;
    if (links_forward_to(volume, back, number))
        return false; /* it is part of another chain */
    if (has_entries(block))
        return has_only_legal_names(block);

    /* An empty block could be anything, unless it is the next one and in use. */
    if (number != previous + 1 || back == 0)
        return false;
    return number != prodos_of(volume)->bitmap_block && !prodos_is_free(volume, number);
}

/* Reads the block that follows `previous` in a directory, or with 0 the first. Returns whether it
 * can be trusted. */
static bool read_trusted_block(struct loader *loader, const struct node *folder, uint32_t number,
                               uint32_t previous, struct span block)
{
    if (get_bit(SPAN(loader->visited), number) || !loader->entries_left)
        return false;
    if (!prodos_read_block(loader->volume, number, block))
        return false;

    if (previous)
        return continues_directory(loader->volume, number, block, previous);
    return folder->fixed || storage_of(entry_in(block, 0)) == SUBDIRECTORY_HEADER;
}

/* ---- Whether it has lost entries ---- */

/* Whether the second sector is blank, though an entry runs into it. */
static bool is_torn(struct span block)
{
    return get_u8(entry_in(block, MIDDLE_SLOT), ENTRY_NAME) &&
           span_is_zero(span_from(block, SECTOR_SIZE));
}

static bool has_wiped_sector(struct span block)
{
    return is_torn(block) || span_is_zero(span_slice(block, 0, SECTOR_SIZE));
}

/* Whether there is more to a directory than the chain that ends at block `last`. */
static bool ends_early(const struct node *folder, uint32_t last)
{
    if (!folder->fixed)
        return folder->entry.blocks > folder->entry.place.directory_blocks;

    /* The root has no entry to count its blocks, but they run on towards the bitmap. */
    if (last + 1 >= prodos_of(folder->volume)->bitmap_block)
        return false;

    uint8_t link[2];
    if (!prodos_read_block(folder->volume, last + 1, SPAN(link)))
        return false;
    return get_le16(SPAN(link), DIRECTORY_PREVIOUS) == last;
}

/* Keeps a folder for judge_suspects(), if it has fewer whole entries than were `counted` and there
 * is a sign of where they went. Its chain ends at block `last`. */
static bool note_if_suspect(struct loader *loader, struct suspect suspect, uint32_t counted,
                            uint32_t last)
{
    uint32_t whole = (uint32_t)node_child_count(suspect.folder);
    if (suspect.torn)
        whole--;
    if (counted <= whole)
        return true;

    suspect.missing = counted - whole;
    if (suspect.has_wiped_sector || ends_early(suspect.folder, last))
        BUFFER_PUSH(&loader->suspects, suspect);
    return buffer_check(&loader->suspects, loader->volume->error);
}

/* Every file has a block, so entries that were lost leave at least as many with no owner. */
static void judge_suspects(const struct loader *loader)
{
    for (size_t i = 0; i < BUFFER_COUNT(&loader->suspects, struct suspect); i++) {
        const struct suspect *suspect = &BUFFER_ITEMS(&loader->suspects, struct suspect)[i];

        /* A torn entry may still lead to its blocks. */
        uint32_t orphaned = suspect->missing;
        if (suspect->torn && orphaned > 1)
            orphaned--;
        if (prodos_unowned_blocks(loader->volume) < orphaned)
            continue;

        suspect->folder->broken = true;
        if (suspect->torn)
            suspect->torn->broken = true;
    }
}

/* ---- The tree ---- */

static bool load_entries(struct loader *loader, struct suspect *suspect, uint32_t number,
                         struct span block)
{
    struct node *folder = suspect->folder;
    uint32_t position = folder->entry.place.directory_blocks * ENTRIES_PER_BLOCK;
    uint32_t first_slot = position == 0 ? 1 : 0; /* after the header */

    folder->entry.place.directory_blocks++;
    if (has_wiped_sector(block))
        suspect->has_wiped_sector = true;

    for (uint32_t slot = first_slot; slot < ENTRIES_PER_BLOCK; slot++) {
        if (storage_of(entry_in(block, slot)) == DELETED)
            continue;
        if (loader->entries_left > 0)
            loader->entries_left--;

        struct place place = {.location = location_of(number, slot), .position = position + slot};
        struct node *node = volume_add_node(folder, place);
        if (!node)
            return false;
        if (slot == MIDDLE_SLOT && is_torn(block))
            suspect->torn = node;
    }
    return true;
}

/* A chain that cannot be followed to its end marks the folder as broken, and is no failure. */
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
        if (!read_trusted_block(loader, folder, number, previous, block)) {
            folder->broken = true;
            break;
        }
        put_bit(SPAN(loader->visited), number, true);

        if (!previous)
            counted = get_le16(entry_in(block, 0), HEADER_FILE_COUNT);
        if (!load_entries(loader, &suspect, number, block))
            return false;
        previous = number;
    }

    if (folder->broken)
        return true;
    return note_if_suspect(loader, suspect, counted, previous);
}

static bool load_area(struct loader *loader, struct node *area, uint32_t key)
{
    area->fixed = true;
    area->sealed = true;

    /* ProDOS has one area, in the root. Volumes could otherwise be shown without end. */
    if (loader->has_area) {
        area->broken = true;
        return true;
    }

    loader->has_area = true;
    return prodos_load_pascal_area(area, key, area->entry.blocks);
}

static bool load_subfolders(struct loader *loader, struct node *parent, unsigned depth);

/* `depth` is that of its parent. */
static bool load_folder(struct loader *loader, struct node *folder, unsigned depth)
{
    uint32_t key;
    if (!prodos_key_block(folder, &key))
        return false;

    if (folder->entry.storage_type == PASCAL_AREA)
        return load_area(loader, folder, key);
    if (depth == DEEPEST_FOLDER) {
        folder->broken = true;
        return true;
    }

    if (!load_directory(loader, folder, key))
        return false;
    return load_subfolders(loader, folder, depth + 1);
}

static bool load_subfolders(struct loader *loader, struct node *parent, unsigned depth)
{
    for (size_t i = 0; i < node_child_count(parent); i++) {
        struct node *node = node_child(parent, i);
        if (node->is_folder && !load_folder(loader, node, depth))
            return false;
    }
    return true;
}

static bool load_tree(struct loader *loader)
{
    struct node *root = loader->volume->root;

    if (!load_directory(loader, root, VOLUME_DIRECTORY_BLOCK))
        return false;
    if (!load_subfolders(loader, root, 0))
        return false;

    judge_suspects(loader);
    return true;
}

static void describe_volume(struct volume *volume, struct span header)
{
    struct prodos *prodos = prodos_of(volume);

    /* 32 MB images claim 0 blocks, as 65,536 does not fit the field. */
    prodos->total_blocks = get_le16(header, VOLUME_BLOCKS);
    if (prodos->total_blocks <= VOLUME_DIRECTORY_BLOCK)
        prodos->total_blocks = (uint32_t)MIN(volume->device->size / BLOCK_SIZE, MOST_BLOCKS);
    prodos->bitmap_block = get_le16(header, VOLUME_BITMAP);

    volume->size = block_offset(prodos->total_blocks);
    volume->name = prodos_shown_name(header);

    wall_time created = prodos_get_date(header, ENTRY_CREATED);
    wall_time modified = prodos_get_date(header, VOLUME_MODIFIED);
    volume->root->entry.metadata.created = created;
    volume->root->entry.metadata.modified = MAX(modified, created);
}

bool prodos_load(struct volume *volume)
{
    uint8_t header[ENTRY_SIZE];
    if (!device_read(volume->device, location_of(VOLUME_DIRECTORY_BLOCK, 0), SPAN(header)))
        return false;

    describe_volume(volume, SPAN(header));
    prodos_load_bitmap(volume);

    struct loader loader = {.volume = volume,
                            .entries_left = prodos_of(volume)->total_blocks + SPARE_ENTRIES};
    bool ok = load_tree(&loader);
    buffer_free(&loader.suspects);
    return ok;
}
