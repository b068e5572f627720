#include "fs/prodos/survey.h"

static bool is_too_deep(const struct node *folder)
{
    return node_depth(folder) - node_depth(folder->volume->root) > DEEPEST_FOLDER;
}

static void save(struct survey *survey, uint32_t number, struct span block)
{
    scan_step(survey->scan, prodos_write_block(survey->volume, number, block));
}

/* A directory's header names the entry that leads to it, so it can be found without the key. */
static uint32_t search_for_directory(struct survey *survey, const struct prodos_file *file)
{
    struct volume *volume = survey->volume;
    uint8_t block[BLOCK_SIZE];
    struct span header = entry_in(SPAN(block), 0);
    for (uint32_t number = 0; number < prodos_of(volume)->total_blocks; number++) {
        if (!prodos_is_free(volume, number) && prodos_read_block(volume, number, SPAN(block)) &&
            storage_of(header) == SUBDIRECTORY_HEADER &&
            span_equal(stored_name(header), stored_name(SPAN(file->entry))) &&
            get_le16(header, HEADER_PARENT_BLOCK) == file->location / BLOCK_SIZE &&
            number != get_le16(SPAN(file->entry), ENTRY_KEY))
            return number;
    }
    return 0;
}

/* If only the header's first byte is wrong, the rest of it shows what the block is. */
static bool restore_header(struct survey *survey, const struct prodos_file *file)
{
    uint8_t block[BLOCK_SIZE];
    uint32_t key = get_le16(SPAN(file->entry), ENTRY_KEY);
    struct span header = entry_in(SPAN(block), 0);
    if (!prodos_read_block(survey->volume, key, SPAN(block)) || survey->claims[key].count ||
        storage_of(header) >= SUBDIRECTORY_HEADER ||
        get_u8(header, HEADER_ENTRY_SIZE) != ENTRY_SIZE ||
        get_le16(header, HEADER_PARENT_BLOCK) != file->location / BLOCK_SIZE)
        return false;
    set_storage(header, SUBDIRECTORY_HEADER);
    save(survey, key, SPAN(block));
    return true;
}

static void check_lost(struct survey *survey, struct node *folder, uint32_t key)
{
    struct prodos_file file;
    if (is_too_deep(folder)) {
        survey->scan->free_unowned = false;
        scan_report(survey->scan, FINDING_TOO_DEEP, folder,
                    "it is nested more than %d folders deep, and was not read", DEEPEST_FOLDER);
        return;
    }
    if (!FOUND(survey, FINDING_LOST_DIRECTORY, folder,
               "block %u, where its directory should start, does not hold it", key) ||
        !scan_step(survey->scan, prodos_file_load(folder, &file)))
        return;
    survey->needs_mending = true;
    if (restore_header(survey, &file)) {
        survey->incomplete = true;
    } else if (survey->searches_left) {
        survey->searches_left--;
        uint32_t found = search_for_directory(survey, &file);
        put_le16(SPAN(file.entry), ENTRY_KEY, found);
        if (found && scan_step(survey->scan, prodos_file_save(&file)))
            survey->incomplete = true;
    }
}

void survey_replace_directory(struct survey *survey, struct node *folder)
{
    struct prodos_file file;
    if (folder->fixed || folder->entry.place.directory_blocks || is_too_deep(folder))
        return;
    if (scan_step(survey->scan, prodos_file_load(folder, &file)) && prodos_new_directory(&file))
        scan_step(survey->scan, prodos_file_save(&file));
}

/* Returns whether it changed the header. */
static bool check_header(struct survey *survey, struct node *folder, uint32_t key,
                         struct span header)
{
    uint8_t right_bytes[ENTRY_SIZE];
    struct span right = SPAN(right_bytes);
    struct prodos_file file;
    bool mend = false;
    span_put(right, 0, header);
    prodos_init_header(right, storage_of(header));
    if (!span_equal(right, header))
        mend |=
            FOUND(survey, FINDING_HEADER, folder,
                  "its header, in block %u, has an unusual version, signature or entry size", key);
    if (!folder->fixed && scan_step(survey->scan, prodos_file_load(folder, &file))) {
        prodos_link_header(right, SPAN(file.entry), file.location);
        if (!span_equal(span_from(right, HEADER_PARENT_BLOCK),
                        span_from(header, HEADER_PARENT_BLOCK)))
            mend |= FOUND(survey, FINDING_LINK, folder,
                          "its header, in block %u, has a wrong parent pointer", key);
        if (!span_equal(stored_name(right), stored_name(header)))
            mend |= FOUND(survey, FINDING_HEADER, folder,
                          "its header, in block %u, has another name than its entry", key);
    }
    put_le16(right, HEADER_FILE_COUNT, node_child_count(folder));
    if (get_le16(header, HEADER_FILE_COUNT) != get_le16(right, HEADER_FILE_COUNT))
        mend |= FOUND(survey, FINDING_COUNT, folder,
                      "it holds %zu files, but its header, in block %u, counts %u",
                      node_child_count(folder), key, get_le16(header, HEADER_FILE_COUNT));
    span_put(header, 0, right);
    return mend;
}

