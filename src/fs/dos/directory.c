/* The catalog. An entry's location is its number there. */
#include "fs/dos/dos.h"

#include "base/charset.h"

#include <assert.h>
#include <stdio.h>

bool dos_allows(uint8_t byte, size_t index)
{
    uint8_t lowest = index == 0 ? '@' : ' ';
    return byte >= lowest && byte <= '~' && byte != ',';
}

/* Without its high bit, a character is inverse or flashing, and is one of only 64. */
static uint8_t shown_character(uint8_t stored)
{
    if (stored & HIGH_BIT)
        return stored & (HIGH_BIT - 1);

    uint8_t code = stored % 64;
    return code < ' ' ? code + '@' : code;
}

/* Spaces pad a name, and are no part of it. */
struct disk_name dos_shown_name(struct span stored)
{
    struct disk_name name = name_of(span_slice(stored, 0, NAME_LIMIT));
    for (size_t i = 0; i < name.length; i++)
        name.bytes[i] = shown_character(name.bytes[i]);

    while (name.length && name.bytes[name.length - 1] == ' ')
        name.length--;
    return name;
}

static void put_name(uint8_t entry[ENTRY_SIZE], struct span name)
{
    for (size_t i = 0; i < NAME_LIMIT; i++) {
        uint8_t character = i < name.size ? ascii_upper(name.data[i]) : ' ';
        entry[ENTRY_NAME + i] = character | HIGH_BIT;
    }
}

static address sector_of(const struct dos *dos, uint32_t location)
{
    assert(location / ENTRIES < dos->catalog_sectors);
    return dos->catalog[location / ENTRIES];
}

static size_t offset_of(uint32_t location)
{
    return FIRST_ENTRY + location % ENTRIES * ENTRY_SIZE;
}

bool dos_read_entry(const struct volume *volume, uint32_t location, uint8_t entry[ENTRY_SIZE])
{
    const struct dos *dos = dos_of(volume);
    return dos_read_sector(&dos->geometry, sector_of(dos, location), offset_of(location),
                           span_of(entry, ENTRY_SIZE));
}

bool dos_write_entry(const struct volume *volume, uint32_t location,
                     const uint8_t entry[ENTRY_SIZE])
{
    const struct dos *dos = dos_of(volume);
    return dos_write_sector(&dos->geometry, sector_of(dos, location), offset_of(location),
                            span_of(entry, ENTRY_SIZE));
}

/* ---- Loading ---- */

/* Sets `has_doubts` if one of its lists may have been wiped. */
static bool add_file(struct volume *volume, uint32_t location, bool *has_doubts)
{
    LOCAL_CHAIN(chain);
    struct node *node =
        volume_add_node(volume->root, (struct place){.location = location, .position = location});
    if (!node || !chain_load(&chain, volume, location))
        return false;

    node->twin = false; /* titles repeat names, and a repair must not rename them */
    chain_each(&chain, dos_use);
    if (chain.doubtful_list)
        *has_doubts = true;
    return true;
}

/* Once all files are counted: records a list that was wiped, and describes its file again. */
static bool judge_lists(struct node *node)
{
    LOCAL_CHAIN(chain);
    struct dos *dos = dos_of(node->volume);
    struct disk_name name;
    if (!chain_load(&chain, node->volume, node->entry.place.location))
        return false;
    if (!dos_list_was_wiped(&chain))
        return true;

    put_bit(SPAN(dos->wiped_lists), dos_index(&dos->geometry, chain.doubtful_list), true);
    return dos_describe(node, &name);
}

static bool is_in_catalog(const struct dos *dos, address at)
{
    for (size_t i = 0; i < dos->catalog_sectors; i++)
        if (dos->catalog[i] == at)
            return true;
    return at == dos_contents_at(&dos->geometry);
}

/* DOS stops at the first entry that was never used. What the chain goes on to from there is room
 * for more, unless a file has taken it. */
static bool may_join_catalog(const struct dos *dos, address at, bool has_ended)
{
    if (!dos_exists(&dos->geometry, at))
        return false;
    if (dos->catalog_sectors == MOST_CATALOG_SECTORS || is_in_catalog(dos, at))
        return false;
    return !has_ended || !dos->users[dos_index(&dos->geometry, at)];
}

/* Adds the files in the catalog's newest sector. Sets `has_ended` at an entry never used. */
static bool add_files(struct volume *volume, struct span sector, bool *has_ended, bool *has_doubts)
{
    uint32_t end = dos_of(volume)->catalog_sectors * ENTRIES;

    for (uint32_t location = end - ENTRIES; location < end; location++) {
        uint8_t track = get_u8(sector, offset_of(location));
        if (track == NEVER_USED) {
            *has_ended = true;
            break;
        }

        bool is_deleted = track & HIGH_BIT;
        if (!is_deleted && !add_file(volume, location, has_doubts))
            return false;
    }
    return true;
}

