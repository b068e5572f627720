/* The catalog. An entry's location is its number there. */
#include "fs/dos/dos.h"

#include "base/charset.h"

#include <stdio.h>

enum { HIGH_BIT = 0x80 };

bool dos_allows(uint8_t byte, size_t index)
{
    return byte >= (index ? ' ' : '@') && byte <= '~' && byte != ',';
}

/* Without its high bit, a character is inverse or flashing, and is one of only 64. */
struct disk_name dos_shown_name(struct span stored)
{
    struct disk_name name = name_of(span_slice(stored, 0, NAME_LIMIT));
    for (uint8_t *byte = name.bytes; byte < name.bytes + name.length; byte++) {
        if (*byte & HIGH_BIT)
            *byte &= HIGH_BIT - 1;
        else
            *byte = (*byte & 0x3F) | (*byte & 0x20 ? 0 : 0x40);
    }
    while (name.length && name.bytes[name.length - 1] == ' ')
        name.length--;
    return name;
}

static void put_name(uint8_t entry[ENTRY_SIZE], struct span name)
{
    for (size_t i = 0; i < NAME_LIMIT; i++)
        entry[ENTRY_NAME + i] = (i < name.size ? ascii_upper(name.data[i]) : ' ') | HIGH_BIT;
}

static size_t offset_of(uint32_t location)
{
    return FIRST_ENTRY + location % ENTRIES * ENTRY_SIZE;
}

bool dos_read_entry(const struct volume *volume, uint32_t location, uint8_t entry[ENTRY_SIZE])
{
    const struct dos *dos = dos_of(volume);
    return dos_read_sector(&dos->geometry, dos->catalog[location / ENTRIES], offset_of(location),
                           span_of(entry, ENTRY_SIZE));
}

bool dos_write_entry(const struct volume *volume, uint32_t location,
                     const uint8_t entry[ENTRY_SIZE])
{
    const struct dos *dos = dos_of(volume);
    return dos_write_sector(&dos->geometry, dos->catalog[location / ENTRIES], offset_of(location),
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
    *has_doubts |= chain.doubtful_list != 0;
    return true;
}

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
    return at == CONTENTS;
}

/* DOS stops at the first entry that was never used. What the chain goes on to from there is room
 * for more, unless a file has taken it. */
static bool load_catalog(struct volume *volume, bool *has_doubts)
{
    struct dos *dos = dos_of(volume);
    uint8_t sector[SECTOR_SIZE];
    bool has_ended = false;
    address at = get_be16(SPAN(dos->contents), LINK);
    for (; dos_exists(&dos->geometry, at); at = get_be16(SPAN(sector), LINK)) {
        if (dos->catalog_sectors == MOST_CATALOG_SECTORS || is_in_catalog(dos, at) ||
            (has_ended && dos->users[dos_index(&dos->geometry, at)]) ||
            !dos_read_sector(&dos->geometry, at, 0, SPAN(sector)))
            break;
        uint32_t location = dos->catalog_sectors * ENTRIES;
        dos->catalog[dos->catalog_sectors++] = at;
        dos_use(dos, at);

        if (!has_ended && !dos->wiped_catalog && dos_catalog_was_wiped(dos, at, SPAN(sector))) {
            dos->wiped_catalog = at;
            put_be16(SPAN(sector), LINK, dos_catalog_after_blank(&dos->geometry, at, SPAN(sector)));
            continue;
        }

        for (; location < dos->catalog_sectors * ENTRIES && !has_ended; location++) {
            uint8_t track = sector[offset_of(location)];
            has_ended = track == NEVER_USED;
            if (!has_ended && track < HIGH_BIT && !add_file(volume, location, has_doubts))
                return false;
        }
    }
    dos->bad_link = TRACK_OF(at) ? at : 0;
    dos->hides_files = dos->bad_link && !has_ended;
    volume->root->broken = dos->hides_files || dos->wiped_catalog || dos_skipped_catalog(volume);
    return true;
}

bool dos_load(struct volume *volume)
{
    struct dos *dos = dos_of(volume);
    char number[4];
    if (!dos_find_geometry(volume->device, &dos->geometry) ||
        !dos_read_sector(&dos->geometry, CONTENTS, 0, SPAN(dos->contents)))
        return fail(volume->error, EIO, "the DOS table of contents cannot be read");
    snprintf(number, sizeof number, "%u", dos->contents[CONTENTS_VOLUME]);
    volume->name = name_of(span_of_string(number));
    volume->track_sectors = dos->geometry.per_track;
    volume->size = (uint64_t)dos->geometry.tracks * dos->geometry.per_track * SECTOR_SIZE;
    dos_use(dos, CONTENTS);

    bool has_doubts = false;
    if (!load_catalog(volume, &has_doubts))
        return false;

    for (size_t i = 0; has_doubts && i < node_child_count(volume->root); i++)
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
    for (*location = 0; *location < count; ++*location) {
        if (*location % ENTRIES == 0 &&
            !dos_read_sector(&dos->geometry, dos->catalog[*location / ENTRIES], 0, SPAN(sector)))
            return false;
        uint8_t track = sector[offset_of(*location)];
        bool is_last = *location + 1 == count;
        if (track == DELETED || (track == NEVER_USED && is_last && !dos->bad_link))
            return true;
        if (track == NEVER_USED && !is_last)
            return retire_entry(volume, *location + 1, NEVER_USED);
    }
    return fail(volume->error, ENOSPC, "the catalog is full: it holds %u files",
                count - (dos->bad_link != 0));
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
    if (!dos_read_entry(folder->volume, place->location, entry) ||
        (vacated && !retire_entry(folder->volume, place->location, DELETED)))
        return false;
    if (vacated)
        place->location = place->position = vacated->location;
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
