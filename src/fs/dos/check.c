/* DOS checks nothing and is upset by little, so only what puts data at risk is damage. */
#include "fs/dos/dos.h"

struct survey {
    struct volume *volume;
    struct dos *dos;
    struct scan *scan;
    const struct node *owners[MOST_SECTORS]; /* the root stands for the catalog */
    uint8_t first_lists[MOST_SECTORS / 8];
    uint8_t lost[MOST_SECTORS / 8]; /* not in the image, before a repair made it longer */
};

/* Reports a finding. True if it is to be mended, and the volume is ready to be changed. */
#define FOUND(survey, ...)                       \
    (scan_report((survey)->scan, __VA_ARGS__) && \
     scan_step((survey)->scan, volume_begin_change((survey)->volume)))

/* The arguments for "track %u, sector %u". */
#define AT(at) TRACK_OF(at), SECTOR_OF(at)

static void mark(struct survey *survey, address at, enum usage usage)
{
    scan_mark(survey->scan, dos_offset(&survey->dos->geometry, at) / BLOCK_SIZE, 1, usage);
}

static bool is_lost(const struct survey *survey, address at)
{
    const struct geometry *geometry = &survey->dos->geometry;
    if (!dos_exists(geometry, at))
        return false;
    return get_bit(SPAN(survey->lost), dos_index(geometry, at)) || !dos_is_in_image(geometry, at);
}

static void remember_lost(struct survey *survey)
{
    const struct geometry *geometry = &survey->dos->geometry;
    for (unsigned i = 0; i < geometry->tracks * geometry->per_track; i++)
        put_bit(SPAN(survey->lost), i, is_lost(survey, dos_address(geometry, i)));
}

/* Returns whether to mend it. */
static bool report_lost(struct survey *survey, const struct node *node, address at)
{
    const struct geometry *geometry = &survey->dos->geometry;
    uint64_t end = dos_offset(geometry, at) + SECTOR_SIZE;
    enum finding_kind kind = scan_missing_kind(geometry->device, end);
    const char *fate = kind == FINDING_BAD_SECTOR
                           ? "missing from the image, or fails its checksum"
                           : "past the end of the image, which was cut short";

    mark(survey, at, USAGE_LOST);
    return FOUND(survey, kind, node, "track %u, sector %u is %s", AT(at), fate);
}

/* ---- The catalog ---- */

/* Returns whether it was mended, after which the volume must be loaded again. */
static bool check_catalog_start(struct survey *survey)
{
    struct dos *dos = survey->dos;
    address skipped = dos_skipped_catalog(survey->volume);
    if (!skipped)
        return false;
    if (!FOUND(survey, FINDING_LOST_DIRECTORY, survey->volume->root,
               "the catalog is said to start at track %u, sector %u, which hides the files in "
               "track %u, sector %u",
               AT(dos->catalog[0]), AT(skipped)))
        return false;

    put_be16(SPAN(dos->contents), LINK, skipped);
    dos->contents_changed = true;
    return true;
}

/* DOS would stop at an entry that was never used, so the lost ones become deleted ones. */
static void check_wiped_catalog(struct survey *survey)
{
    const struct geometry *geometry = &survey->dos->geometry;
    address at = survey->dos->wiped_catalog;
    if (!at)
        return;
    if (!FOUND(survey, FINDING_LOST_ENTRIES, survey->volume->root,
               "track %u, sector %u, of the catalog, is blank, and its entries are lost", AT(at)))
        return;

    uint8_t sector[SECTOR_SIZE] = {0};
    put_be16(SPAN(sector), LINK, dos_catalog_after_blank(geometry, at, SPAN(sector)));
    for (size_t i = 0; i < ENTRIES; i++)
        sector[FIRST_ENTRY + i * ENTRY_SIZE] = DELETED;
    scan_step(survey->scan, dos_write_sector(geometry, at, 0, SPAN(sector)));
}

static void claim_for_catalog(struct survey *survey, address at, bool is_needed)
{
    struct dos *dos = survey->dos;
    const struct node *root = survey->volume->root;

    survey->owners[dos_index(&dos->geometry, at)] = root;
    mark(survey, at, USAGE_DIRECTORY);
    if (!dos_is_marked_free(dos, at))
        return;

    /* DOS passes over the catalog's track when it looks for room, whatever the bitmap says. */
    bool is_at_risk = is_needed && TRACK_OF(at) != dos->geometry.catalog_track;
    enum finding_kind kind = is_at_risk ? FINDING_MARKED_FREE : FINDING_HEADER;
    if (FOUND(survey, kind, root, "track %u, sector %u, of the catalog, is marked free", AT(at)))
        dos_mark(dos, at, false);
}

