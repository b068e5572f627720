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

#define FOUND(survey, ...)                       \
    (scan_report((survey)->scan, __VA_ARGS__) && \
     scan_step((survey)->scan, volume_begin_change((survey)->volume)))

static bool is_present(struct survey *survey, uint64_t offset, uint64_t size)
{
    return offset + size <= survey->present_bytes &&
           device_holds(survey->volume->device, offset, size);
}

static void claim_system(struct survey *survey)
{
    const struct mfs *mfs = &survey->found;
    struct node *root = survey->volume->root;
    scan_mark(survey->scan, 0, mfs->directory_start, USAGE_SYSTEM);
    for (uint32_t block = mfs->directory_start;
         block < mfs->directory_start + mfs->directory_blocks; block++) {
        scan_mark(survey->scan, block, 1, USAGE_DIRECTORY);
        if (!is_present(survey, block_offset(block), BLOCK_SIZE) &&
            scan_report_missing(survey->scan, root, block))
            scan_step(survey->scan, volume_begin_change(survey->volume));

        /* The directory may lie among the units, which are then reserved. */
        uint32_t unit =
            FIRST_UNIT + (block - mfs->first_unit_block) / (mfs->unit_size / BLOCK_SIZE);
        if (block < mfs->first_unit_block || !mfs_is_unit(mfs, unit) || survey->owners[unit])
            continue;
        survey->owners[unit] = root;
        survey->kept[unit] = true;
        if (mfs_get_link(mfs, unit) == LINK_FREE &&
            FOUND(survey, FINDING_MARKED_FREE, root,
                  "allocation block %u holds the directory but is marked free", unit))
            mfs_put_link(mfs_of(survey->volume), unit, LINK_RESERVED);
    }
}

/* The units that a fork's lengths call for, as far as its chain goes. Returns how many that is. */
static uint32_t follow_fork(const struct survey *survey, struct span fields, struct chain *chain)
{
    const struct mfs *mfs = &survey->found;
    uint64_t size = MAX(get_be32(fields, FORK_SIZE), get_be32(fields, FORK_ALLOCATED));
    uint32_t wanted = (uint32_t)DIVIDE_UP(size, mfs->unit_size);
    mfs_follow(mfs, get_be16(fields, FORK_FIRST_UNIT), chain);
    if (chain->length > wanted) {
        chain->stop = chain->units[wanted];
        chain->length = wanted;
    }
    return wanted;
}

static bool report_chain(struct survey *survey, const struct node *node, struct span fields,
                         const struct chain *chain, const char *which)
{
    uint64_t held = (uint64_t)chain->length * survey->found.unit_size;
    uint32_t last = chain->length ? chain->units[chain->length - 1] : 0;
    if (chain->length && chain->stop == LINK_FREE)
        return FOUND(survey, FINDING_MARKED_FREE, node,
                     "allocation block %u of its %s is marked free", last, which);
    if (chain->stop != (chain->length ? LINK_END : 0))
        return FOUND(
            survey, FINDING_BROKEN_CHAIN, node,
            "the chain of its %s goes wrong after %u allocation blocks, where it leads to %u",
            which, chain->length, chain->stop);
    if (held < get_be32(fields, FORK_SIZE))
        return FOUND(survey, FINDING_BROKEN_CHAIN, node,
                     "the chain of its %s ends at allocation block %u, after %ju of its %u bytes",
                     which, last, (uintmax_t)held, get_be32(fields, FORK_SIZE));
    return held != get_be32(fields, FORK_ALLOCATED) &&
           FOUND(survey, FINDING_LENGTH, node,
                 "its %s, ending at allocation block %u, takes %ju bytes, but its entry says %u",
                 which, last, (uintmax_t)held, get_be32(fields, FORK_ALLOCATED));
}

static void check_fork(struct survey *survey, const struct node *node, struct span fields,
                       const char *which)
{
    const struct mfs *mfs = &survey->found;
    struct chain chain;
    bool crossed = false;
    bool missing = false;
    follow_fork(survey, fields, &chain);
    survey->needs_mending |= report_chain(survey, node, fields, &chain, which);
    for (uint32_t i = 0; i < chain.length; i++) {
        uint32_t unit = chain.units[i];
        uint64_t offset = mfs_unit_offset(mfs, unit);
        const struct node *other = survey->owners[unit];
        if (other && !crossed)
            survey->needs_mending |= FOUND(survey, FINDING_CROSS_LINK, node,
                                           "allocation block %u also belongs to %.100s", unit,
                                           other->is_folder ? "the directory" : node_name(other));
        crossed |= other != NULL;
        if (other)
            continue;
        survey->owners[unit] = node;
        scan_mark(survey->scan, offset / BLOCK_SIZE, mfs->unit_size / BLOCK_SIZE, USAGE_FILE);
        if (missing || is_present(survey, offset, mfs->unit_size))
            continue;
        missing = true;
        while (is_present(survey, offset, BLOCK_SIZE))
            offset += BLOCK_SIZE;
        survey->needs_mending |= scan_report_missing(survey->scan, node, offset / BLOCK_SIZE) &&
                                 scan_step(survey->scan, volume_begin_change(survey->volume));
    }
}

static bool copy_unit(struct survey *survey, uint32_t from, uint32_t to)
{
    const struct mfs *mfs = &survey->found;
    struct device *device = survey->volume->device;
    LOCAL_BUFFER(content);
    return device_load(device, mfs_unit_offset(mfs, from), mfs->unit_size, &content) &&
           device_write(device, mfs_unit_offset(mfs, to), buffer_span(&content));
}

