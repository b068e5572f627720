/* The search for deleted and lost files: first every directory, live or not, then their entries. */
#include "fs/prodos/search.h"

#include <stdlib.h>

enum {
    BOOT_BLOCKS = 2,
    WORK_PER_BLOCK = 64,
    SPARE_ENTRIES = 1024, /* that are shown beyond one for each block */
    LOST_FOLDER = 0,      /* the folder that stands for lost+found */
};

struct folder {
    struct whereabouts place; /* of its files. Zeroed until its remnant has been added */
    struct remnant remnant;
    size_t parent;
    unsigned depth;
};

/* A block of a directory. */
struct listing {
    uint32_t block;
    uint32_t key; /* the directory's first block */
    size_t folder;
    bool is_live;
};

/* A directory block that was found by its looks. */
struct stray {
    uint32_t block, key;
};

/* ---- Folders and their blocks ---- */

static struct folder *folder_at(const struct search *search, size_t index)
{
    return &BUFFER_ITEMS(&search->folders, struct folder)[index];
}

static size_t listing_count(const struct search *search)
{
    return BUFFER_COUNT(&search->listings, struct listing);
}

static struct listing listing_at(const struct search *search, size_t index)
{
    return BUFFER_ITEMS(&search->listings, struct listing)[index];
}

/* Without memory it gives another folder, and the search fails in the end. */
static size_t add_folder(struct search *search, struct folder folder)
{
    BUFFER_PUSH(&search->folders, folder);
    return BUFFER_COUNT(&search->folders, struct folder) - 1;
}

/* Adds the folder to the remains when it is first needed, so that no empty stray is shown. */
static struct whereabouts place_of(struct search *search, size_t index)
{
    struct folder *folder = folder_at(search, index);
    if (index == LOST_FOLDER || folder->place.live || folder->place.remnant)
        return folder->place;

    folder->remnant.folder = place_of(search, folder->parent);
    folder->place.remnant = remains_add(search->remains, &folder->remnant, NULL);
    return folder->place;
}

static bool read_unowned(struct search *search, uint32_t number, struct span block)
{
    if (number >= search->total_blocks || search->blocks[number].is_owned)
        return false;
    return prodos_read_block(search->volume, number, block);
}

/* Adds a block that is no live directory's, and those after it that link back. */
static void add_chain(struct search *search, struct listing listing)
{
    uint8_t block[BLOCK_SIZE];
    uint32_t previous = 0;

    while (read_unowned(search, listing.block, SPAN(block))) {
        if (previous && get_le16(SPAN(block), DIRECTORY_PREVIOUS) != previous)
            return;

        search->blocks[listing.block].is_owned = true;
        BUFFER_PUSH(&search->listings, listing);
        previous = listing.block;
        listing.block = get_le16(SPAN(block), DIRECTORY_NEXT);
    }
}

/* ---- What is live ---- */

static void own_range(struct search *search, uint32_t first, uint32_t count)
{
    for (uint32_t block = first; block < MIN(first + count, search->total_blocks); block++)
        search->blocks[block].is_owned = true;
}

static void own_directory(struct search *search, struct node *node, uint32_t key)
{
    size_t folder = add_folder(search, (struct folder){.place.live = node});
    struct listing listing = {.block = key, .key = key, .folder = folder, .is_live = true};

    search->blocks[key].starts_folder = true;
    own_range(search, key, 1);

    for (uint32_t i = 0; i < node->entry.place.directory_blocks; i++) {
        uint8_t block[BLOCK_SIZE];
        if (!prodos_read_block(search->volume, listing.block, SPAN(block)))
            return;

        own_range(search, listing.block, 1);
        BUFFER_PUSH(&search->listings, listing);
        listing.block = get_le16(SPAN(block), DIRECTORY_NEXT);
    }
}

