/* One walk of a fork's blocks serves both passes. The first counts claims and reports. The second
 * drops pointers that lead nowhere, and copies a shared block for all but its last claimant. */
#include "fs/prodos/survey.h"

#include <assert.h>

/* Filling a fork takes at most a data block, an index block and a master index block. */
enum { MOST_BLOCKS_TO_FILL = 3 };

struct walk {
    struct survey *survey;
    const struct node *node;
    unsigned reported; /* a bit for each kind of finding, so that a file gets each once */

    /* Of the fork that is being walked. */
    uint32_t blocks;
    uint32_t data_end;   /* the number after that of the last data block */
    uint32_t first_lost; /* the number of the first that is lost */
    bool has_first_block;
    bool is_shared; /* still, for want of room */
};

/* Notes that the file has a finding of this kind. Returns whether to report it. */
static bool note_finding(struct walk *walk, enum finding_kind kind)
{
    assert(kind < sizeof walk->reported * 8);
    bool is_known = walk->reported & 1U << kind;

    walk->reported |= 1U << kind;
    return !is_known && !walk->survey->mending;
}

/* ---- One block ---- */

static void check_bad_pointer(struct walk *walk, uint32_t block)
{
    if (!note_finding(walk, FINDING_BAD_POINTER))
        return;
    if (FOUND(walk->survey, FINDING_BAD_POINTER, walk->node,
              "it points to block %u, where no file can be", block))
        walk->survey->needs_mending = true;
}

static void check_missing_block(struct walk *walk, uint32_t block)
{
    struct survey *survey = walk->survey;

    bool is_news = note_finding(walk, FINDING_CUT_SHORT);
    if (is_news && survey_found_missing(survey, walk->node, block))
        survey->needs_mending = true;

    /* What is left of a lost block is nothing, so a repair frees it. */
    if (!survey->mending)
        survey_claim(survey, block, walk->node, USAGE_LOST);
    else if (claim_count(&survey->claims, block) == 1)
        prodos_set_free(survey->volume, block, true);
}

/* Returns whether a pointer leads to a block that can be read, and reports it if not. */
static bool check_pointer(struct walk *walk, uint32_t block)
{
    if (block < FIRST_USABLE_BLOCK || block >= prodos_of(walk->survey->volume)->total_blocks) {
        check_bad_pointer(walk, block);
        return false;
    }
    if (!survey_has_block(walk->survey, block)) {
        check_missing_block(walk, block);
        return false;
    }
    return true;
}

static void claim_block(struct walk *walk, uint32_t block)
{
    const struct node *other = survey_claim(walk->survey, block, walk->node, USAGE_FILE);
    if (!other)
        return;

    if (note_finding(walk, FINDING_CROSS_LINK))
        survey_report_cross_link(walk->survey, walk->node, block, other);
}

static bool copy_block(struct volume *volume, uint32_t from, uint32_t to)
{
    uint8_t bytes[BLOCK_SIZE];
    if (!prodos_read_block(volume, from, SPAN(bytes)))
        return false;
    return prodos_write_block(volume, to, SPAN(bytes));
}

/* Swaps a shared block for a copy. Returns false if there is no room for one. */
static bool unshare_block(struct walk *walk, uint32_t *block)
{
    struct survey *survey = walk->survey;
    if (claim_count(&survey->claims, *block) <= 1)
        return true;

    uint32_t copy;
    if (!prodos_allocate(survey->volume, &copy)) {
        walk->is_shared = true;
        return false;
    }

    claim_withdraw(&survey->claims, *block);
    claim_add(&survey->claims, copy, walk->node);
    scan_step(survey->scan, copy_block(survey->volume, *block, copy));
    *block = copy;
    return true;
}

/* Counts a block as the file's. Returns whether the walk may go on to what the block points to,
 * which in the second pass it may only if no other file would see the changes. */
