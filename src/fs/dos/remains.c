/* Deleted files, and the entries and lists that the catalog does not lead to. */
#include "volume/remains.h"

#include "fs/dos/dos.h"

#include <stdio.h>

enum { DELETED_NAME_LIMIT = ENTRY_OLD_TRACK - ENTRY_NAME };

/* Each set has a bit for a sector. */
struct search {
    struct volume *volume;
    const struct dos *dos;
    const struct geometry *geometry;
    struct remains *remains;
    struct buffer deleted;             /* of entries, each with its track put back */
    uint8_t fitted[MOST_SECTORS / 8];  /* first lists of as many sectors as an entry counts */
    uint8_t claimed[MOST_SECTORS / 8]; /* the sectors of the files found so far */
    uint8_t lost[MOST_SECTORS / 8];    /* those of them whose entries were never deleted */
};

static bool is_in(const struct search *search, struct span set, address at)
{
    return get_bit(set, dos_index(search->geometry, at));
}

static bool is_live(const struct search *search, address at)
{
    return search->dos->users[dos_index(search->geometry, at)] > 0;
}

/* ---- Lists ---- */

bool dos_is_exact_list(const struct geometry *geometry, address at, size_t index)
{
    uint8_t bytes[SECTOR_SIZE];
    struct span list = SPAN(bytes);
    if (!dos_exists(geometry, at) || !dos_read_sector(geometry, at, 0, list))
        return false;

    address link = get_be16(list, LINK);
    if (link && !dos_exists(geometry, link))
        return false;
    if (get_le16(list, LIST_POSITION) != index * PAIRS)
        return false;

    for (size_t pair = LIST_PAIRS; pair < SECTOR_SIZE; pair += sizeof(address))
        if (get_be16(list, pair) && !dos_exists(geometry, get_be16(list, pair)))
            return false;

    put_be16(list, LINK, 0);
    put_le16(list, LIST_POSITION, 0);
    return span_is_zero(span_slice(list, 0, LIST_PAIRS));
}

static bool has_exact_lists(const struct search *search, const struct chain *chain)
{
    for (size_t i = 0; i < chain_list_count(chain); i++)
        if (!dos_is_exact_list(search->geometry, chain_lists(chain)[i], i))
            return false;
    return chain_length(chain) > 0;
}

/* ---- A file's sectors ---- */

static address first_list(const struct chain *chain)
{
    return get_be16(SPAN(chain->entry), ENTRY_LIST);
}

static bool fits_its_entry(const struct chain *chain)
{
    return chain_count(chain) == get_le16(SPAN(chain->entry), ENTRY_SECTORS);
}

static size_t part_count(const struct chain *chain)
{
    return chain_list_count(chain) + chain_length(chain);
}

/* A chain's parts are its lists and then its sectors. A hole is 0. */
static address part_of(const struct chain *chain, size_t index)
{
    size_t lists = chain_list_count(chain);
    return index < lists ? chain_lists(chain)[index] : chain_sectors(chain)[index - lists];
}

static void add_parts(const struct search *search, const struct chain *chain, struct span set)
{
    for (size_t i = 0; i < part_count(chain); i++)
        if (dos_exists(search->geometry, part_of(chain, i)))
            put_bit(set, dos_index(search->geometry, part_of(chain, i)), true);
}

/* Whether its lists can be a file's, and name nothing that is live or is a lost file's. */
static bool is_whole(const struct search *search, const struct chain *chain)
{
    if (!chain_list_count(chain) || chain->bad_link || chain->lacks_header)
        return false;

    uint8_t seen[MOST_SECTORS / 8] = {0};
    for (size_t i = 0; i < part_count(chain); i++) {
        address at = part_of(chain, i);
        if (!at)
            continue;

        if (!dos_exists(search->geometry, at) || is_live(search, at))
            return false;
        if (is_in(search, SPAN(seen), at) || is_in(search, SPAN(search->lost), at))
            return false;
        put_bit(SPAN(seen), dos_index(search->geometry, at), true);
    }

    /* Real counts are often wrong, but then the lists must speak for themselves. */
    return fits_its_entry(chain) || has_exact_lists(search, chain);
}

/* How many of a whole chain's parts the bitmap marks as used, on the tracks below `end`. */
static size_t count_marked(const struct search *search, const struct chain *chain, unsigned end)
{
    size_t count = 0;
    for (size_t i = 0; i < part_count(chain); i++) {
        address at = part_of(chain, i);
        if (at && TRACK_OF(at) < end && !dos_is_marked_free(search->dos, at))
            count++;
    }
    return count;
}

static bool is_all_marked(const struct search *search, const struct chain *chain)
{
    return count_marked(search, chain, search->geometry->named_tracks) == chain_count(chain);
}

/* ---- Adding a remnant ---- */

static void list_runs(const struct search *search, const struct chain *chain, uint32_t start,
                      struct buffer *runs)
{
    for (size_t i = 0; i < chain_length(chain); i++) {
        address at = chain_sectors(chain)[i];
        uint32_t skipped = i == 0 ? start : 0;
        uint64_t offset = at ? dos_offset(search->geometry, at) + skipped : RUN_OF_ZEROS;
        runs_add(runs, offset, SECTOR_SIZE - skipped);
    }
}