static void own_node(struct search *search, struct node *node)
{
    struct prodos_file file;
    if (!prodos_file_load(node, &file))
        return;

    uint32_t key = get_le16(SPAN(file.entry), ENTRY_KEY);
    if (key >= search->total_blocks)
        return;
    search->blocks[key].entry = file.location;

    if (!node->is_folder)
        search_own_file(search, &file);
    else if (node->entry.storage_type == SUBDIRECTORY)
        own_directory(search, node, key);
    else if (node_child_count(node))
        own_range(search, key, node->entry.blocks); /* the Pascal area */
}

static void own_all(struct search *search)
{
    struct volume *volume = search->volume;
    const struct prodos *prodos = prodos_of(volume);

    own_range(search, 0, BOOT_BLOCKS);
    if (prodos->has_bitmap)
        own_range(search, prodos->bitmap_block, prodos_bitmap_blocks(search->total_blocks));
    own_directory(search, volume->root, VOLUME_DIRECTORY_BLOCK);

    FOR_EACH_NODE (node, volume->root)
        if (node->volume == volume && node != volume->root)
            own_node(search, node);
}

/* ---- Which entries are shown ---- */

static bool agree(struct span entry, struct span other, size_t from, size_t to)
{
    return span_equal(span_slice(entry, from, to - from), span_slice(other, from, to - from));
}

static struct span name_in(struct span entry)
{
    return span_slice(entry, ENTRY_NAME, stray_name_length(entry));
}

/* Moving a file or sorting a directory leaves a copy of an entry, with the same key block. */
static bool is_stale_copy(struct search *search, struct span entry)
{
    uint8_t bytes[ENTRY_SIZE];
    struct span other = SPAN(bytes);
    uint32_t location = search->blocks[get_le16(entry, ENTRY_KEY)].entry;
    if (!location || !device_read(search->volume->device, location, other))
        return false;

    bool has_same_name = span_equal(name_in(entry), name_in(other));
    bool has_same_content = agree(entry, other, ENTRY_TYPE, ENTRY_CASE) &&
                            agree(entry, other, ENTRY_MODIFIED, ENTRY_HEADER);
    if (storage_of(other) == DELETED)
        return has_same_name && has_same_content && agree(entry, other, ENTRY_HEADER, ENTRY_SIZE);
    return has_same_content || (has_same_name && agree(entry, other, ENTRY_CREATED, ENTRY_CASE));
}

/* Some programs leave the pointer to the header wrong. In a live directory, a name with nothing
 * after it makes up for that. */
static bool belongs_in(struct listing listing, struct span entry)
{
    if (get_le16(entry, ENTRY_HEADER) == listing.key)
        return true;

    size_t length = stray_name_length(entry);
    struct span padding = span_slice(entry, ENTRY_NAME + length, NAME_LIMIT - length);
    bool has_likely_header = get_le16(entry, ENTRY_HEADER) <= listing.block;
    return listing.is_live && has_likely_header && span_is_zero(padding);
}

enum entry_kind { FOLDER_ENTRY, LOST_FILE_ENTRY, DELETED_FILE_ENTRY };

static enum entry_kind kind_of(struct span entry)
{
    if (storage_of(entry) == DELETED)
        return get_u8(entry, ENTRY_TYPE) == PRODOS_DIR ? FOLDER_ENTRY : DELETED_FILE_ENTRY;
    return storage_of(entry) == SUBDIRECTORY ? FOLDER_ENTRY : LOST_FILE_ENTRY;
}

static bool is_remnant(struct search *search, struct listing listing, struct span entry)
{
    if (listing.is_live && storage_of(entry) != DELETED)
        return false;
    if (!stray_is_entry(entry, search->total_blocks) || !belongs_in(listing, entry))
        return false;
    return !is_stale_copy(search, entry);
}

/* ---- Adding them ---- */

static struct folder describe_folder(struct search *search, struct span entry, size_t parent)
{
    struct prodos_file file = {.volume = search->volume};
    span_put(SPAN(file.entry), 0, entry);