static bool take_block(struct walk *walk, uint32_t *block)
{
    walk->blocks++;
    if (walk->survey->mending)
        return unshare_block(walk, block);

    claim_block(walk, *block);
    return true;
}

/* ---- All of a fork's blocks ---- */

/* Most files fill only the start of their index block. */
static uint32_t used_slots(struct span index, unsigned level)
{
    enum { FEW = 32, REST = POINTERS_PER_INDEX - FEW };
    struct span low_bytes = span_slice(index, FEW, REST);
    struct span high_bytes = span_slice(index, POINTERS_PER_INDEX + FEW, REST);

    if (span_is_zero(low_bytes) && span_is_zero(high_bytes))
        return FEW;
    return pointers_at(level);
}

/* Every writable open waits for this scan, so an index's data blocks are claimed in one tight loop
 * for as long as there is nothing to say about them. Returns how many that was. */
static uint32_t claim_plain_blocks(struct walk *walk, struct span index, uint32_t number)
{
    struct survey *survey = walk->survey;
    if (survey->mending || survey->scan->usage || survey->volume->device->has_gaps)
        return 0;

    uint64_t end = MIN(prodos_of(survey->volume)->total_blocks, survey->present_bytes / BLOCK_SIZE);
    uint32_t count = 0;
    for (; count < POINTERS_PER_INDEX; count++) {
        uint32_t block = get_pointer(index, count);
        if (block < FIRST_USABLE_BLOCK || block >= end || is_claimed(&survey->claims, block))
            break;
        claim_add(&survey->claims, block, walk->node);
    }
    if (count == 0)
        return 0;

    walk->blocks += count;
    walk->data_end = number + count;
    if (number == 0)
        walk->has_first_block = true;
    return count;
}

static void visit(struct walk *walk, unsigned level, uint32_t *block, uint32_t number);

static void visit_children(struct walk *walk, unsigned level, uint32_t block, uint32_t number)
{
    struct survey *survey = walk->survey;
    uint8_t bytes[BLOCK_SIZE];
    struct span index = SPAN(bytes);
    if (!scan_step(survey->scan, prodos_read_block(survey->volume, block, index)))
        return;
    survey->index_budget--;

    uint32_t first_slot = level == SAPLING ? claim_plain_blocks(walk, index, number) : 0;
    uint32_t slots = used_slots(index, level);
    uint32_t blocks_per_slot = prodos_fork_capacity(level - 1);
    bool is_changed = false;

    for (uint32_t slot = first_slot; slot < slots; slot++) {
        uint32_t child = get_pointer(index, slot);
        if (!child)
            continue;

        visit(walk, level - 1, &child, number + slot * blocks_per_slot);
        if (child != get_pointer(index, slot)) {
            put_pointer(index, slot, child);
            is_changed = true;
        }
    }

    if (is_changed)
        survey_write_block(survey, block, index);
}

/* Walks `*block`, which is no hole, and all under it. `number` is that of the first data block
 * that it leads to. The second pass may change the pointer. */
static void visit(struct walk *walk, unsigned level, uint32_t *block, uint32_t number)
{
    struct survey *survey = walk->survey;
    if (!check_pointer(walk, *block)) {
        walk->first_lost = MIN(walk->first_lost, number);
        if (survey->mending)
            *block = 0;
        return;
    }

    bool may_descend = take_block(walk, block);
    if (level == SEEDLING) {
        walk->data_end = number + 1;
        if (number == 0)
            walk->has_first_block = true;
        return;
    }

    if (!survey->index_budget)
        survey->incomplete = true;
    else if (may_descend)
        visit_children(walk, level, *block, number);
}

/* ---- A fork's entry ---- */

static unsigned storage_for(uint32_t eof)
{
    unsigned storage = SEEDLING;
    while (block_offset(prodos_fork_capacity(storage)) < eof)
        storage++;

    assert(storage <= TREE); /* an EOF has 24 bits */
    return storage;
}