/* Links the fork's units afresh, with copies of those that an earlier fork has kept. */
static void mend_fork(struct survey *survey, struct span fields)
{
    struct volume *volume = survey->volume;
    struct mfs *mfs = mfs_of(volume);
    struct chain chain;
    uint32_t shared = 0;
    follow_fork(survey, fields, &chain);
    for (; chain.length; chain.length--) {
        uint32_t last = chain.units[chain.length - 1];
        if (mfs_unit_offset(mfs, last) < survey->present_bytes)
            break;
        if (!survey->kept[last])
            mfs_put_link(mfs, last, LINK_FREE);
    }
    uint64_t size = MIN(get_be32(fields, FORK_SIZE), (uint64_t)chain.length * mfs->unit_size);
    for (uint32_t i = 0; i < chain.length; i++)
        shared += survey->kept[chain.units[i]];
    if (shared && shared > mfs_space(volume).free)
        return; /* no room: the finding stays */

    for (uint32_t i = 0; i < chain.length; i++) {
        uint32_t unit = chain.units[i];
        if (survey->kept[unit] &&
            !scan_step(survey->scan,
                       mfs_allocate(volume, 0, &unit) && copy_unit(survey, chain.units[i], unit)))
            return;
        survey->kept[unit] = true;
        chain.units[i] = (uint16_t)unit;
        mfs_put_link(mfs, unit, LINK_END);
        if (i > 0)
            mfs_put_link(mfs, chain.units[i - 1], unit);
    }
    put_be16(fields, FORK_FIRST_UNIT, chain.length ? chain.units[0] : 0);
    put_be32(fields, FORK_SIZE, size);
    put_be32(fields, FORK_ALLOCATED, (uint64_t)chain.length * mfs->unit_size);
}

static void mend_forks(struct survey *survey)
{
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
        if (scan->repair && scan->free_unowned &&
            scan_step(scan, volume_begin_change(survey->volume)))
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
    return (a->node->id > b->node->id) - (a->node->id < b->node->id);
}

/* The File Manager knows an open file by its number, so two that share one corrupt each other. */
static void check_numbers(struct survey *survey, struct numbered *files, size_t count)
{
    struct span header = mfs_header(mfs_of(survey->volume));
    uint32_t next = get_be32(header, HEADER_NEXT_FILE_NUMBER);
    bool wrong = false;
    if (count)
        qsort(files, count, sizeof *files, by_number);
    for (size_t i = 0; i < count; i++)
        if (!files[i].number || files[i].number >= next ||
            (i && files[i].number == files[i - 1].number))
            wrong |= FOUND(survey, FINDING_FILE_NUMBER, files[i].node,
                           "its file number, %u, in block %u, is or may become another file's",
                           files[i].number, files[i].node->entry.place.location / BLOCK_SIZE);
    if (!next)
        wrong |= FOUND(survey, FINDING_FILE_NUMBER, survey->volume->root,
                       "the next file number, in block 2, is 0");

    /* Numbers stay as they are where they can. */
    uint32_t number = 0;
    for (size_t i = 0; wrong && i < count; i++) {
        struct mfs_entry entry;
        number =
            files[i].number > number && files[i].number < INT32_MAX ? files[i].number : number + 1;
        if (!scan_step(survey->scan, mfs_load_entry(files[i].node, &entry)))
            return;
        put_be32(SPAN(entry.bytes), ENTRY_FILE_NUMBER, number);
        scan_step(survey->scan, mfs_save_entry(files[i].node, &entry));
    }
    if (wrong)
        put_be32(header, HEADER_NEXT_FILE_NUMBER, MAX(next, number + 1));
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

void mfs_check(struct volume *volume, struct scan *scan)
{
    struct survey survey = {volume, scan, *mfs_of(volume), .present_bytes = volume->device->size};
    uint64_t free = mfs_space(volume).free;
    LOCAL_BUFFER(files);
    if (scan->repair && volume->root->broken && !node_child_count(volume->root)) {
        scan_step(scan, fail(volume->error, EIO,
                             "the directory cannot be found, so nothing was repaired"));
        return;
    }

    if (survey.found.relies_on_spare)
        (void)FOUND(&survey, FINDING_LOST_HEADER, volume->root,
                    "the header, in block 2, is wrong about the layout; its spare is in use");
    claim_system(&survey);
    FOR_EACH_NODE (node, volume->root) {
        struct mfs_entry entry;
        if (node->is_folder || !scan_step(scan, mfs_load_entry(node, &entry)))
            continue;
        struct numbered file = {get_be32(SPAN(entry.bytes), ENTRY_FILE_NUMBER), node};
        BUFFER_PUSH(&files, file);
        check_fork(&survey, node, mfs_fork_fields(&entry, DATA_FORK), "data fork");
        check_fork(&survey, node, mfs_fork_fields(&entry, RESOURCE_FORK), "resource fork");
    }
    if (!scan_step(scan, buffer_check(&files, volume->error)))
        return;
    check_numbers(&survey, BUFFER_ITEMS(&files, struct numbered),
                  BUFFER_COUNT(&files, struct numbered));
    check_counts(&survey, BUFFER_COUNT(&files, struct numbered), free);
    check_unowned(&survey);
    if (survey.needs_mending)
        mend_forks(&survey);
}
