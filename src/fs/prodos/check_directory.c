/* The check of a folder: its chain of blocks, its header, and the entry that leads to it. */
#include "fs/prodos/survey.h"

/* ---- A directory that is not where its entry says ---- */

static bool is_too_deep(const struct node *folder)
{
    return node_depth(folder) - node_depth(folder->volume->root) > DEEPEST_FOLDER;
}

static bool points_back_to(struct span header, const struct prodos_file *file)
{
    return get_le16(header, HEADER_PARENT_BLOCK) == file->location / BLOCK_SIZE;
}

static bool is_header_of(struct span header, const struct prodos_file *file)
{
    if (storage_of(header) != SUBDIRECTORY_HEADER || !points_back_to(header, file))
        return false;
    return span_equal(stored_name(header), stored_name(SPAN(file->entry)));
}

/* A directory's header names the entry that leads to it, so it can be found without the key.
 * Returns its block, or 0. */
static uint32_t search_for_directory(struct survey *survey, const struct prodos_file *file)
{
    struct volume *volume = survey->volume;
    uint32_t wrong_key = get_le16(SPAN(file->entry), ENTRY_KEY);

    for (uint32_t number = 0; number < prodos_of(volume)->total_blocks; number++) {
        uint8_t block[BLOCK_SIZE];
        if (prodos_is_free(volume, number))
            continue;
        if (!prodos_read_block(volume, number, SPAN(block)))
            continue;
        if (number != wrong_key && is_header_of(entry_in(SPAN(block), 0), file))
            return number;
    }
    return 0;
}

/* Returns whether it found the directory, and pointed the entry at it. */
static bool restore_key(struct survey *survey, struct prodos_file *file)
{
    if (!survey->searches_left)
        return false;
    survey->searches_left--;

    uint32_t key = search_for_directory(survey, file);
    if (!key)
        return false;

    put_le16(SPAN(file->entry), ENTRY_KEY, key);
    return survey_save(survey, file);
}

/* If only the header's first byte is wrong, the rest of it shows what the block is. Returns whether
 * that was so. */
static bool restore_header(struct survey *survey, const struct prodos_file *file)
{
    uint8_t block[BLOCK_SIZE];
    uint32_t key = get_le16(SPAN(file->entry), ENTRY_KEY);
    if (!prodos_read_block(survey->volume, key, SPAN(block)))
        return false;
    if (is_claimed(&survey->claims, key))
        return false;

    struct span header = entry_in(SPAN(block), 0);
    if (storage_of(header) >= SUBDIRECTORY_HEADER)
        return false;
    if (get_u8(header, HEADER_ENTRY_SIZE) != ENTRY_SIZE || !points_back_to(header, file))
        return false;

    set_storage(header, SUBDIRECTORY_HEADER);
    survey_write_block(survey, key, SPAN(block));
    return true;
}

static void check_lost(struct survey *survey, struct node *folder, uint32_t key)
{
    if (is_too_deep(folder)) {
        survey->scan->free_unowned = false; /* some of them are its files' */
        scan_report(survey->scan, FINDING_TOO_DEEP, folder,
                    "it is nested more than %d folders deep, and was not read", DEEPEST_FOLDER);
        return;
    }

    if (!FOUND(survey, FINDING_LOST_DIRECTORY, folder,
               "block %u, where its directory should start, does not hold it", key))
        return;

    struct prodos_file file;
    if (!survey_load(survey, folder, &file))
        return;
    survey->needs_mending = true;

    /* The files of a directory that is found again claim nothing until they have been loaded. */
    if (restore_header(survey, &file) || restore_key(survey, &file))
        survey->incomplete = true;
}

void survey_replace_directory(struct survey *survey, struct node *folder)
{
    bool has_directory = folder->fixed || folder->entry.place.directory_blocks > 0;
    if (has_directory || is_too_deep(folder))
        return;

    struct prodos_file file;
    if (!survey_load(survey, folder, &file))
        return;
    if (prodos_new_directory(&file))
        survey_save(survey, &file);
}

/* ---- Its blocks ---- */