/* `remnant` has its folder and name, and says whether it is overwritten. */
static bool add_remnant(struct search *search, const struct chain *chain, struct remnant remnant)
{
    struct content content = dos_content_of(chain);
    struct buffer runs[FORKS] = {0};

    remnant.metadata = content.metadata;
    if (remnant.is_overwritten) {
        /* The header may be another file's, so only the entry is believed. */
        uint32_t sectors = get_le16(SPAN(chain->entry), ENTRY_SECTORS);
        remnant.size[DATA_FORK] = (MAX(sectors, 2) - 1) * SECTOR_SIZE;
        if (chain_type(chain) == TYPE_B)
            remnant.metadata.aux_type = 0;
    } else {
        remnant.size[DATA_FORK] = content.size;
        list_runs(search, chain, content.start, &runs[DATA_FORK]);
        add_parts(search, chain, SPAN(search->claimed));
    }

    bool ok = buffer_check(&runs[DATA_FORK], search->volume->error);
    if (ok)
        remains_add(search->remains, &remnant, runs);
    buffer_free(&runs[DATA_FORK]);
    return ok;
}

/* ---- Entries ---- */

static struct disk_name name_in(struct span entry, size_t limit)
{
    return dos_shown_name(span_slice(entry, ENTRY_NAME, limit));
}

/* Whether a name could have been typed: it starts with a letter, and nothing in it is inverse. */
static bool has_typed_name(struct span entry)
{
    for (size_t i = 0; i < DELETED_NAME_LIMIT; i++)
        if (!(get_u8(entry, ENTRY_NAME + i) & HIGH_BIT))
            return false;
    return dos_allows(get_u8(entry, ENTRY_NAME) & (HIGH_BIT - 1), 0);
}

static bool add_lost_entry(struct search *search, struct span entry, bool is_in_place)
{
    address list = get_be16(entry, ENTRY_LIST);
    if (!dos_exists(search->geometry, list) || is_live(search, list))
        return true;
    if (is_in(search, SPAN(search->claimed), list))
        return true;

    LOCAL_CHAIN(chain);
    if (!chain_load_unlisted(&chain, search->volume, entry))
        return false;

    /* Away from the catalog, only an entry that is right in every way is more than chance. */
    bool is_intact = is_whole(search, &chain);
    bool is_marked = is_intact && is_all_marked(search, &chain);
    bool is_certain = is_marked && fits_its_entry(&chain);
    bool is_likely =
        is_in_place && chain_length(&chain) && dos_is_exact_list(search->geometry, list, 0);
    struct disk_name name = name_in(entry, NAME_LIMIT);
    if (!name.length || (!is_certain && !is_likely))
        return true;

    if (is_marked)
        add_parts(search, &chain, SPAN(search->lost));
    return add_remnant(search, &chain,
                       (struct remnant){.name = name, .is_overwritten = !is_intact});
}

/* Deleted files are judged once all entries are known, as a list may have served several. */
static bool note_deleted_entry(struct search *search, struct span stored)
{
    uint8_t bytes[ENTRY_SIZE] = {0};
    struct span entry = SPAN(bytes);
    span_put(entry, 0, stored);
    bytes[ENTRY_LIST] = bytes[ENTRY_OLD_TRACK];

    address list = get_be16(entry, ENTRY_LIST);
    if (!dos_exists(search->geometry, list) || !name_in(entry, DELETED_NAME_LIMIT).length)
        return true;

    LOCAL_CHAIN(chain);
    if (!chain_load_unlisted(&chain, search->volume, entry))
        return false;
    if (fits_its_entry(&chain))
        put_bit(SPAN(search->fitted), dos_index(search->geometry, list), true);

    buffer_append(&search->deleted, entry);
    return buffer_check(&search->deleted, search->volume->error);
}

enum source { IN_CATALOG, ON_CATALOG_TRACK, ELSEWHERE };

static bool search_sector(struct search *search, address at, enum source source)
{
    uint8_t bytes[SECTOR_SIZE];
    if (!dos_read_sector(search->geometry, at, 0, SPAN(bytes)))
        return true;

    for (size_t i = 0; i < ENTRIES; i++) {
        struct span entry = span_slice(SPAN(bytes), FIRST_ENTRY + i * ENTRY_SIZE, ENTRY_SIZE);
        bool is_deleted = get_u8(entry, ENTRY_LIST) == DELETED;
        bool may_be_odd = source == IN_CATALOG || (source == ON_CATALOG_TRACK && !is_deleted);
        if (!may_be_odd && !has_typed_name(entry))
            continue;

        if (!is_deleted && !add_lost_entry(search, entry, source != ELSEWHERE))
            return false;
        if (is_deleted && source != ELSEWHERE && !note_deleted_entry(search, entry))
            return false;
    }
    return true;
}

