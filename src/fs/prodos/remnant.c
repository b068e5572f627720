/* The bytes of a file that no live directory lists.
 *
 * Deleting clears an entry's storage type, and most systems swap the halves of its index blocks.
 * So a fork is read in each way that it could have been stored, and a reading counts only if it
 * agrees with the entry. Who has the blocks now plays no part in that choice: a wrong reading that
 * happened to lead to free blocks would give another file's bytes. */
#include "fs/prodos/search.h"

enum {
    INDEX_WORK = 16,           /* of reading an index block, where following a pointer is 1 */
    NEARBY = 16,               /* blocks */
    FEWEST_EXTENDED_BLOCKS = 3 /* a key block, and one for each fork */
};

/* One way to read a fork. */
struct reading {
    struct search *search;
    bool is_deleted, is_swapped;
    uint32_t bytes_left;
    uint32_t blocks, last_block;
    uint32_t near_steps; /* pointers that lead close to the last one, or to their index block */
    bool is_irregular;   /* it has a hole, or a block past its end */
    bool is_taken;       /* one of its blocks is another's now */
    struct buffer *runs; /* NULL while it is only tried */
};

/* ---- Whose a block is ---- */

static void own_blocks(struct search *search, unsigned level, uint32_t block)
{
    if (!block || block >= search->total_blocks)
        return;

    struct block_record *record = &search->blocks[block];
    if (record->levels_owned & 1U << level)
        return;
    record->levels_owned |= (uint8_t)(1U << level);
    record->is_owned = true;

    uint8_t index[BLOCK_SIZE];
    if (level == SEEDLING || !prodos_read_block(search->volume, block, SPAN(index)))
        return;
    for (uint32_t slot = 0; slot < pointers_at(level); slot++)
        own_blocks(search, level - 1, get_pointer(SPAN(index), slot));
}

void search_own_file(struct search *search, const struct prodos_file *file)
{
    own_blocks(search, SEEDLING, get_le16(SPAN(file->entry), ENTRY_KEY));

    for (size_t i = 0; i < file->fork_count; i++)
        if (is_fork_storage(file->forks[i].storage))
            own_blocks(search, file->forks[i].storage, file->forks[i].key);
}

/* Deleting freed a file's blocks, so one that is marked as used has been given out since. */
static bool is_taken(const struct search *search, uint32_t block, bool is_deleted)
{
    if (search->blocks[block].is_owned)
        return true;
    if (!is_deleted)
        return false;
    if (prodos_of(search->volume)->has_bitmap)
        return !prodos_is_free(search->volume, block);
    return search->blocks[block].is_lost;
}

/* ---- One reading ---- */

static bool spend(struct search *search, uint32_t work)
{
    if (search->work_left < work)
        return false;

    search->work_left -= work;
    return true;
}

static bool is_near(uint32_t block, uint32_t other)
{
    return MAX(block, other) - MIN(block, other) <= NEARBY;
}

/* Passes over the next `count` data blocks, as far as the fork goes. */
static void add_run(struct reading *reading, uint64_t offset, uint32_t count)
{
    uint32_t size = MIN(reading->bytes_left, count * BLOCK_SIZE);
    bool is_hole = offset == RUN_OF_ZEROS;

    if (is_hole ? size > 0 : size == 0)
        reading->is_irregular = true;
    if (size && reading->runs)
        runs_add(reading->runs, offset, size);
    reading->bytes_left -= size;
}

/* False if no fork could have this block. */
static bool count_block(struct reading *reading, uint32_t block)
{
    struct search *search = reading->search;
    if (block >= search->total_blocks || search->blocks[block].reading == search->readings)
        return false;

    search->blocks[block].reading = search->readings;
    if (reading->runs && !reading->is_deleted)
        search->blocks[block].is_lost = true;
    if (is_taken(search, block, reading->is_deleted))
        reading->is_taken = true;

    reading->blocks++;
    reading->last_block = block;
    return spend(search, 1);
}

/* Follows a pointer to all that is under it. False if that cannot be part of a fork. */
static bool follow(struct reading *reading, unsigned level, uint32_t block)
{
    if (!block) {
        add_run(reading, RUN_OF_ZEROS, prodos_fork_capacity(level));
        return true;
    }

    if (!count_block(reading, block))
        return false;
    if (level == SEEDLING) {
        add_run(reading, block_offset(block), 1);
        return true;
    }

    uint8_t index[BLOCK_SIZE];
    if (!spend(reading->search, INDEX_WORK))
        return false;
    if (!prodos_read_block(reading->search->volume, block, SPAN(index)))
        return false;
    if (reading->is_swapped)
        prodos_swap_index(SPAN(index));

    for (uint32_t slot = 0; slot < pointers_at(level); slot++) {
        uint32_t child = get_pointer(SPAN(index), slot);
        if (child && (is_near(child, block) || is_near(child, reading->last_block)))
            reading->near_steps++;
        if (!follow(reading, level - 1, child))
            return false;
    }
    return true;
}

/* Returns whether the reading agrees with what is known of the fork. */
static bool read_fork(struct reading *reading, const struct prodos_fork *fork)
{
    reading->search->readings++;
    reading->bytes_left = fork->eof;
    if (!follow(reading, fork->storage, fork->key))
        return false;
    add_run(reading, RUN_OF_ZEROS, DIVIDE_UP(reading->bytes_left, BLOCK_SIZE));

    /* Some programs miscount, but an index that fits the length exactly speaks for itself. */
    bool fits_length = fork->storage > SEEDLING && !reading->is_irregular;
    return fits_length || reading->blocks == fork->blocks;
}