    struct folder folder = {.remnant = search_describe(&file),
                            .parent = parent,
                            .depth = folder_at(search, parent)->depth + 1};
    folder.remnant.is_folder = true;
    return folder;
}

/* Whether the entry's key block is still its own, and not that of a later folder. */
static bool has_directory(struct search *search, struct span entry, uint32_t location)
{
    uint8_t block[BLOCK_SIZE];
    if (!read_unowned(search, get_le16(entry, ENTRY_KEY), SPAN(block)))
        return false;
    if (!stray_has_header(SPAN(block)))
        return false;

    struct span header = entry_in(SPAN(block), 0);
    bool links_back = get_le16(header, HEADER_PARENT_BLOCK) == location / BLOCK_SIZE &&
                      get_u8(header, HEADER_PARENT_ENTRY) == slot_at(location) + 1;
    return links_back || span_equal(name_in(header), name_in(entry));
}

static void add_subfolder(struct search *search, struct span entry, uint32_t location,
                          size_t parent)
{
    uint32_t key = get_le16(entry, ENTRY_KEY);
    struct folder folder = describe_folder(search, entry, parent);
    if (folder.depth > DEEPEST_FOLDER)
        return;

    folder.remnant.is_overwritten = !has_directory(search, entry, location);
    size_t index = add_folder(search, folder);
    place_of(search, index);

    search->blocks[key].starts_folder = true;
    if (!folder.remnant.is_overwritten)
        add_chain(search, (struct listing){.block = key, .key = key, .folder = index});
}

static void add_entries_of(struct search *search, struct listing listing, enum entry_kind kind)
{
    uint8_t block[BLOCK_SIZE];
    if (!prodos_read_block(search->volume, listing.block, SPAN(block)))
        return;

    uint32_t first_slot = listing.block == listing.key ? 1 : 0; /* after the header */
    for (uint32_t slot = first_slot; slot < ENTRIES_PER_BLOCK && search->entries_left; slot++) {
        struct span entry = entry_in(SPAN(block), slot);
        if (kind_of(entry) != kind || !is_remnant(search, listing, entry))
            continue;
        search->entries_left--;

        uint32_t location = location_of(listing.block, slot);
        struct block_record *key = &search->blocks[get_le16(entry, ENTRY_KEY)];
        if (!key->entry)
            key->entry = location;

        if (kind == FOLDER_ENTRY)
            add_subfolder(search, entry, location, listing.folder);
        else
            search_add_file(search, entry, place_of(search, listing.folder));
    }
}

/* Goes through the listings from `first` on, and those that folders add on the way. */
static void add_entries(struct search *search, size_t first, enum entry_kind kind)
{
    for (size_t i = first; i < listing_count(search); i++)
        add_entries_of(search, listing_at(search, i), kind);
}

/* ---- Directories that nothing leads to ---- */

static void find_strays(struct search *search, struct buffer *strays)
{
    for (uint32_t number = 0; number < search->total_blocks; number++) {
        uint8_t block[BLOCK_SIZE];
        if (!read_unowned(search, number, SPAN(block)))
            continue;

        struct stray stray = {number,
                              stray_directory_of(SPAN(block), number, search->total_blocks)};
        if (stray.key)
            BUFFER_PUSH(strays, stray);
    }
}

/* Whether a directory block that is yet to be added has an entry for this header's folder. */
static bool has_stray_parent(struct search *search, struct span header, uint32_t key)
{
    uint8_t block[BLOCK_SIZE];
    if (!read_unowned(search, get_le16(header, HEADER_PARENT_BLOCK), SPAN(block)))
        return false;

    for (size_t slot = 0; slot < ENTRIES_PER_BLOCK; slot++)
        if (get_le16(entry_in(SPAN(block), slot), ENTRY_KEY) == key)
            return true;
    return false;
}