static void check_catalog_end(struct survey *survey)
{
    const struct dos *dos = survey->dos;
    const struct node *root = survey->volume->root;
    if (!dos->bad_link)
        return;

    if (!dos->hides_files) {
        scan_report(survey->scan, FINDING_DECORATION, root,
                    "past its last file, the catalog leads to track %u, sector %u, which is "
                    "not its own",
                    AT(dos->bad_link));
        return;
    }

    bool should_mend;
    if (is_lost(survey, dos->bad_link))
        should_mend = report_lost(survey, root, dos->bad_link);
    else
        should_mend = FOUND(survey, FINDING_BROKEN_CHAIN, root,
                            "the catalog leads to track %u, sector %u, which cannot be part of it",
                            AT(dos->bad_link));
    if (!should_mend)
        return;

    static const uint8_t no_link[sizeof(address)];
    address last = dos->catalog[dos->catalog_sectors - 1];
    scan_step(survey->scan, dos_write_sector(&dos->geometry, last, LINK, SPAN(no_link)));
}

static void check_catalog(struct survey *survey)
{
    const struct dos *dos = survey->dos;
    const struct node *root = survey->volume->root;

    uint32_t sectors_needed = 0;
    for (size_t i = 0; i < node_child_count(root); i++) {
        uint32_t location = node_child(root, i)->entry.place.location;
        sectors_needed = MAX(sectors_needed, location / ENTRIES + 1);
    }

    claim_for_catalog(survey, dos_contents_at(&dos->geometry), true);
    for (size_t i = 0; i < dos->catalog_sectors; i++)
        claim_for_catalog(survey, dos->catalog[i], i < sectors_needed);
    check_catalog_end(survey);
}

/* ---- Files ---- */

/* The first sector of a file that has each fault, or 0. */
struct faults {
    address outside, lost, shared, marked_free;
    const struct node *sharer;
};

static void claim(struct survey *survey, const struct node *node, address at, struct faults *faults)
{
    const struct geometry *geometry = &survey->dos->geometry;
    if (!dos_exists(geometry, at)) {
        if (!faults->outside)
            faults->outside = at;
        return;
    }

    const struct node **owner = &survey->owners[dos_index(geometry, at)];
    if (!faults->shared && *owner) {
        faults->shared = at;
        faults->sharer = *owner;
    }
    if (!faults->lost && is_lost(survey, at))
        faults->lost = at;
    if (!faults->marked_free && dos_is_marked_free(survey->dos, at))
        faults->marked_free = at;

    mark(survey, at, *owner ? USAGE_LOST : USAGE_FILE);
    *owner = node;
}

static void mark_used(struct dos *dos, address at)
{
    if (dos_exists(&dos->geometry, at))
        dos_mark(dos, at, false);
}

static struct faults claim_chain(struct survey *survey, const struct node *node,
                                 const struct chain *chain)
{
    struct faults faults = {0};

    for (size_t i = 0; i < chain_list_count(chain); i++)
        claim(survey, node, chain_lists(chain)[i], &faults);
    for (size_t i = 0; i < MIN(chain_length(chain), chain->certain); i++)
        if (chain_sectors(chain)[i])
            claim(survey, node, chain_sectors(chain)[i], &faults);
    return faults;
}

/* Returns whether to mend it. */
static bool report_bad_link(struct survey *survey, const struct node *node, address at)
{
    if (is_lost(survey, at))
        return report_lost(survey, node, at);
    if (dos_is_wiped_list(survey->dos, at))
        return FOUND(survey, FINDING_BROKEN_CHAIN, node,
                     "its list at track %u, sector %u is wiped, and the sectors in it are lost",
                     AT(at));
    return FOUND(survey, FINDING_BROKEN_CHAIN, node,
                 "its list leads to track %u, sector %u, which cannot be part of it", AT(at));
}

/* Returns whether it needs sectors of its own. */
static bool check_sectors(struct survey *survey, const struct node *node, const struct chain *chain)
{
    struct faults faults = claim_chain(survey, node, chain);
    bool should_mend = false;

    if (faults.marked_free) {
        if (FOUND(survey, FINDING_MARKED_FREE, node,
                  "track %u, sector %u is in use, but marked free", AT(faults.marked_free)))
            chain_each(chain, mark_used);
    }

    if (faults.shared) {
        const char *sharer = faults.sharer->parent ? node_name(faults.sharer) : "the catalog";
        if (FOUND(survey, FINDING_CROSS_LINK, node, "track %u, sector %u also belongs to %s",
                  AT(faults.shared), sharer))
            should_mend = true;
    }

    if (faults.outside) {
        if (FOUND(survey, FINDING_BAD_POINTER, node,
                  "its list names track %u, sector %u, which is outside the disk",
                  AT(faults.outside)))
            should_mend = true;
    }

    if (faults.lost) {
        if (report_lost(survey, node, faults.lost))
            should_mend = true;
    } else if (chain->bad_link) {
        if (report_bad_link(survey, node, chain->bad_link))
            should_mend = true;
    }
    return should_mend;
}

static bool has_own_list(const struct dos *dos, const struct chain *chain)
{
    if (!chain_list_count(chain))
        return false;
    if (chain_length(chain))
        return true;

    address list = chain_lists(chain)[0];
    return !dos_is_marked_free(dos, list) && dos->users[dos_index(&dos->geometry, list)] <= 1;
}

/* A title or a rule in the catalog has no list, an empty one that is not its own, or a real
 * file's. */