/* One block of a directory. Each check puts `bytes` right, whether or not this is a repair, and
 * they are written only if a finding is to be mended. */
struct directory_block {
    struct node *folder;
    uint32_t number;
    uint8_t bytes[BLOCK_SIZE];
    bool must_be_written;
};

static struct span header_of(const struct directory_block *block)
{
    return entry_in(SPAN(block->bytes), 0);
}

static void check_back_link(struct survey *survey, struct directory_block *block, uint32_t previous)
{
    if (get_le16(SPAN(block->bytes), DIRECTORY_PREVIOUS) == previous)
        return;

    put_le16(SPAN(block->bytes), DIRECTORY_PREVIOUS, previous);
    if (FOUND(survey, FINDING_LINK, block->folder, "directory block %u has a wrong back link",
              block->number))
        block->must_be_written = true;
}

static void check_header_constants(struct survey *survey, struct directory_block *block)
{
    struct span header = header_of(block);
    uint8_t before[ENTRY_SIZE];
    span_put(SPAN(before), 0, header);

    prodos_init_header(header, storage_of(header));
    if (span_equal(header, SPAN(before)))
        return;

    if (FOUND(survey, FINDING_HEADER, block->folder,
              "its header, in block %u, has an unusual version, signature or entry size",
              block->number))
        block->must_be_written = true;
}

static void check_header_against_entry(struct survey *survey, struct directory_block *block)
{
    struct prodos_file file;
    if (!survey_load(survey, block->folder, &file))
        return;

    struct span header = header_of(block);
    uint8_t before[ENTRY_SIZE];
    span_put(SPAN(before), 0, header);
    prodos_link_header(header, SPAN(file.entry), file.location);

    bool has_wrong_parent = !span_equal(span_from(header, HEADER_PARENT_BLOCK),
                                        span_from(SPAN(before), HEADER_PARENT_BLOCK));
    if (has_wrong_parent &&
        FOUND(survey, FINDING_LINK, block->folder,
              "its header, in block %u, has a wrong parent pointer", block->number))
        block->must_be_written = true;

    bool has_wrong_name = !span_equal(stored_name(header), stored_name(SPAN(before)));
    if (has_wrong_name &&
        FOUND(survey, FINDING_HEADER, block->folder,
              "its header, in block %u, has another name than its entry", block->number))
        block->must_be_written = true;
}

static void check_file_count(struct survey *survey, struct directory_block *block)
{
    size_t count = node_child_count(block->folder);
    unsigned counted = get_le16(header_of(block), HEADER_FILE_COUNT);
    if (counted == (uint16_t)count)
        return;

    put_le16(header_of(block), HEADER_FILE_COUNT, count);
    if (FOUND(survey, FINDING_COUNT, block->folder,
              "it holds %zu files, but its header, in block %u, counts %u", count, block->number,
              counted))
        block->must_be_written = true;
}

static void check_header(struct survey *survey, struct directory_block *block)
{
    check_header_constants(survey, block);
    if (!block->folder->fixed)
        check_header_against_entry(survey, block);
    check_file_count(survey, block);
}

static void check_deleted_entries(struct survey *survey, struct directory_block *block)
{
    bool any_keeps_length = false;

    for (size_t slot = 0; slot < ENTRIES_PER_BLOCK; slot++) {
        struct span entry = entry_in(SPAN(block->bytes), slot);
        if (storage_of(entry) == DELETED && stored_name(entry).size > 0) {
            put_u8(entry, 0, 0);
            any_keeps_length = true;
        }
    }
    if (!any_keeps_length)
        return;

    if (FOUND(survey, FINDING_HEADER, block->folder,
              "a deleted entry in block %u keeps the length of its name", block->number))
        block->must_be_written = true;
}

/* Reports that the last trusted block leads on to `next`. Returns whether to mend that. */
static bool found_bad_next(struct survey *survey, const struct directory_block *block,
                           uint32_t next)
{
    const char *fault = "is not part of it";

    if (next >= prodos_of(survey->volume)->total_blocks)
        fault = "is outside the volume";
    else if (!survey_has_block(survey, next))
        return survey_found_missing(survey, block->folder, next);
    else if (first_claimant(&survey->claims, next) == block->folder)
        fault = "makes a loop";

    return FOUND(survey, FINDING_BROKEN_CHAIN, block->folder,
                 "directory block %u leads to block %u, which %s", block->number, next, fault);
}

