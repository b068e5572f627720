/* Every chain is followed in the map as it was found, so that mending one fork cannot cut short
 * another that runs through the same blocks. */
#include "fs/mfs/mfs.h"

#include <stdlib.h>

struct survey {
    struct volume *volume;
    struct scan *scan;
    struct mfs found;
    uint64_t present_bytes;
    const struct node *owners[LINK_RESERVED];
    bool kept[LINK_RESERVED]; /* in the repair: a fork has taken this unit as its own */
    bool needs_mending;
};

/* Reports a finding. True if it is to be mended, and the volume is ready to be changed. */
#define FOUND(survey, ...)                       \
    (scan_report((survey)->scan, __VA_ARGS__) && \
     scan_step((survey)->scan, volume_begin_change((survey)->volume)))

static bool is_present(struct survey *survey, uint64_t offset, uint64_t size)
{
    return offset + size <= survey->present_bytes &&
           device_holds(survey->volume->device, offset, size);
}

/* As FOUND(), for a block that the image lacks. */
static bool found_missing(struct survey *survey, const struct node *node, uint64_t block)
{
    if (!scan_report_missing(survey->scan, node, block))
        return false;
    return scan_step(survey->scan, volume_begin_change(survey->volume));
}

/* The directory may lie among the units, which are then reserved. */
static void claim_unit_of_directory(struct survey *survey, uint32_t block)
{
    const struct mfs *mfs = &survey->found;
    struct node *root = survey->volume->root;
    if (block < mfs->first_unit_block)
        return;

    uint32_t unit = FIRST_UNIT + (block - mfs->first_unit_block) / (mfs->unit_size / BLOCK_SIZE);
    if (!mfs_is_unit(mfs, unit) || survey->owners[unit])
        return;

    survey->owners[unit] = root;
    survey->kept[unit] = true;
    if (mfs_get_link(mfs, unit) != LINK_FREE)
        return;

    if (FOUND(survey, FINDING_MARKED_FREE, root,
              "allocation block %u holds the directory but is marked free", unit))
        mfs_put_link(mfs_of(survey->volume), unit, LINK_RESERVED);
}

static void claim_system(struct survey *survey)
{
    const struct mfs *mfs = &survey->found;
    uint32_t end = mfs->directory_start + mfs->directory_blocks;

    scan_mark(survey->scan, 0, mfs->directory_start, USAGE_SYSTEM);
    for (uint32_t block = mfs->directory_start; block < end; block++) {
        scan_mark(survey->scan, block, 1, USAGE_DIRECTORY);
        if (!is_present(survey, block_offset(block), BLOCK_SIZE))
            found_missing(survey, survey->volume->root, block);
        claim_unit_of_directory(survey, block);
    }
}

/* The units that a fork's lengths call for, as far as its chain goes. */
static void follow_fork(const struct survey *survey, struct span fields, struct chain *chain)
{
    const struct mfs *mfs = &survey->found;
    uint64_t size = MAX(get_be32(fields, FORK_SIZE), get_be32(fields, FORK_ALLOCATED));
    uint32_t wanted = (uint32_t)DIVIDE_UP(size, mfs->unit_size);

    mfs_follow(mfs, get_be16(fields, FORK_FIRST_UNIT), chain);
    if (chain->length > wanted) {
        chain->stop = chain->units[wanted];
        chain->length = wanted;
    }
}

/* Reports the worst fault of a chain, if it has one. Returns whether to mend it. */
static bool report_chain(struct survey *survey, const struct node *node, struct span fields,
                         const struct chain *chain, const char *which)
{
    uint32_t last = mfs_last_unit(chain);
    if (chain->length && chain->stop == LINK_FREE)
        return FOUND(survey, FINDING_MARKED_FREE, node,
                     "allocation block %u of its %s is marked free", last, which);

    uint32_t proper_stop = chain->length ? LINK_END : 0;
    if (chain->stop != proper_stop)
        return FOUND(
            survey, FINDING_BROKEN_CHAIN, node,
            "the chain of its %s goes wrong after %u allocation blocks, where it leads to %u",
            which, chain->length, chain->stop);

    uint64_t held = (uint64_t)chain->length * survey->found.unit_size;
    if (held < get_be32(fields, FORK_SIZE))
        return FOUND(survey, FINDING_BROKEN_CHAIN, node,
                     "the chain of its %s ends at allocation block %u, after %ju of its %u bytes",
                     which, last, (uintmax_t)held, get_be32(fields, FORK_SIZE));
    if (held != get_be32(fields, FORK_ALLOCATED))
        return FOUND(
            survey, FINDING_LENGTH, node,
            "its %s, ending at allocation block %u, takes %ju bytes, but its entry says %u", which,
            last, (uintmax_t)held, get_be32(fields, FORK_ALLOCATED));
    return false;
}

