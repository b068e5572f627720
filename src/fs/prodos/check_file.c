/* One walk of a fork's blocks serves both passes. The first counts claims and reports. The second
 * drops pointers that lead nowhere, and copies a shared block for all but its last claimant. */
#include "fs/prodos/survey.h"

struct walk {
    struct survey *survey;
    const struct node *node;
    unsigned reported; /* a bit for each kind of finding, so that a file gets each once */
    uint32_t blocks;
    uint32_t data_end;   /* the number after that of the last data block */
    uint32_t first_lost; /* the number of the first that is lost */
    bool has_first_block;
    bool is_shared; /* still, for want of room */
};

static bool is_new(struct walk *walk, enum finding_kind kind)
{
    bool new = !(walk->reported >> kind & 1) && !walk->survey->mending;
    walk->reported |= 1U << kind;
    return new;
}

static bool is_reachable(struct walk *walk, uint32_t block)
{
    struct survey *survey = walk->survey;
    if (block < FIRST_USABLE_BLOCK || block >= prodos_of(survey->volume)->total_blocks) {
        survey->needs_mending |= is_new(walk, FINDING_BAD_POINTER) &&
                                 FOUND(survey, FINDING_BAD_POINTER, walk->node,
                                       "it points to block %u, where no file can be", block);
        return false;
    }
    if (survey_has_block(survey, block))
        return true;
    if (is_new(walk, FINDING_CUT_SHORT) && scan_report_missing(survey->scan, walk->node, block))
        survey->needs_mending |= survey_begin_repair(survey);
    /* What is left of a lost block is nothing, so a repair frees it. */
    if (!survey->mending)
        survey_claim(survey, block, walk->node, USAGE_LOST);
    else if (survey->claims[block].count == 1)
        prodos_set_free(survey->volume, block, true);
    return false;
}

/* Returns whether the block is now the walker's alone. */
static bool take(struct walk *walk, uint32_t *block)
{
    struct survey *survey = walk->survey;
    uint8_t bytes[BLOCK_SIZE];
    uint32_t copy;
    walk->blocks++;
    if (!survey->mending) {
        const struct node *other = survey_claim(survey, *block, walk->node, USAGE_FILE);
        if (other && is_new(walk, FINDING_CROSS_LINK))
            survey_report_cross_link(survey, walk->node, *block, other);
        return false;
    }
    if (survey->claims[*block].count <= 1)
        return true;
    if (!prodos_allocate(survey->volume, &copy)) {
        walk->is_shared = true;
        return false;
    }
    survey->claims[*block].count--;
    survey->claims[copy].count = 1;
    scan_step(survey->scan, prodos_read_block(survey->volume, *block, SPAN(bytes)) &&
                                prodos_write_block(survey->volume, copy, SPAN(bytes)));
    *block = copy;
    return true;
}

/* Most files fill only the start of their index block. */
static uint32_t used_slots(struct span index, unsigned level)
{
    enum { FEW = 32 };
    uint32_t rest = POINTERS_PER_INDEX - FEW;
    if (span_is_zero(span_slice(index, FEW, rest)) &&
        span_is_zero(span_slice(index, POINTERS_PER_INDEX + FEW, rest)))
        return FEW;
    return level == TREE ? POINTERS_PER_MASTER_INDEX : POINTERS_PER_INDEX;
}

/* Every writable open waits for this scan, so an index's data blocks are claimed in one tight loop
 * for as long as there is nothing to say about them. Returns how many that was. */
static uint32_t claim_plain_blocks(struct walk *walk, struct span index, uint32_t number)
{
    struct survey *survey = walk->survey;
    uint64_t end = MIN(prodos_of(survey->volume)->total_blocks, survey->present_bytes / BLOCK_SIZE);
    uint32_t count = 0;
    if (survey->mending || survey->scan->usage || survey->volume->device->has_gaps)
        return 0;
    for (; count < POINTERS_PER_INDEX; count++) {
        uint32_t block = get_pointer(index, count);
        if (block < FIRST_USABLE_BLOCK || block >= end || survey->claims[block].count)
            break;
        survey->claims[block] = (struct claim){walk->node, 1};
    }
    walk->blocks += count;
    walk->has_first_block |= count > 0 && number == 0;
    walk->data_end = count > 0 ? number + count : walk->data_end;
    return count;
}