static bool is_decoration(struct survey *survey, const struct node *node, const struct chain *chain)
{
    address list = get_be16(SPAN(chain->entry), ENTRY_LIST);
    bool has_lost_its_list = chain->bad_link && !chain_list_count(chain);
    if (has_lost_its_list)
        return false;

    if (!has_own_list(survey->dos, chain)) {
        scan_report(survey->scan, FINDING_DECORATION, node,
                    "it is only an entry in the catalog: track %u, sector %u is no list of its own",
                    AT(list));
        return true;
    }

    size_t index = dos_index(&survey->dos->geometry, list);
    if (get_bit(SPAN(survey->first_lists), index)) {
        scan_report(survey->scan, FINDING_DECORATION, node, "it is another name for %s",
                    node_name(survey->owners[index]));
        return true;
    }

    put_bit(SPAN(survey->first_lists), index, true);
    return false;
}

/* With no room for copies, the file stays as it is, and so does the finding. */
static void mend(struct survey *survey, struct chain *chain)
{
    struct dos before = *survey->dos;
    while (chain_length(chain) && is_lost(survey, chain_sectors(chain)[chain_length(chain) - 1]))
        chain_resize(chain, chain_length(chain) - 1);

    /* A blank list is still the file's own, and a full disk has no other sector to give it. */
    bool keeps_list = dos_is_wiped_list(survey->dos, chain->bad_link) &&
                      survey->dos->users[dos_index(&survey->dos->geometry, chain->bad_link)];
    if (keeps_list && !chain_list_count(chain))
        BUFFER_PUSH(&chain->lists, chain->bad_link);

    chain->changed = true;
    if (!chain_make_own(chain) || !chain_save(chain)) {
        *survey->dos = before;
        scan_step(survey->scan, survey->volume->error->code == ENOSPC);
    }
}

static void check_lengths(struct survey *survey, const struct node *node, struct chain *chain)
{
    size_t header_size = header_size_of(chain_type(chain));
    size_t stored = chain_length(chain) * SECTOR_SIZE;
    if (header_size + chain_stated_length(chain) > stored)
        scan_report(survey->scan, FINDING_LENGTH, node,
                    "its header says %u bytes, but its sectors hold %zu",
                    chain_stated_length(chain), stored - header_size);

    unsigned counted = get_le16(SPAN(chain->entry), ENTRY_SECTORS);
    bool may_end_in_junk = chain->certain < chain_length(chain);
    if (counted == chain_count(chain) || may_end_in_junk)
        return;
    if (!FOUND(survey, FINDING_COUNT, node, "it has %zu sectors, but the catalog counts %u",
               chain_count(chain), counted))
        return;

    put_le16(SPAN(chain->entry), ENTRY_SECTORS, chain_count(chain));
    scan_step(survey->scan, chain_save(chain));
}

static void check_file(struct survey *survey, const struct node *node)
{
    LOCAL_CHAIN(chain);
    if (!scan_step(survey->scan, chain_load(&chain, survey->volume, node->entry.place.location)))
        return;
    if (is_decoration(survey, node, &chain))
        return;

    if (check_sectors(survey, node, &chain))
        mend(survey, &chain);
    else if (!chain.bad_link && chain_length(&chain))
        check_lengths(survey, node, &chain);
}

/* ---- The rest ---- */

/* Many programs keep their data in sectors that they only mark as used. */
static void check_unowned(struct survey *survey)
{
    struct dos *dos = survey->dos;
    struct scan *scan = survey->scan;
    bool should_free = scan->repair && scan->free_unowned;
    size_t count = 0;
    address first = 0;

    for (unsigned i = 0; i < dos->geometry.tracks * dos->geometry.per_track; i++) {
        address at = dos_address(&dos->geometry, i);
        if (dos->users[i] || dos_is_marked_free(dos, at))
            continue;

        bool is_reserved = TRACK_OF(at) < DOS_TRACKS || TRACK_OF(at) == dos->geometry.catalog_track;
        mark(survey, at, is_reserved ? USAGE_SYSTEM : USAGE_UNOWNED);
        if (is_reserved)
            continue;

        if (!count)
            first = at;
        count++;
        if (should_free && scan_step(scan, volume_begin_change(survey->volume)))
            dos_mark(dos, at, true);
    }

    if (count)
        scan_report(
            scan, FINDING_UNOWNED, survey->volume->root,
            "%zu sectors are marked as used but belong to no file, from track %u, sector %u", count,
            AT(first));
}

void dos_check(struct volume *volume, struct scan *scan)
{
    struct survey survey = {.volume = volume, .dos = dos_of(volume), .scan = scan};
    if (scan->repair && !survey.dos->catalog_sectors) {
        scan_step(scan,
                  fail(volume->error, EIO, "the catalog cannot be found, so nothing was repaired"));
        return;
    }

    if (check_catalog_start(&survey))
        return;

    if (scan->repair)
        remember_lost(&survey);
    check_unowned(&survey);
    check_wiped_catalog(&survey);
    check_catalog(&survey);

    node_sort_children(volume->root);
    for (size_t i = 0; i < node_child_count(volume->root); i++)
        check_file(&survey, node_child(volume->root, i));
}