static void check_end(struct survey *survey, struct directory_block *block)
{
    uint32_t next = get_le16(SPAN(block->bytes), DIRECTORY_NEXT);

    if (next) {
        put_le16(SPAN(block->bytes), DIRECTORY_NEXT, 0);
        if (found_bad_next(survey, block, next))
            block->must_be_written = true;
    } else if (block->folder->broken) {
        if (FOUND(survey, FINDING_LOST_ENTRIES, block->folder,
                  "part of its directory, which ends at block %u, is lost with its entries",
                  block->number))
            block->must_be_written = true;
    }
}

/* Goes as far as the loader found that the chain can be trusted. Fails if it cannot read it. */
static bool check_chain(struct survey *survey, struct node *folder, uint32_t key)
{
    uint32_t blocks = folder->entry.place.directory_blocks;
    uint32_t previous = 0;
    uint32_t number = key;

    for (uint32_t i = 0; i < blocks; i++) {
        struct directory_block block = {.folder = folder, .number = number};
        if (!scan_step(survey->scan, prodos_read_block(survey->volume, number, SPAN(block.bytes))))
            return false;
        survey_claim(survey, number, folder, USAGE_DIRECTORY);

        check_back_link(survey, &block, previous);
        if (i == 0)
            check_header(survey, &block);
        check_deleted_entries(survey, &block);
        if (i == blocks - 1)
            check_end(survey, &block);

        if (block.must_be_written)
            survey_write_block(survey, number, SPAN(block.bytes));
        previous = number;
        number = get_le16(SPAN(block.bytes), DIRECTORY_NEXT);
    }
    return true;
}

/* ---- Entries ---- */

static void check_header_pointer(struct survey *survey, const struct node *node, uint32_t key)
{
    uint64_t at = node->entry.place.location + ENTRY_HEADER;
    uint8_t word[2];
    if (!scan_step(survey->scan, device_read(survey->volume->device, at, SPAN(word))))
        return;

    uint32_t pointer = get_le16(SPAN(word), 0);
    if (pointer == key)
        return;

    if (FOUND(survey, FINDING_LINK, node, "its header pointer is block %u, and should be %u",
              pointer, key))
        scan_step(survey->scan, prodos_write_word(survey->volume, at, key));
}

static void check_own_entry(struct survey *survey, struct node *folder)
{
    uint32_t blocks = folder->entry.place.directory_blocks;
    uint32_t size = folder->entry.size[DATA_FORK];
    unsigned type = folder->entry.metadata.prodos_type;
    bool has_right_length = folder->entry.blocks == blocks && size == block_offset(blocks);
    if (has_right_length && type == PRODOS_DIR)
        return;

    if (!FOUND(survey, FINDING_COUNT, folder,
               "it has %u blocks, but its entry gives %u blocks, %u bytes and type $%02X", blocks,
               folder->entry.blocks, size, type))
        return;

    struct prodos_file file;
    if (!survey_load(survey, folder, &file))
        return;

    put_u8(SPAN(file.entry), ENTRY_TYPE, PRODOS_DIR);
    put_le16(SPAN(file.entry), ENTRY_BLOCKS, blocks);
    put_le24(SPAN(file.entry), ENTRY_EOF, block_offset(blocks));
    survey_save(survey, &file);
}

void survey_directory(struct survey *survey, struct node *folder)
{
    uint32_t key;
    if (!scan_step(survey->scan, prodos_key_block(folder, &key)))
        return;

    if (!folder->entry.place.directory_blocks) {
        check_lost(survey, folder, key);
        return;
    }
    if (!check_chain(survey, folder, key))
        return;

    for (size_t i = 0; i < node_child_count(folder); i++)
        check_header_pointer(survey, node_child(folder, i), key);
    if (!folder->fixed)
        check_own_entry(survey, folder);
}