static void visit(struct walk *walk, unsigned level, uint32_t *block, uint32_t number)
{
    struct survey *survey = walk->survey;
    if (!*block)
        return;
    if (!is_reachable(walk, *block)) {
        walk->first_lost = MIN(walk->first_lost, number);
        *block = survey->mending ? 0 : *block;
        return;
    }
    bool own = take(walk, block);
    if (level == SEEDLING) {
        walk->has_first_block |= number == 0;
        walk->data_end = number + 1;
        return;
    }

    uint8_t index[BLOCK_SIZE];
    bool changed = false;
    survey->incomplete |= !survey->index_budget;
    if (!survey->index_budget || (survey->mending && !own) ||
        !scan_step(survey->scan, prodos_read_block(survey->volume, *block, SPAN(index))))
        return;
    survey->index_budget--;
    uint32_t slots = used_slots(SPAN(index), level);
    for (uint32_t slot = level == SAPLING ? claim_plain_blocks(walk, SPAN(index), number) : 0;
         slot < slots; slot++) {
        uint32_t child = get_pointer(SPAN(index), slot);
        if (!child)
            continue;
        visit(walk, level - 1, &child, number + slot * prodos_fork_capacity(level - 1));
        changed |= child != get_pointer(SPAN(index), slot);
        put_pointer(SPAN(index), slot, child);
    }
    if (changed)
        scan_step(survey->scan, prodos_write_block(survey->volume, *block, SPAN(index)));
}

static unsigned storage_for(uint32_t eof)
{
    unsigned storage = SEEDLING;
    while (block_offset(prodos_fork_capacity(storage)) < eof)
        storage++;
    return storage;
}

static void check_for_wiped_index(struct walk *walk, const struct prodos_fork *fork,
                                  const char *which)
{
    struct survey *survey = walk->survey;
    if (walk->blocks >= fork->blocks || !survey->index_budget)
        return;

    uint32_t first_lost = prodos_first_lost_block(survey->volume, fork);
    walk->first_lost = MIN(walk->first_lost, first_lost);
    if (first_lost == NOTHING_LOST || !is_new(walk, FINDING_BAD_POINTER))
        return;

    survey->needs_mending |=
        FOUND(survey, FINDING_BAD_POINTER, walk->node,
              "an index block of its %s, at block %u, is blank, and %u of its %u blocks are lost",
              which, fork->key, fork->blocks - walk->blocks, fork->blocks);
}

static void report_shape(struct walk *walk, const struct prodos_fork *fork, const char *which)
{
    struct survey *survey = walk->survey;
    const struct node *node = walk->node;
    bool mend = false;
    if (walk->reported || survey->incomplete)
        return; /* the rest would only follow from that */
    if (walk->blocks != fork->blocks)
        mend |=
            FOUND(survey, FINDING_COUNT, node, "its %s, at block %u, has %u blocks, but counts %u",
                  which, fork->key, walk->blocks, fork->blocks);
    if (!walk->has_first_block)
        mend |= FOUND(survey, FINDING_SPARSE_START, node,
                      "its %s, at block %u, starts with a hole, which ProDOS 8 mishandles", which,
                      fork->key);
    if (storage_for(fork->eof) > fork->storage)
        mend |= FOUND(survey, FINDING_LENGTH, node,
                      "its %s, at block %u, is %u bytes long, more than storage type %u can hold",
                      which, fork->key, fork->eof, fork->storage);
    if (walk->data_end > MAX(DIVIDE_UP(fork->eof, BLOCK_SIZE), 1))
        scan_report(survey->scan, FINDING_PAST_END, node,
                    "its %s, at block %u, has blocks past its length of %u bytes", which, fork->key,
                    fork->eof);
    survey->needs_mending |= mend;
}

static void mend_shape(struct walk *walk, struct prodos_fork *fork)
{
    struct volume *volume = walk->survey->volume;
    if (walk->survey->incomplete || walk->is_shared)
        return;
    fork->blocks = walk->blocks;
    /* A loss at the end shortens the file, rather than leaving zeros that were never there. */
    bool lost_end = walk->first_lost != NOTHING_LOST && walk->first_lost >= walk->data_end;
    uint32_t size = lost_end ? MIN(fork->eof, walk->first_lost * BLOCK_SIZE) : fork->eof;
    /* Filling takes at most a data block, an index block and a master index block. */
    if (prodos_of(volume)->free_blocks < TREE || volume->device->size < volume->size)
        fork->eof = size;
    else
        scan_step(walk->survey->scan, size == fork->eof
                                          ? prodos_fork_fill(volume, fork, true)
                                          : prodos_fork_resize(volume, fork, size, true));
}