static void check_for_wiped_index(struct walk *walk, const struct prodos_fork *fork,
                                  const char *which)
{
    struct survey *survey = walk->survey;
    if (walk->blocks >= fork->blocks || !survey->index_budget)
        return;

    uint32_t first_lost = prodos_first_lost_block(survey->volume, fork);
    if (first_lost == NOTHING_LOST)
        return;
    walk->first_lost = MIN(walk->first_lost, first_lost);

    if (!note_finding(walk, FINDING_BAD_POINTER))
        return;
    if (FOUND(survey, FINDING_BAD_POINTER, walk->node,
              "an index block of its %s, at block %u, is blank, and %u of its %u blocks are lost",
              which, fork->key, fork->blocks - walk->blocks, fork->blocks))
        survey->needs_mending = true;
}

static void report_shape(struct walk *walk, const struct prodos_fork *fork, const char *which)
{
    struct survey *survey = walk->survey;
    const struct node *node = walk->node;
    if (walk->reported || survey->incomplete)
        return; /* the rest would only follow from that */

    bool is_miscounted = walk->blocks != fork->blocks;
    if (is_miscounted &&
        FOUND(survey, FINDING_COUNT, node, "its %s, at block %u, has %u blocks, but counts %u",
              which, fork->key, walk->blocks, fork->blocks))
        survey->needs_mending = true;

    if (!walk->has_first_block &&
        FOUND(survey, FINDING_SPARSE_START, node,
              "its %s, at block %u, starts with a hole, which ProDOS 8 mishandles", which,
              fork->key))
        survey->needs_mending = true;

    bool is_too_long = storage_for(fork->eof) > fork->storage;
    if (is_too_long &&
        FOUND(survey, FINDING_LENGTH, node,
              "its %s, at block %u, is %u bytes long, more than storage type %u can hold", which,
              fork->key, fork->eof, fork->storage))
        survey->needs_mending = true;

    uint32_t needed_blocks = MAX(DIVIDE_UP(fork->eof, BLOCK_SIZE), 1);
    if (walk->data_end > needed_blocks)
        scan_report(survey->scan, FINDING_PAST_END, node,
                    "its %s, at block %u, has blocks past its length of %u bytes", which, fork->key,
                    fork->eof);
}

static void mend_shape(struct walk *walk, struct prodos_fork *fork)
{
    struct survey *survey = walk->survey;
    struct volume *volume = survey->volume;
    if (survey->incomplete || walk->is_shared)
        return;
    fork->blocks = walk->blocks;

    /* A loss at the end shortens the file, rather than leaving zeros that were never there. */
    uint32_t size = fork->eof;
    bool has_lost_end = walk->first_lost != NOTHING_LOST && walk->first_lost >= walk->data_end;
    if (has_lost_end)
        size = MIN(size, walk->first_lost * BLOCK_SIZE);

    bool is_cut_short = volume->device->size < volume->size;
    bool can_fill = prodos_of(volume)->free_blocks >= MOST_BLOCKS_TO_FILL && !is_cut_short;
    if (!can_fill)
        fork->eof = size;
    else if (size == fork->eof)
        scan_step(survey->scan, prodos_fork_fill(volume, fork, true));
    else
        scan_step(survey->scan, prodos_fork_resize(volume, fork, size, true));
}

/* Gives a fork the storage type that its length suggests. Returns whether it did. */
static bool check_unknown_fork(struct walk *walk, struct prodos_fork *fork, const char *which)
{
    struct survey *survey = walk->survey;
    if (survey->mending)
        return false;
    if (!FOUND(survey, FINDING_BAD_STORAGE, walk->node,
               "its %s, at block %u, has the unknown storage type %u", which, fork->key,
               fork->storage))
        return false;

    fork->storage = storage_for(fork->eof);
    survey->incomplete = true;
    return true;
}

static bool forks_differ(const struct prodos_fork *a, const struct prodos_fork *b)
{
    return a->storage != b->storage || a->key != b->key || a->blocks != b->blocks ||
           a->eof != b->eof;
}

