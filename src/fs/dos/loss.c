/* Telling a sector that was wiped from the oddities of real disks. Blank sectors, wrong counts and
 * sectors with no owner are all common, so a loss takes several signs that fit together. */
#include "fs/dos/dos.h"

static bool is_unowned(const struct dos *dos, address at)
{
    if (!dos_exists(&dos->geometry, at) || TRACK_OF(at) >= dos->geometry.tracks)
        return false;
    return !dos->users[dos_index(&dos->geometry, at)] && !dos_is_marked_free(dos, at);
}

/* ---- The catalog ---- */

address dos_catalog_after_blank(const struct geometry *geometry, address at, struct span sector)
{
    uint8_t next[LINK + sizeof(address)];
    if (TRACK_OF(at) != geometry->catalog_track || SECTOR_OF(at) < 2 || !span_is_zero(sector))
        return 0;
    if (!dos_read_sector(geometry, at - 1, 0, SPAN(next)))
        return 0;

    address usual_link = SECTOR_OF(at) == 2 ? 0 : at - 2;
    return get_be16(SPAN(next), LINK) == usual_link ? at - 1 : 0;
}

/* Whether it is the first list of a file that is whole, and that no entry leads to. */
static bool is_orphan(const struct dos *dos, address at)
{
    uint8_t bytes[SECTOR_SIZE];
    struct span list = SPAN(bytes);
    if (!is_unowned(dos, at) || !dos_read_sector(&dos->geometry, at, 0, list))
        return false;
    if (get_le16(list, LIST_POSITION) != 0 || !get_be16(list, LIST_PAIRS))
        return false;

    for (size_t pair = LIST_PAIRS; pair < SECTOR_SIZE; pair += sizeof(address))
        if (get_be16(list, pair) && !is_unowned(dos, get_be16(list, pair)))
            return false;
    return true;
}

static bool has_orphans(const struct dos *dos)
{
    for (unsigned track = 1; track < dos->geometry.tracks; track++)
        for (unsigned sector = 0; sector < dos->geometry.per_track; sector++)
            if (is_orphan(dos, ADDRESS(track, sector)))
                return true;
    return false;
}

bool dos_catalog_was_wiped(const struct dos *dos, address at, struct span sector)
{
    /* The last sector has no link, so it is blank until it is needed. */
    bool is_last = at == ADDRESS(dos->geometry.catalog_track, 1) &&
                   dos->catalog_sectors == dos->geometry.per_track - 1 && span_is_zero(sector);
    if (!is_last && !dos_catalog_after_blank(&dos->geometry, at, sector))
        return false;
    return has_orphans(dos);
}

/* Whether most of the files in a sector of a catalog are orphans. */
static bool names_orphans(const struct dos *dos, struct span sector)
{
    size_t files = 0;
    size_t orphans = 0;
    for (size_t i = 0; i < ENTRIES; i++) {
        address list = get_be16(sector, FIRST_ENTRY + i * ENTRY_SIZE + ENTRY_LIST);
        if (TRACK_OF(list) == NEVER_USED)
            break;
        if (TRACK_OF(list) == DELETED)
            continue;

        files++;
        if (is_orphan(dos, list))
            orphans++;
    }
    return 2 * orphans > files;
}

address dos_skipped_catalog(const struct volume *volume)
{
    const struct dos *dos = dos_of(volume);
    address usual = dos_usual_catalog(&dos->geometry);
    uint8_t sector[SECTOR_SIZE];
    if (!dos->catalog_sectors || dos->users[dos_index(&dos->geometry, usual)])
        return 0;

    /* A catalog on another track that has files was put there on purpose. */
    if (TRACK_OF(dos->catalog[0]) != dos->geometry.catalog_track && node_child_count(volume->root))
        return 0;

    if (!dos_read_sector(&dos->geometry, usual, 0, SPAN(sector)))
        return 0;
    bool has_usual_link = get_be16(SPAN(sector), LINK) == usual - 1;
    return has_usual_link && names_orphans(dos, SPAN(sector)) ? usual : 0;
}

/* ---- Lists ---- */

static unsigned unowned_in_track(const struct dos *dos, unsigned track)
{
    unsigned count = 0;
    for (unsigned sector = 0; sector < dos->geometry.per_track; sector++)
        if (is_unowned(dos, ADDRESS(track, sector)))
            count++;
    return count;
}

/* Leaves out the catalog's track, and those that DOS itself seems to fill. */
static size_t count_unowned(const struct dos *dos)
{
    size_t count = 0;
    for (unsigned track = 1; track < dos->geometry.tracks; track++) {
        unsigned here = unowned_in_track(dos, track);
        bool is_system = track < DOS_TRACKS && here == dos->geometry.per_track;
        if (track != dos->geometry.catalog_track && !is_system)
            count += here;
    }
    return count;
}

/* A list is allocated along with the sectors that it names. */
static bool adjoins_unowned(const struct dos *dos, address list)
{
    return is_unowned(dos, list - 1) || is_unowned(dos, list + 1);
}

bool dos_list_was_wiped(const struct chain *chain)
{
    const struct dos *dos = dos_of(chain->volume);
    address list = chain->doubtful_list;
    size_t counted = get_le16(SPAN(chain->entry), ENTRY_SECTORS);
    if (!list || counted < 2 || counted <= chain_count(chain))
        return false;

    /* A title in the catalog points to a sector that is free, or is something else's. */
    bool is_blank = chain_list_count(chain) > 0;
    unsigned own_uses = is_blank ? 1 : 0;
    if (dos_is_marked_free(dos, list) || dos->users[dos_index(&dos->geometry, list)] != own_uses)
        return false;

    size_t missing = counted - chain_count(chain);
    size_t unowned = count_unowned(dos);
    if (unowned == missing)
        return true;

    /* The tracks of DOS and of the catalog have spare sectors, at which a title may point. */
    if (TRACK_OF(list) < DOS_TRACKS || TRACK_OF(list) == dos->geometry.catalog_track)
        return false;
    if (unowned < missing || !adjoins_unowned(dos, list))
        return false;

    /* Where a program keeps tracks for itself, or the whole disk, the bitmap proves less. */
    if (unowned - missing < dos->geometry.per_track)
        return true;
    return is_blank && dos_space(chain->volume).free > 0;
}