static bool search_entries(struct search *search)
{
    const struct geometry *geometry = search->geometry;

    for (size_t i = 0; i < search->dos->catalog_sectors; i++)
        if (!search_sector(search, search->dos->catalog[i], IN_CATALOG))
            return false;

    for (address at = dos_usual_catalog(geometry); SECTOR_OF(at) > 0; at--)
        if (!is_live(search, at) && !search_sector(search, at, ON_CATALOG_TRACK))
            return false;

    for (size_t i = geometry->per_track; i < (size_t)geometry->tracks * geometry->per_track; i++) {
        address at = dos_address(geometry, i);
        if (TRACK_OF(at) == geometry->catalog_track || is_live(search, at))
            continue;
        if (!search_sector(search, at, ELSEWHERE))
            return false;
    }
    return true;
}

/* ---- Deleted files ---- */

/* Whether a live entry has the same list, type and name. */
static bool is_stale_copy(const struct search *search, struct span entry)
{
    const struct node *root = search->volume->root;
    uint8_t live[ENTRY_SIZE];
    if (!is_live(search, get_be16(entry, ENTRY_LIST)))
        return false;

    for (size_t i = 0; i < node_child_count(root); i++) {
        const struct node *node = node_child(root, i);
        if (node->volume != search->volume || node->is_folder)
            continue;
        if (!dos_read_entry(search->volume, node->entry.place.location, live))
            continue;

        live[ENTRY_TYPE] &= TYPE_LOCKED - 1;
        live[ENTRY_TYPE] |= get_u8(entry, ENTRY_TYPE) & TYPE_LOCKED;
        if (memcmp(live, entry.data, ENTRY_OLD_TRACK) == 0)
            return true;
    }
    return false;
}

static bool was_overwritten(const struct search *search, const struct chain *chain)
{
    if (!is_whole(search, chain))
        return true;
    if (!fits_its_entry(chain) && is_in(search, SPAN(search->fitted), first_list(chain)))
        return true;

    /* Deleting frees them all, so one that is marked as used has been taken since. If all are, the
     * file was only hidden or the bitmap was filled, unless DOS itself is there. */
    if (is_all_marked(search, chain))
        return count_marked(search, chain, DOS_TRACKS) > 0;
    return count_marked(search, chain, search->geometry->tracks) > 0;
}

static bool add_deleted_file(struct search *search, struct span entry)
{
    if (is_stale_copy(search, entry))
        return true;

    LOCAL_CHAIN(chain);
    if (!chain_load_unlisted(&chain, search->volume, entry))
        return false;

    struct remnant remnant = {.folder = {.live = search->volume->root},
                              .name = name_in(entry, DELETED_NAME_LIMIT),
                              .is_overwritten = was_overwritten(search, &chain)};
    return add_remnant(search, &chain, remnant);
}

static bool add_deleted_files(struct search *search)
{
    struct span entries = buffer_span(&search->deleted);

    for (size_t at = 0; at < entries.size; at += ENTRY_SIZE)
        if (!add_deleted_file(search, span_slice(entries, at, ENTRY_SIZE)))
            return false;
    return true;
}

/* ---- Lists with no entry ---- */

/* One that is marked as free was deleted, and with no entry nothing can show that it is whole. */
static bool add_lost_list(struct search *search, address at)
{
    if (is_live(search, at) || is_in(search, SPAN(search->claimed), at))
        return true;
    if (dos_is_marked_free(search->dos, at) || !dos_is_exact_list(search->geometry, at, 0))
        return true;

    /* With the greatest count, no fault in its lists is passed over as junk past its end. */
    uint8_t entry[ENTRY_SIZE] = {[ENTRY_TYPE] = TYPE_S};
    put_be16(SPAN(entry), ENTRY_LIST, at);
    put_le16(SPAN(entry), ENTRY_SECTORS, UINT16_MAX);

    LOCAL_CHAIN(chain);
    if (!chain_load_unlisted(&chain, search->volume, SPAN(entry)))
        return false;
    if (!is_whole(search, &chain) || !is_all_marked(search, &chain))
        return true;

    /* Any sector of zeros with a small number in it would pass for a list that starts with holes.
     */
    if (!chain_sectors(&chain)[0])
        return true;

    char name[NAME_LIMIT];
    snprintf(name, sizeof name, "TRACK %02u SECTOR %02u", TRACK_OF(at), SECTOR_OF(at));
    return add_remnant(search, &chain, (struct remnant){.name = name_of(span_of_string(name))});
}

static bool add_lost_lists(struct search *search)
{
    const struct geometry *geometry = search->geometry;

    for (size_t i = geometry->per_track; i < (size_t)geometry->tracks * geometry->per_track; i++)
        if (!add_lost_list(search, dos_address(geometry, i)))
            return false;
    return true;
}

static bool search_disk(struct search *search)
{
    if (!search_entries(search))
        return false;
    if (!add_deleted_files(search))
        return false;
    return add_lost_lists(search);
}

bool dos_find_remains(struct volume *volume, struct remains *remains)
{
    const struct dos *dos = dos_of(volume);
    struct search search = {
        .volume = volume, .dos = dos, .geometry = &dos->geometry, .remains = remains};

    bool ok = search_disk(&search);
    buffer_free(&search.deleted);
    return ok;
}