static void report_shared_unit(struct survey *survey, const struct node *node, uint32_t unit)
{
    const struct node *other = survey->owners[unit];
    const char *name = other->is_folder ? "the directory" : node_name(other);

    if (FOUND(survey, FINDING_CROSS_LINK, node, "allocation block %u also belongs to %.100s", unit,
              name))
        survey->needs_mending = true;
}

/* Names the first of the unit's blocks that the image lacks. */
static void report_missing_unit(struct survey *survey, const struct node *node, uint32_t unit)
{
    uint64_t offset = mfs_unit_offset(&survey->found, unit);
    while (is_present(survey, offset, BLOCK_SIZE))
        offset += BLOCK_SIZE;

    if (found_missing(survey, node, offset / BLOCK_SIZE))
        survey->needs_mending = true;
}

/* Each kind of fault is reported once for a fork. */
static void check_fork(struct survey *survey, const struct node *node, struct span fields,
                       const char *which)
{
    const struct mfs *mfs = &survey->found;
    struct chain chain;
    follow_fork(survey, fields, &chain);
    if (report_chain(survey, node, fields, &chain, which))
        survey->needs_mending = true;

    bool has_shared = false;
    bool has_missing = false;
    for (uint32_t i = 0; i < chain.length; i++) {
        uint32_t unit = chain.units[i];
        if (survey->owners[unit]) {
            if (!has_shared)
                report_shared_unit(survey, node, unit);
            has_shared = true;
            continue;
        }

        uint64_t offset = mfs_unit_offset(mfs, unit);
        survey->owners[unit] = node;
        scan_mark(survey->scan, offset / BLOCK_SIZE, mfs->unit_size / BLOCK_SIZE, USAGE_FILE);
        if (!has_missing && !is_present(survey, offset, mfs->unit_size)) {
            report_missing_unit(survey, node, unit);
            has_missing = true;
        }
    }
}

/* Replaces `unit` with a new one that holds the same bytes. */
static bool copy_unit(struct survey *survey, uint32_t *unit)
{
    const struct mfs *mfs = &survey->found;
    struct device *device = survey->volume->device;
    uint32_t original = *unit;
    if (!mfs_allocate(survey->volume, 0, unit))
        return false;

    LOCAL_BUFFER(content);
    if (!device_load(device, mfs_unit_offset(mfs, original), mfs->unit_size, &content))
        return false;
    return device_write(device, mfs_unit_offset(mfs, *unit), buffer_span(&content));
}

/* Takes off a chain's end the units that start past the end of the image. */
static void drop_missing_units(struct survey *survey, struct chain *chain)
{
    struct mfs *mfs = mfs_of(survey->volume);

    for (; chain->length; chain->length--) {
        uint32_t last = mfs_last_unit(chain);
        if (mfs_unit_offset(mfs, last) < survey->present_bytes)
            break;
        if (!survey->kept[last])
            mfs_put_link(mfs, last, LINK_FREE);
    }
}

static bool has_room_for_copies(const struct survey *survey, const struct chain *chain)
{
    uint32_t shared = 0;
    for (uint32_t i = 0; i < chain->length; i++)
        if (survey->kept[chain->units[i]])
            shared++;

    return !shared || shared <= mfs_space(survey->volume).free;
}

