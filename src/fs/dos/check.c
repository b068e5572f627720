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

#define FOUND(survey, ...)                       \
    (scan_report((survey)->scan, __VA_ARGS__) && \
     scan_step((survey)->scan, volume_begin_change((survey)->volume)))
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
    return get_bit(SPAN(survey->lost), dos_index(geometry, at)) ||
           !device_holds(geometry->device, dos_offset(geometry, at), SECTOR_SIZE);
}

static void remember_lost(struct survey *survey)
{
    const struct geometry *geometry = &survey->dos->geometry;
    for (unsigned i = 0; i < geometry->tracks * geometry->per_track; i++) {
        address at = ADDRESS(i / geometry->per_track, i % geometry->per_track);
        put_bit(SPAN(survey->lost), i, is_lost(survey, at));
    }
}

/* Returns whether to mend it. */
static bool report_lost(struct survey *survey, const struct node *node, address at)
{
    const struct geometry *geometry = &survey->dos->geometry;
    enum finding_kind kind =
        scan_missing_kind(geometry->device, dos_offset(geometry, at) + SECTOR_SIZE);
    mark(survey, at, USAGE_LOST);
    return FOUND(survey, kind, node, "track %u, sector %u is %s", AT(at),
                 kind == FINDING_BAD_SECTOR ? "missing from the image, or fails its checksum"
                                            : "past the end of the image, which was cut short");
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
    if (!at ||
        !FOUND(survey, FINDING_LOST_ENTRIES, survey->volume->root,
               "track %u, sector %u, of the catalog, is blank, and its entries are lost", AT(at)))
        return;

    uint8_t sector[SECTOR_SIZE] = {0};
    put_be16(SPAN(sector), LINK, dos_catalog_after_blank(geometry, at, SPAN(sector)));
    for (size_t i = 0; i < ENTRIES; i++)
        sector[FIRST_ENTRY + i * ENTRY_SIZE] = DELETED;
    scan_step(survey->scan, dos_write_sector(geometry, at, 0, SPAN(sector)));
}