/* Returns whether the fork's entry must be saved. */
static bool check_fork(struct walk *walk, struct prodos_fork *fork, const char *which)
{
    struct survey *survey = walk->survey;
    struct prodos_fork before = *fork;
    if (!is_fork_storage(fork->storage)) {
        if (survey->mending || !FOUND(survey, FINDING_BAD_STORAGE, walk->node,
                                      "its %s, at block %u, has the unknown storage type %u", which,
                                      fork->key, fork->storage))
            return false;
        fork->storage = storage_for(fork->eof);
        return survey->incomplete = true;
    }
    *walk = (struct walk){survey, walk->node, walk->reported, .first_lost = NOTHING_LOST};
    visit(walk, fork->storage, &fork->key, 0);
    check_for_wiped_index(walk, fork, which);
    if (survey->mending)
        mend_shape(walk, fork);
    else
        report_shape(walk, fork, which);
    return before.key != fork->key || before.blocks != fork->blocks || before.eof != fork->eof ||
           before.storage != fork->storage;
}

/* For an entry that leads to no fork at all. Returns whether it must be saved. */
static bool check_forkless(struct walk *walk, struct prodos_file *file)
{
    struct survey *survey = walk->survey;
    struct span entry = SPAN(file->entry);
    uint32_t key = get_le16(entry, ENTRY_KEY);
    if (storage_of(entry) == EXTENDED) {
        if (is_reachable(walk, key) || !survey->mending)
            return false;
        file->forks[DATA_FORK] = (struct prodos_fork){.storage = SEEDLING};
        file->fork_count = 1;
        return true;
    }
    if (survey->mending ||
        !FOUND(survey, FINDING_BAD_STORAGE, walk->node,
               "it has the unknown storage type %u, and key block %u", storage_of(entry), key))
        return false;
    bool folder = get_u8(entry, ENTRY_TYPE) == PRODOS_DIR;
    set_storage(entry, folder ? SUBDIRECTORY : storage_for(get_le24(entry, ENTRY_EOF)));
    return survey->incomplete = true;
}

static bool check_extended(struct walk *walk, struct prodos_file *file)
{
    struct survey *survey = walk->survey;
    struct span entry = SPAN(file->entry);
    uint32_t key = get_le16(entry, ENTRY_KEY);
    if (!survey_has_block(survey, key))
        return check_forkless(walk, file);
    if (!take(walk, &key) && survey->mending)
        return false;
    bool changed = key != get_le16(entry, ENTRY_KEY);
    put_le16(entry, ENTRY_KEY, key);
    changed |= check_fork(walk, &file->forks[DATA_FORK], "data fork");
    changed |= check_fork(walk, &file->forks[RESOURCE_FORK], "resource fork");

    uint32_t blocks = 1 + file->forks[DATA_FORK].blocks + file->forks[RESOURCE_FORK].blocks;
    bool miscounted = get_le16(entry, ENTRY_BLOCKS) != (uint16_t)blocks;
    if (survey->mending)
        return changed || miscounted;
    survey->needs_mending |=
        miscounted &&
        FOUND(survey, FINDING_COUNT, walk->node,
              "its forks, listed in block %u, have %u blocks, but its entry counts %u", key, blocks,
              get_le16(entry, ENTRY_BLOCKS));
    /* A key block that another file shares is not ours to write. */
    return changed && survey->claims[key].count == 1;
}

void survey_file(struct survey *survey, struct node *node)
{
    struct prodos_file file;
    struct walk walk = {.survey = survey, .node = node};
    if (!scan_step(survey->scan, prodos_file_load(node, &file)))
        return;
    bool changed = file.fork_count == FORKS ? check_extended(&walk, &file)
                   : file.fork_count        ? check_fork(&walk, file.forks, "data")
                                            : check_forkless(&walk, &file);
    if (changed)
        scan_step(survey->scan, prodos_file_save(&file));
}