/* Links the fork's units afresh, with copies of those that an earlier fork has kept. */
static void mend_fork(struct survey *survey, struct span fields)
{
    struct mfs *mfs = mfs_of(survey->volume);
    struct chain chain;
    follow_fork(survey, fields, &chain);
    drop_missing_units(survey, &chain);
    if (!has_room_for_copies(survey, &chain))
        return; /* and the finding stays */

    for (uint32_t i = 0; i < chain.length; i++) {
        uint32_t unit = chain.units[i];
        if (survey->kept[unit] && !scan_step(survey->scan, copy_unit(survey, &unit)))
            return;

        survey->kept[unit] = true;
        chain.units[i] = (uint16_t)unit;
        mfs_put_link(mfs, unit, LINK_END);
        if (i > 0)
            mfs_put_link(mfs, chain.units[i - 1], unit);
    }

    uint64_t held = (uint64_t)chain.length * mfs->unit_size;
    mfs_put_fork(mfs, fields, &chain, MIN(get_be32(fields, FORK_SIZE), held));
}

static void mend_forks(struct survey *survey)
{
    /* No copy may go to a unit that a fork has, although it is marked free. */
    struct mfs *mfs = mfs_of(survey->volume);
    for (uint32_t unit = FIRST_UNIT; mfs_is_unit(mfs, unit); unit++)
        if (survey->owners[unit] && mfs_get_link(mfs, unit) == LINK_FREE)
            mfs_put_link(mfs, unit, LINK_END);

    FOR_EACH_NODE (node, survey->volume->root) {
        struct mfs_entry entry;
        if (node->is_folder || !scan_step(survey->scan, mfs_load_entry(node, &entry)))
            continue;

        for (size_t fork = 0; fork < FORKS; fork++)
            mend_fork(survey, mfs_fork_fields(&entry, fork));
        scan_step(survey->scan, mfs_save_entry(node, &entry));
    }
}

static void check_unowned(struct survey *survey)
{
    const struct mfs *mfs = &survey->found;
    struct scan *scan = survey->scan;
    bool should_free = scan->repair && scan->free_unowned;
    uint32_t count = 0;
    uint32_t first = 0;

    for (uint32_t unit = FIRST_UNIT + mfs->units; unit-- > FIRST_UNIT;) {
        uint32_t link = mfs_get_link(mfs, unit);
        if (survey->owners[unit] || link == LINK_FREE || link == LINK_RESERVED)
            continue;

        count++;
        first = unit;
        scan_mark(scan, mfs_unit_offset(mfs, unit) / BLOCK_SIZE, mfs->unit_size / BLOCK_SIZE,
                  USAGE_UNOWNED);
        if (should_free && scan_step(scan, volume_begin_change(survey->volume)))
            mfs_put_link(mfs_of(survey->volume), unit, LINK_FREE);
    }

    if (count)
        scan_report(scan, FINDING_UNOWNED, survey->volume->root,
                    "%u allocation blocks, from block %u, are marked used but belong to no file",
                    count, first);
}

struct numbered {
    uint32_t number;
    const struct node *node;
};

static int by_number(const void *left, const void *right)
{
    const struct numbered *a = left;
    const struct numbered *b = right;
    if (a->number != b->number)
        return a->number < b->number ? -1 : 1;
    if (a->node->id != b->node->id)
        return a->node->id < b->node->id ? -1 : 1;
    return 0;
}

/* `files` are in the order of their numbers, which stay as they are where they can. */
static void renumber(struct survey *survey, const struct numbered *files, size_t count)
{
    uint32_t number = 0;
    for (size_t i = 0; i < count; i++) {
        bool can_stay = files[i].number > number && files[i].number < INT32_MAX;
        number = can_stay ? files[i].number : number + 1;

        struct mfs_entry entry;
        if (!scan_step(survey->scan, mfs_load_entry(files[i].node, &entry)))
            return;
        put_be32(SPAN(entry.bytes), ENTRY_FILE_NUMBER, number);
        scan_step(survey->scan, mfs_save_entry(files[i].node, &entry));
    }

    struct span header = mfs_header(mfs_of(survey->volume));
    uint32_t next = get_be32(header, HEADER_NEXT_FILE_NUMBER);
    put_be32(header, HEADER_NEXT_FILE_NUMBER, MAX(next, number + 1));
}