/* `which` names the fork in findings. Returns whether its entry must be saved. */
static bool check_fork(struct walk *walk, struct prodos_fork *fork, const char *which)
{
    if (!is_fork_storage(fork->storage))
        return check_unknown_fork(walk, fork, which);

    struct prodos_fork before = *fork;
    *walk = (struct walk){.survey = walk->survey,
                          .node = walk->node,
                          .reported = walk->reported,
                          .first_lost = NOTHING_LOST};
    if (fork->key)
        visit(walk, fork->storage, &fork->key, 0);
    check_for_wiped_index(walk, fork, which);

    if (walk->survey->mending)
        mend_shape(walk, fork);
    else
        report_shape(walk, fork, which);
    return forks_differ(&before, fork);
}

/* ---- A file's entry. Each check returns whether it must be saved. ---- */

/* An extended file without its key block becomes an empty plain one. */
static bool check_lost_key_block(struct walk *walk, struct prodos_file *file)
{
    if (check_pointer(walk, get_le16(SPAN(file->entry), ENTRY_KEY)))
        return false;
    if (!walk->survey->mending)
        return false;

    file->forks[DATA_FORK] = (struct prodos_fork){.storage = SEEDLING};
    file->fork_count = 1;
    return true;
}

static bool check_unknown_entry(struct walk *walk, struct span entry)
{
    struct survey *survey = walk->survey;
    if (survey->mending)
        return false;
    if (!FOUND(survey, FINDING_BAD_STORAGE, walk->node,
               "it has the unknown storage type %u, and key block %u", storage_of(entry),
               get_le16(entry, ENTRY_KEY)))
        return false;

    if (get_u8(entry, ENTRY_TYPE) == PRODOS_DIR)
        set_storage(entry, SUBDIRECTORY);
    else
        set_storage(entry, storage_for(get_le24(entry, ENTRY_EOF)));
    survey->incomplete = true;
    return true;
}

static bool check_extended(struct walk *walk, struct prodos_file *file)
{
    struct survey *survey = walk->survey;
    struct span entry = SPAN(file->entry);
    uint32_t key = get_le16(entry, ENTRY_KEY);
    if (!survey_has_block(survey, key))
        return check_lost_key_block(walk, file);
    if (!take_block(walk, &key))
        return false;

    bool key_changed = key != get_le16(entry, ENTRY_KEY);
    put_le16(entry, ENTRY_KEY, key);
    bool data_changed = check_fork(walk, &file->forks[DATA_FORK], "data fork");
    bool resource_changed = check_fork(walk, &file->forks[RESOURCE_FORK], "resource fork");
    bool is_changed = key_changed || data_changed || resource_changed;

    uint32_t blocks = extended_blocks(file);
    uint32_t counted = get_le16(entry, ENTRY_BLOCKS);
    bool is_miscounted = counted != (uint16_t)blocks;
    if (survey->mending)
        return is_changed || is_miscounted;

    if (is_miscounted &&
        FOUND(survey, FINDING_COUNT, walk->node,
              "its forks, listed in block %u, have %u blocks, but its entry counts %u", key, blocks,
              counted))
        survey->needs_mending = true;

    /* A key block that another file shares is not ours to write. */
    return is_changed && claim_count(&survey->claims, key) == 1;
}

static bool check_entry(struct walk *walk, struct prodos_file *file)
{
    if (is_extended(file))
        return check_extended(walk, file);
    if (file->fork_count)
        return check_fork(walk, &file->forks[DATA_FORK], "data");
    if (storage_of(SPAN(file->entry)) == EXTENDED)
        return check_lost_key_block(walk, file);
    return check_unknown_entry(walk, SPAN(file->entry));
}

void survey_file(struct survey *survey, struct node *node)
{
    struct prodos_file file;
    if (!survey_load(survey, node, &file))
        return;

    struct walk walk = {.survey = survey, .node = node};
    if (check_entry(&walk, &file))
        survey_save(survey, &file);
}