/* ---- Choosing one ---- */

enum outcome { IMPOSSIBLE, TAKEN, WHOLE };

/* Adds the runs of a fork that is WHOLE. On a large volume an index makes sense with its halves
 * either way round, but only the right way has neighbouring blocks. */
static enum outcome trace_fork(struct search *search, const struct prodos_fork *fork,
                               bool is_deleted, struct buffer *runs)
{
    if (!is_fork_storage(fork->storage))
        return IMPOSSIBLE;

    struct reading usual = {.search = search, .is_deleted = is_deleted, .is_swapped = is_deleted};
    struct reading other = {.search = search, .is_deleted = is_deleted, .is_swapped = !is_deleted};
    bool usual_agrees = read_fork(&usual, fork);
    bool other_agrees = read_fork(&other, fork);
    if (!usual_agrees && !other_agrees)
        return IMPOSSIBLE;

    bool is_other = !usual_agrees || (other_agrees && other.near_steps > usual.near_steps);
    const struct reading *best = is_other ? &other : &usual;
    if (best->is_taken)
        return TAKEN;

    struct reading final = {
        .search = search, .is_deleted = is_deleted, .is_swapped = best->is_swapped, .runs = runs};
    return read_fork(&final, fork) ? WHOLE : IMPOSSIBLE;
}

/* The least that the entry's length and its count of blocks need. */
static unsigned likely_storage(struct span entry)
{
    uint32_t blocks = get_le16(entry, ENTRY_BLOCKS);
    uint32_t eof = get_le24(entry, ENTRY_EOF);

    if (blocks == 1)
        return SEEDLING;
    if (eof == BLOCK_SIZE && blocks >= FEWEST_EXTENDED_BLOCKS)
        return EXTENDED;
    return eof > POINTERS_PER_INDEX * BLOCK_SIZE ? TREE : SAPLING;
}

static bool has_key_block(const struct prodos_file *file)
{
    if (!is_extended(file))
        return false;

    for (size_t i = 0; i < FORKS; i++)
        if (!is_fork_storage(file->forks[i].storage))
            return false;
    return extended_blocks(file) == get_le16(SPAN(file->entry), ENTRY_BLOCKS);
}

static bool trace_extended(struct search *search, const struct prodos_file *file, bool is_deleted,
                           struct buffer runs[FORKS])
{
    uint32_t key = get_le16(SPAN(file->entry), ENTRY_KEY);
    if (!is_extended(file) || is_taken(search, key, is_deleted))
        return false;
    if (!is_deleted)
        search->blocks[key].is_lost = true;

    for (size_t i = 0; i < FORKS; i++)
        if (trace_fork(search, &file->forks[i], is_deleted, &runs[i]) != WHOLE)
            return false;
    return true;
}

static bool trace_plain(struct search *search, struct prodos_fork fork, bool is_deleted,
                        struct buffer *runs)
{
    enum outcome outcome = trace_fork(search, &fork, is_deleted, runs);
    if (outcome != IMPOSSIBLE || !is_deleted || fork.storage == SEEDLING)
        return outcome == WHOLE;

    /* Setting a file's length need not change its storage type. */
    fork.storage = fork.storage == TREE ? SAPLING : TREE;
    return trace_fork(search, &fork, is_deleted, runs) == WHOLE;
}

/* ---- The remnant ---- */

struct remnant search_describe(const struct prodos_file *file)
{
    uint8_t entry[ENTRY_SIZE];
    size_t length = stray_name_length(SPAN(file->entry));

    span_put(SPAN(entry), 0, SPAN(file->entry));
    put_u8(SPAN(entry), 0, storage_of(SPAN(entry)) << 4 | length);
    return (struct remnant){.name = prodos_shown_name(SPAN(entry)),
                            .metadata = prodos_file_metadata(file)};
}

void search_add_file(struct search *search, struct span entry, struct whereabouts folder)
{
    bool is_deleted = storage_of(entry) == DELETED;
    unsigned storage = is_deleted ? likely_storage(entry) : storage_of(entry);
    struct prodos_file file = {.volume = search->volume};

    span_put(SPAN(file.entry), 0, entry);
    put_u8(SPAN(file.entry), 0, storage << 4 | stray_name_length(entry));
    prodos_file_load_forks(&file);

    /* What is in the key block now says nothing of this file, not even its sizes. */
    bool key_is_taken = is_taken(search, get_le16(entry, ENTRY_KEY), is_deleted);
    if (storage == EXTENDED && (key_is_taken || !has_key_block(&file)))
        file.fork_count = 0;

    struct remnant remnant = search_describe(&file);
    remnant.folder = folder;
    remnant.size[DATA_FORK] = get_le24(entry, ENTRY_EOF);
    for (size_t i = 0; i < file.fork_count; i++)
        remnant.size[i] = file.forks[i].eof;

    struct buffer runs[FORKS] = {0};
    bool is_whole = storage == EXTENDED
                        ? trace_extended(search, &file, is_deleted, runs)
                        : trace_plain(search, file.forks[DATA_FORK], is_deleted, &runs[DATA_FORK]);
    remnant.is_overwritten = !is_whole;
    remains_add(search->remains, &remnant, runs);

    for (size_t i = 0; i < FORKS; i++) {
        if (runs[i].failed)
            search->remains->runs.failed = true;
        buffer_free(&runs[i]);
    }
}