/* A header has only the name and the date of creation. */
static size_t add_lost_folder(struct search *search, struct span header)
{
    uint8_t entry[ENTRY_SIZE] = {0};
    size_t length = stray_name_length(header);

    put_u8(SPAN(entry), 0, SUBDIRECTORY << 4 | length);
    span_put(SPAN(entry), ENTRY_NAME, name_in(header));
    put_u8(SPAN(entry), ENTRY_TYPE, PRODOS_DIR);
    put_u8(SPAN(entry), ENTRY_ACCESS, ACCESS_DEFAULT);
    prodos_put_date(SPAN(entry), ENTRY_CREATED, prodos_get_date(header, ENTRY_CREATED));
    prodos_put_date(SPAN(entry), ENTRY_MODIFIED, prodos_get_date(header, ENTRY_CREATED));
    return add_folder(search, describe_folder(search, SPAN(entry), LOST_FOLDER));
}

/* Parents are added before their children, which can then keep their paths. */
enum round { TOPMOST_FOLDERS, LATER_BLOCKS, OTHER_FOLDERS, ROUNDS };

static bool is_due(struct search *search, struct stray stray, struct span block, enum round round)
{
    if (stray.key == VOLUME_DIRECTORY_BLOCK)
        return true;
    if (stray.key != stray.block)
        return round >= LATER_BLOCKS && search->blocks[stray.key].starts_folder;
    return round == OTHER_FOLDERS || !has_stray_parent(search, entry_in(block, 0), stray.key);
}

static void add_stray(struct search *search, struct stray stray, enum round round)
{
    uint8_t block[BLOCK_SIZE];
    if (!read_unowned(search, stray.block, SPAN(block)))
        return;
    if (!is_due(search, stray, SPAN(block), round))
        return;

    struct listing listing = {.block = stray.block, .key = stray.key, .folder = LOST_FOLDER};
    if (stray.block == stray.key)
        listing.folder = add_lost_folder(search, entry_in(SPAN(block), 0));
    search->blocks[stray.key].starts_folder = true;

    size_t first = listing_count(search);
    add_chain(search, listing);
    add_entries(search, first, FOLDER_ENTRY);
}

static bool add_strays(struct search *search)
{
    LOCAL_BUFFER(strays);
    find_strays(search, &strays);

    for (enum round round = TOPMOST_FOLDERS; round < ROUNDS; round++)
        for (size_t i = 0; i < BUFFER_COUNT(&strays, struct stray); i++)
            add_stray(search, BUFFER_ITEMS(&strays, struct stray)[i], round);
    return buffer_check(&strays, search->volume->error);
}

/* ---- The search ---- */

static bool search_all(struct search *search)
{
    struct error *error = search->volume->error;

    struct folder lost_and_found = {0};
    BUFFER_PUSH(&search->folders, lost_and_found);
    if (!search->blocks || search->folders.failed)
        return fail_memory(error);

    own_all(search);
    add_entries(search, 0, FOLDER_ENTRY);
    if (!add_strays(search))
        return false;

    add_entries(search, 0, LOST_FILE_ENTRY);
    add_entries(search, 0, DELETED_FILE_ENTRY);
    return buffer_check(&search->folders, error) && buffer_check(&search->listings, error);
}

bool prodos_find_remains(struct volume *volume, struct remains *remains)
{
    uint32_t total = prodos_of(volume)->total_blocks;
    if (total <= VOLUME_DIRECTORY_BLOCK)
        return true;

    struct search search = {
        .volume = volume,
        .remains = remains,
        .total_blocks = total,
        .blocks = calloc(total, sizeof(struct block_record)),
        .work_left = (total + SPARE_ENTRIES) * WORK_PER_BLOCK,
        .entries_left = total + SPARE_ENTRIES,
    };
    bool ok = search_all(&search);

    free(search.blocks);
    buffer_free(&search.folders);
    buffer_free(&search.listings);
    return ok;
}