static void check_catalog(struct survey *survey)
{
    struct dos *dos = survey->dos;
    const struct node *root = survey->volume->root;
    uint32_t last_used = 0;
    for (size_t i = 0; i < node_child_count(root); i++)
        last_used = MAX(last_used, node_child(root, i)->entry.place.location / ENTRIES + 1);
    for (size_t i = 0; i <= dos->catalog_sectors; i++) {
        address at = i ? dos->catalog[i - 1] : CONTENTS;
        survey->owners[dos_index(&dos->geometry, at)] = root;
        mark(survey, at, USAGE_DIRECTORY);
        /* DOS passes over track 17 when it looks for room, whatever the bitmap says. */
        bool is_at_risk = TRACK_OF(at) != CATALOG_TRACK && i <= last_used;
        if (dos_is_marked_free(dos, at) &&
            FOUND(survey, is_at_risk ? FINDING_MARKED_FREE : FINDING_HEADER, root,
                  "track %u, sector %u, of the catalog, is marked free", AT(at)))
            dos_mark(dos, at, false);
    }
    if (!dos->hides_files) {
        if (dos->bad_link)
            scan_report(survey->scan, FINDING_DECORATION, root,
                        "past its last file, the catalog leads to track %u, sector %u, which is "
                        "not its own",
                        AT(dos->bad_link));
    } else if (is_lost(survey, dos->bad_link)
                   ? report_lost(survey, root, dos->bad_link)
                   : FOUND(survey, FINDING_BROKEN_CHAIN, root,
                           "the catalog leads to track %u, sector %u, which cannot be part of it",
                           AT(dos->bad_link))) {
        scan_step(survey->scan,
                  dos_write_sector(&dos->geometry, dos->catalog[dos->catalog_sectors - 1], LINK,
                                   span_of("\0", 2)));
    }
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
        faults->outside = faults->outside ? faults->outside : at;
        return;
    }
    const struct node **owner = &survey->owners[dos_index(geometry, at)];
    if (*owner && !faults->shared) {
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

/* Returns whether it needs sectors of its own. */
static bool check_sectors(struct survey *survey, const struct node *node, const struct chain *chain)
{
    struct faults faults = {0};
    bool mend = false;
    for (size_t i = 0; i < chain_list_count(chain); i++)
        claim(survey, node, chain_lists(chain)[i], &faults);
    for (size_t i = 0; i < MIN(chain_length(chain), chain->certain); i++)
        if (chain_sectors(chain)[i])
            claim(survey, node, chain_sectors(chain)[i], &faults);
    if (faults.marked_free &&
        FOUND(survey, FINDING_MARKED_FREE, node, "track %u, sector %u is in use, but marked free",
              AT(faults.marked_free)))
        chain_each(chain, mark_used);
    if (faults.shared)
        mend |= FOUND(survey, FINDING_CROSS_LINK, node, "track %u, sector %u also belongs to %s",
                      AT(faults.shared),
                      faults.sharer->parent ? node_name(faults.sharer) : "the catalog");
    if (faults.outside)
        mend |= FOUND(survey, FINDING_BAD_POINTER, node,
                      "its list names track %u, sector %u, which is outside the disk",
                      AT(faults.outside));
    if (faults.lost || is_lost(survey, chain->bad_link))
        mend |= report_lost(survey, node, faults.lost ? faults.lost : chain->bad_link);
    else if (dos_is_wiped_list(survey->dos, chain->bad_link))
        mend |= FOUND(survey, FINDING_BROKEN_CHAIN, node,
                      "its list at track %u, sector %u is wiped, and the sectors in it are lost",
                      AT(chain->bad_link));
    else if (chain->bad_link)
        mend |= FOUND(survey, FINDING_BROKEN_CHAIN, node,
                      "its list leads to track %u, sector %u, which cannot be part of it",
                      AT(chain->bad_link));
    return mend;
}

/* A title or a rule in the catalog has no list, an empty one that is not its own, or a real
 * file's. */
static bool is_decoration(struct survey *survey, const struct node *node, const struct chain *chain)
{
    address list = get_be16(SPAN(chain->entry), ENTRY_LIST);
    size_t index = dos_index(&survey->dos->geometry, list);
    bool is_borrowed = chain_list_count(chain) && !chain_length(chain) &&
                       (dos_is_marked_free(survey->dos, list) || survey->dos->users[index] > 1);
    if (chain->bad_link && !chain_list_count(chain))
        return false;
    if (!chain_list_count(chain) || is_borrowed) {
        scan_report(survey->scan, FINDING_DECORATION, node,
                    "it is only an entry in the catalog: track %u, sector %u is no list of its own",
                    AT(list));
        return true;
    }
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

static void check_file(struct survey *survey, const struct node *node)
{
    LOCAL_CHAIN(chain);
    if (!scan_step(survey->scan, chain_load(&chain, survey->volume, node->entry.place.location)) ||
        is_decoration(survey, node, &chain))
        return;
    if (check_sectors(survey, node, &chain)) {
        mend(survey, &chain);
        return;
    }
    size_t header_size = header_size_of(chain_type(&chain));
    size_t stored = chain_length(&chain) * SECTOR_SIZE;
    unsigned counted = get_le16(SPAN(chain.entry), ENTRY_SECTORS);
    if (chain.bad_link || !chain_length(&chain))
        return;
    if (header_size + chain_stated_length(&chain) > stored)
        scan_report(survey->scan, FINDING_LENGTH, node,
                    "its header says %u bytes, but its sectors hold %zu",
                    chain_stated_length(&chain), stored - header_size);
    if (counted != chain_count(&chain) && chain.certain >= chain_length(&chain) &&
        FOUND(survey, FINDING_COUNT, node, "it has %zu sectors, but the catalog counts %u",
              chain_count(&chain), counted)) {
        put_le16(SPAN(chain.entry), ENTRY_SECTORS, chain_count(&chain));
        scan_step(survey->scan, chain_save(&chain));
    }
}

/* ---- The rest ---- */

/* Many programs keep their data in sectors that they only mark as used. */
static void check_unowned(struct survey *survey)
{
    struct dos *dos = survey->dos;
    size_t count = 0;
    address first = 0;
    for (unsigned i = 0; i < dos->geometry.tracks * dos->geometry.per_track; i++) {
        address at = ADDRESS(i / dos->geometry.per_track, i % dos->geometry.per_track);
        bool is_reserved = TRACK_OF(at) < DOS_TRACKS || TRACK_OF(at) == CATALOG_TRACK;
        if (dos->users[i] || dos_is_marked_free(dos, at))
            continue;
        mark(survey, at, is_reserved ? USAGE_SYSTEM : USAGE_UNOWNED);
        if (is_reserved)
            continue;
        first = count++ ? first : at;
        if (survey->scan->free_unowned && survey->scan->repair &&
            scan_step(survey->scan, volume_begin_change(survey->volume)))
            dos_mark(dos, at, true);
    }
    if (count)
        scan_report(
            survey->scan, FINDING_UNOWNED, survey->volume->root,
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