/* The File Manager knows an open file by its number, so two that share one corrupt each other. */
static void check_numbers(struct survey *survey, struct numbered *files, size_t count)
{
    uint32_t next = get_be32(mfs_header(mfs_of(survey->volume)), HEADER_NEXT_FILE_NUMBER);
    bool should_mend = false;
    if (count)
        qsort(files, count, sizeof *files, by_number);

    for (size_t i = 0; i < count; i++) {
        uint32_t number = files[i].number;
        bool was_issued = number > 0 && number < next;
        bool is_repeated = i > 0 && number == files[i - 1].number;
        if (was_issued && !is_repeated)
            continue;

        if (FOUND(survey, FINDING_FILE_NUMBER, files[i].node,
                  "its file number, %u, in block %u, is or may become another file's", number,
                  files[i].node->entry.place.location / BLOCK_SIZE))
            should_mend = true;
    }

    if (!next && FOUND(survey, FINDING_FILE_NUMBER, survey->volume->root,
                       "the next file number, in block 2, is 0"))
        should_mend = true;

    if (should_mend)
        renumber(survey, files, count);
}

/* Writing the header counts both afresh. */
static void check_counts(struct survey *survey, size_t files, uint64_t free)
{
    struct span header = mfs_header(&survey->found);
    struct node *root = survey->volume->root;

    if (root->broken)
        (void)FOUND(survey, FINDING_LOST_ENTRIES, root,
                    "entries are lost: only %zu are left of the %u that block 2 counts", files,
                    get_be16(header, HEADER_FILE_COUNT));
    else if (get_be16(header, HEADER_FILE_COUNT) != files)
        (void)FOUND(survey, FINDING_COUNT, root,
                    "it holds %zu files, but its header, in block 2, counts %u", files,
                    get_be16(header, HEADER_FILE_COUNT));

    if (get_be16(header, HEADER_FREE_UNITS) != free)
        (void)FOUND(survey, FINDING_COUNT, root,
                    "%ju allocation blocks are free, but its header, in block 2, counts %u",
                    (uintmax_t)free, get_be16(header, HEADER_FREE_UNITS));
}

/* Appends a `struct numbered` for each file to `files`. */
static void check_files(struct survey *survey, struct buffer *files)
{
    FOR_EACH_NODE (node, survey->volume->root) {
        struct mfs_entry entry;
        if (node->is_folder || !scan_step(survey->scan, mfs_load_entry(node, &entry)))
            continue;

        struct numbered file = {get_be32(SPAN(entry.bytes), ENTRY_FILE_NUMBER), node};
        BUFFER_PUSH(files, file);
        check_fork(survey, node, mfs_fork_fields(&entry, DATA_FORK), "data fork");
        check_fork(survey, node, mfs_fork_fields(&entry, RESOURCE_FORK), "resource fork");
    }
}

void mfs_check(struct volume *volume, struct scan *scan)
{
    bool has_lost_directory = volume->root->broken && !node_child_count(volume->root);
    if (scan->repair && has_lost_directory) {
        scan_step(scan, fail(volume->error, EIO,
                             "the directory cannot be found, so nothing was repaired"));
        return;
    }

    struct survey survey = {.volume = volume,
                            .scan = scan,
                            .found = *mfs_of(volume),
                            .present_bytes = volume->device->size};
    uint64_t free = mfs_space(volume).free;
    if (survey.found.relies_on_spare)
        (void)FOUND(&survey, FINDING_LOST_HEADER, volume->root,
                    "the header, in block 2, is wrong about the layout; its spare is in use");

    LOCAL_BUFFER(files);
    claim_system(&survey);
    check_files(&survey, &files);
    if (!scan_step(scan, buffer_check(&files, volume->error)))
        return;

    size_t count = BUFFER_COUNT(&files, struct numbered);
    check_numbers(&survey, BUFFER_ITEMS(&files, struct numbered), count);
    check_counts(&survey, count, free);
    check_unowned(&survey);

    if (survey.needs_mending)
        mend_forks(&survey);
}