static void check_header_pointers(struct survey *survey, const struct node *folder, uint32_t key)
{
    for (size_t i = 0; i < node_child_count(folder); i++) {
        const struct node *node = node_child(folder, i);
        uint64_t at = node->entry.place.location + ENTRY_HEADER;
        uint8_t pointer[2];
        if (!scan_step(survey->scan, device_read(survey->volume->device, at, SPAN(pointer))) ||
            get_le16(SPAN(pointer), 0) == key ||
            !FOUND(survey, FINDING_LINK, node, "its header pointer is block %u, and should be %u",
                   get_le16(SPAN(pointer), 0), key))
            continue;
        put_le16(SPAN(pointer), 0, key);
        scan_step(survey->scan, device_write(survey->volume->device, at, SPAN(pointer)));
    }
}

/* Returns whether it changed the block. */
static bool check_deleted_entries(struct survey *survey, const struct node *folder, uint32_t number,
                                  struct span block)
{
    bool found = false;
    for (size_t slot = 0; slot < ENTRIES_PER_BLOCK; slot++) {
        struct span entry = entry_in(block, slot);
        found |= storage_of(entry) == DELETED && get_u8(entry, 0);
        if (storage_of(entry) == DELETED)
            put_u8(entry, 0, 0);
    }
    return found && FOUND(survey, FINDING_HEADER, folder,
                          "a deleted entry in block %u keeps the length of its name", number);
}

static bool check_end(struct survey *survey, const struct node *folder, uint32_t number,
                      struct span block)
{
    uint32_t next = get_le16(block, DIRECTORY_NEXT);
    uint32_t total = prodos_of(survey->volume)->total_blocks;
    if (!next)
        return folder->broken &&
               FOUND(survey, FINDING_LOST_ENTRIES, folder,
                     "part of its directory, which ends at block %u, is lost with its entries",
                     number);
    put_le16(block, DIRECTORY_NEXT, 0);
    if (next < total && !survey_has_block(survey, next))
        return scan_report_missing(survey->scan, folder, next) && survey_begin_repair(survey);
    return FOUND(survey, FINDING_BROKEN_CHAIN, folder,
                 "directory block %u leads to block %u, which %s", number, next,
                 next >= total                          ? "is outside the volume"
                 : survey->claims[next].first == folder ? "makes a loop"
                                                        : "is not part of it");
}

static void check_own_entry(struct survey *survey, struct node *folder)
{
    uint32_t blocks = folder->entry.place.directory_blocks;
    struct prodos_file file;
    if (folder->fixed ||
        (folder->entry.blocks == blocks && folder->entry.metadata.prodos_type == PRODOS_DIR &&
         folder->entry.size[DATA_FORK] == block_offset(blocks)))
        return;
    if (!FOUND(survey, FINDING_COUNT, folder,
               "it has %u blocks, but its entry gives %u blocks, %u bytes and type $%02X", blocks,
               folder->entry.blocks, folder->entry.size[DATA_FORK],
               folder->entry.metadata.prodos_type) ||
        !scan_step(survey->scan, prodos_file_load(folder, &file)))
        return;
    put_u8(SPAN(file.entry), ENTRY_TYPE, PRODOS_DIR);
    put_le16(SPAN(file.entry), ENTRY_BLOCKS, blocks);
    put_le24(SPAN(file.entry), ENTRY_EOF, block_offset(blocks));
    scan_step(survey->scan, prodos_file_save(&file));
}

void survey_directory(struct survey *survey, struct node *folder)
{
    uint32_t blocks = folder->entry.place.directory_blocks;
    uint32_t key;
    if (!scan_step(survey->scan, prodos_key_block(folder, &key)))
        return;
    if (!blocks) {
        check_lost(survey, folder, key);
        return;
    }
    /* The loader has decided how far the chain can be trusted. */
    for (uint32_t i = 0, previous = 0, number = key; i < blocks; i++) {
        uint8_t bytes[BLOCK_SIZE];
        struct span block = SPAN(bytes);
        if (!scan_step(survey->scan, prodos_read_block(survey->volume, number, block)))
            return;
        survey_claim(survey, number, folder, USAGE_DIRECTORY);
        bool mend =
            get_le16(block, DIRECTORY_PREVIOUS) != previous &&
            FOUND(survey, FINDING_LINK, folder, "directory block %u has a wrong back link", number);
        put_le16(block, DIRECTORY_PREVIOUS, previous);
        mend |= i == 0 && check_header(survey, folder, key, entry_in(block, 0));
        mend |= check_deleted_entries(survey, folder, number, block);
        mend |= i == blocks - 1 && check_end(survey, folder, number, block);
        if (mend)
            save(survey, number, block);
        previous = number;
        number = get_le16(block, DIRECTORY_NEXT);
    }
    check_header_pointers(survey, folder, key);
    check_own_entry(survey, folder);
}