/* Follows the catalog as far as it can be followed. Sets `has_doubts` as add_file() does. */
static bool load_catalog(struct volume *volume, bool *has_doubts)
{
    struct dos *dos = dos_of(volume);
    uint8_t bytes[SECTOR_SIZE];
    struct span sector = SPAN(bytes);
    bool has_ended = false;

    address at = get_be16(SPAN(dos->contents), LINK);
    for (; may_join_catalog(dos, at, has_ended); at = get_be16(sector, LINK)) {
        if (!dos_read_sector(&dos->geometry, at, 0, sector))
            break;

        dos->catalog[dos->catalog_sectors++] = at;
        dos_use(dos, at);
        if (has_ended)
            continue;

        if (!dos->wiped_catalog && dos_catalog_was_wiped(dos, at, sector)) {
            dos->wiped_catalog = at;
            put_be16(sector, LINK, dos_catalog_after_blank(&dos->geometry, at, sector));
        } else if (!add_files(volume, sector, &has_ended, has_doubts)) {
            return false;
        }
    }

    dos->bad_link = TRACK_OF(at) ? at : 0;
    dos->hides_files = dos->bad_link && !has_ended;
    volume->root->broken = dos->hides_files || dos->wiped_catalog || dos_skipped_catalog(volume);
    return true;
}

static bool read_contents(struct device *device, struct dos *dos)
{
    if (!dos_find_geometry(device, &dos->geometry))
        return false;
    return dos_read_sector(&dos->geometry, dos_contents_at(&dos->geometry), 0, SPAN(dos->contents));
}

bool dos_load(struct volume *volume)
{
    struct dos *dos = dos_of(volume);
    if (!read_contents(volume->device, dos))
        return fail(volume->error, EIO, "the DOS table of contents cannot be read");

    char number[sizeof "255"];
    snprintf(number, sizeof number, "%u", dos->contents[CONTENTS_VOLUME]);
    volume->name = name_of(span_of_string(number));
    volume->track_sectors = dos->geometry.per_track;
    volume->size = (uint64_t)dos->geometry.tracks * dos->geometry.per_track * SECTOR_SIZE;
    dos_use(dos, dos_contents_at(&dos->geometry));

    bool has_doubts = false;
    if (!load_catalog(volume, &has_doubts))
        return false;
    if (!has_doubts)
        return true;

    for (size_t i = 0; i < node_child_count(volume->root); i++)
        if (!judge_lists(node_child(volume->root, i)))
            return false;
    return true;
}

/* ---- Changing ---- */

/* As DOS deletes one, so that the track can be found again. */
static bool retire_entry(struct volume *volume, uint32_t location, uint8_t mark)
{
    uint8_t entry[ENTRY_SIZE];
    if (!dos_read_entry(volume, location, entry))
        return false;
    if (entry[ENTRY_LIST] == mark)
        return true;
    if (entry[ENTRY_LIST] != DELETED)
        entry[ENTRY_OLD_TRACK] = entry[ENTRY_LIST];
    entry[ENTRY_LIST] = mark;
    return dos_write_entry(volume, location, entry);
}

/* The entry that was never used ends the catalog, and may have junk after it. So one that is taken
 * must leave another such entry, or the true end, behind it. */
static bool claim_entry(struct volume *volume, uint32_t *location)
{
    const struct dos *dos = dos_of(volume);
    uint32_t count = dos->catalog_sectors * ENTRIES;
    uint8_t sector[SECTOR_SIZE];

    for (uint32_t each = 0; each < count; each++) {
        bool starts_sector = each % ENTRIES == 0;
        if (starts_sector &&
            !dos_read_sector(&dos->geometry, sector_of(dos, each), 0, SPAN(sector)))
            return false;

        *location = each;
        uint8_t track = sector[offset_of(each)];
        if (track == DELETED)
            return true;
        if (track != NEVER_USED)
            continue;

        if (each + 1 < count)
            return retire_entry(volume, each + 1, NEVER_USED);
        if (!dos->bad_link)
            return true;
    }

    uint32_t usable = dos->bad_link ? count - 1 : count;
    return fail(volume->error, ENOSPC, "the catalog is full: it holds %u files", usable);
}

bool dos_create(struct node *node, struct node *folder, struct span name)
{
    LOCAL_CHAIN(chain);
    chain = (struct chain){.volume = folder->volume, .changed = true};
    if (!claim_entry(folder->volume, &chain.location))
        return false;

    put_name(chain.entry, name);
    node->entry.place = (struct place){.location = chain.location, .position = chain.location};
    return chain_save(&chain);
}

bool dos_move(struct node *node, struct node *folder, struct span name, const struct place *vacated)
{
    struct place *place = &node->entry.place;
    uint8_t entry[ENTRY_SIZE];
    if (!dos_read_entry(folder->volume, place->location, entry))
        return false;

    /* It takes the entry of the file that it replaces, to keep the catalog's order. */
    if (vacated) {
        if (!retire_entry(folder->volume, place->location, DELETED))
            return false;
        place->location = vacated->location;
        place->position = vacated->location;
    }

    put_name(entry, name);
    return dos_write_entry(folder->volume, place->location, entry);
}

bool dos_remove(struct node *node)
{
    LOCAL_CHAIN(chain);
    if (!chain_load(&chain, node->volume, node->entry.place.location))
        return false;

    chain_each(&chain, dos_release);
    return retire_entry(node->volume, chain.location, DELETED);
}
