/* A file as DOS stores it: a chain of track/sector lists, and the sectors that they name. */
#include "fs/dos/dos.h"

#include <assert.h>

static const struct geometry *geometry_of(const struct chain *chain)
{
    return &dos_of(chain->volume)->geometry;
}

void chain_free(struct chain *chain)
{
    buffer_free(&chain->lists);
    buffer_free(&chain->sectors);
}

uint32_t chain_stated_length(const struct chain *chain)
{
    size_t size = header_size_of(chain_type(chain));
    return size ? get_le16(SPAN(chain->header), size - 2) : 0;
}

size_t chain_count(const struct chain *chain)
{
    size_t count = chain_list_count(chain);
    for (size_t i = 0; i < chain_length(chain); i++)
        if (chain_sectors(chain)[i])
            count++;
    return count;
}

static size_t length_without_last_holes(const struct chain *chain)
{
    size_t length = chain_length(chain);
    while (length && !chain_sectors(chain)[length - 1])
        length--;
    return length;
}

void chain_each(const struct chain *chain, void (*visit)(struct dos *dos, address at))
{
    struct dos *dos = dos_of(chain->volume);

    for (size_t i = 0; i < chain_list_count(chain); i++)
        visit(dos, chain_lists(chain)[i]);
    for (size_t i = 0; i < chain_length(chain); i++)
        visit(dos, chain_sectors(chain)[i]);
}

/* ---- Loading ---- */

/* Whether the file must have more than the `stored` sectors so far. Past that, DOS has no cause
 * to look at a list, and real ones hold junk there. */
static bool needs_more(const struct chain *chain, size_t stored)
{
    size_t header_size = header_size_of(chain_type(chain));
    bool knows_length = header_size && chain_length(chain) && !chain->lacks_header;

    if (knows_length)
        return chain_length(chain) * SECTOR_SIZE < header_size + chain_stated_length(chain);
    return stored < get_le16(SPAN(chain->entry), ENTRY_SECTORS);
}

/* Where a list's pairs end. Holes at the end count only if another list follows. */
static size_t end_of_pairs(struct span list)
{
    size_t end = SECTOR_SIZE;
    if (get_u8(list, LINK))
        return end;

    while (end > LIST_PAIRS && !list.data[end - sizeof(address)])
        end -= sizeof(address);
    return end;
}

/* Returns whether to go on to the next list. */
static bool take_pairs(struct chain *chain, struct span list, size_t *stored)
{
    const struct geometry *geometry = geometry_of(chain);
    size_t end = end_of_pairs(list);

    for (size_t at = LIST_PAIRS; at < end && chain_length(chain) < MOST_PAIRS;
         at += sizeof(address)) {
        address sector = list.data[at] ? get_be16(list, at) : 0;
        if (!dos_exists(geometry, sector) && !needs_more(chain, *stored)) {
            chain->certain = MIN(chain->certain, chain_length(chain));
            if (sector)
                return false;
        }

        bool holds_header = !chain_length(chain) && sector && header_size_of(chain_type(chain));
        if (holds_header)
            chain->lacks_header = !dos_read_sector(geometry, sector, 0, SPAN(chain->header));

        BUFFER_PUSH(&chain->sectors, sector);
        if (sector)
            ++*stored;
    }
    return chain_length(chain) < MOST_PAIRS;
}

static bool is_among(const address *list, size_t count, address wanted)
{
    for (size_t i = 0; i < count; i++)
        if (list[i] == wanted)
            return true;
    return false;
}

/* Whether the chain's next list could be at `at`, whatever that sector holds. */
static bool may_be_list(const struct chain *chain, address at)
{
    const struct dos *dos = dos_of(chain->volume);
    if (!dos_exists(&dos->geometry, at) || at == dos_contents_at(&dos->geometry))
        return false;

    if (chain_list_count(chain))
        return !is_among(chain_lists(chain), chain_list_count(chain), at);
    return !is_among(dos->catalog, chain->location / ENTRIES + 1, at);
}

enum link_target { A_LIST, IMPOSSIBLE_SECTOR, UNREADABLE_SECTOR, OTHER_DATA };

static enum link_target read_list(const struct chain *chain, address at, struct span list)
{
    if (!may_be_list(chain, at))
        return IMPOSSIBLE_SECTOR;
    if (!dos_read_sector(geometry_of(chain), at, 0, list))
        return UNREADABLE_SECTOR;
    return dos_looks_like_list(geometry_of(chain), list) ? A_LIST : OTHER_DATA;
}

/* A link to no list is a fault only if something is missed: titles in the catalog lead anywhere,
 * and so do the last lists of real files. */
static void note_dead_end(struct chain *chain, address at, enum link_target target, size_t stored)
{
    if (chain_list_count(chain)) {
        if (needs_more(chain, stored))
            chain->bad_link = at;
    } else if (target == UNREADABLE_SECTOR) {
        chain->bad_link = at;
    } else if (target == OTHER_DATA) {
        chain->doubtful_list = at;
    }
}

static void follow_lists(struct chain *chain)
{
    uint8_t bytes[SECTOR_SIZE];
    struct span list = SPAN(bytes);
    size_t stored = 0;

    address at = get_be16(SPAN(chain->entry), ENTRY_LIST);
    for (; TRACK_OF(at); at = get_be16(list, LINK)) {
        if (dos_is_wiped_list(dos_of(chain->volume), at)) {
            chain->bad_link = at;
            return;
        }

        enum link_target target = read_list(chain, at, list);
        if (target != A_LIST) {
            note_dead_end(chain, at, target, stored);
            return;
        }

        if (span_is_zero(list))
            chain->doubtful_list = at;
        BUFFER_PUSH(&chain->lists, at);
        stored++;
        if (!take_pairs(chain, list, &stored))
            return;
    }
}

static bool follow_entry(struct chain *chain)
{
    struct volume *volume = chain->volume;

    follow_lists(chain);
    if (!buffer_check(&chain->lists, volume->error) ||
        !buffer_check(&chain->sectors, volume->error))
        return false;

    size_t length = length_without_last_holes(chain);
    if (length < chain_length(chain))
        buffer_resize(&chain->sectors, length * sizeof(address));
    return true;
}

bool chain_load(struct chain *chain, struct volume *volume, uint32_t location)
{
    *chain = (struct chain){.volume = volume, .location = location, .certain = SIZE_MAX};
    if (!dos_read_entry(volume, location, chain->entry))
        return false;
    return follow_entry(chain);
}

bool chain_load_unlisted(struct chain *chain, struct volume *volume, struct span entry)
{
    *chain = (struct chain){.volume = volume, .certain = SIZE_MAX};
    span_put(SPAN(chain->entry), 0, entry);
    return follow_entry(chain);
}

/* ---- Its bytes ---- */

bool chain_read(const struct chain *chain, uint64_t offset, struct span into)
{
    while (into.size) {
        size_t index = (size_t)(offset / SECTOR_SIZE);
        bool is_listed = index < chain_length(chain);
        if (!is_listed && chain->bad_link)
            return fail(chain->volume->error, EIO, "the rest of its track/sector list is lost");

        struct span piece = span_slice(into, 0, SECTOR_SIZE - offset % SECTOR_SIZE);
        address sector = is_listed ? chain_sectors(chain)[index] : 0;
        if (!sector)
            span_clear(piece);
        else if (!dos_read_sector(geometry_of(chain), sector, offset % SECTOR_SIZE, piece))
            return false;

        offset += piece.size;
        into = span_from(into, piece.size);
    }
    return true;
}

static bool store_anew(struct chain *chain, address *at, const uint8_t bytes[SECTOR_SIZE])
{
    chain->changed = true;
    if (!dos_allocate(chain->volume, at))
        return false;
    return dos_write_sector(geometry_of(chain), *at, 0, span_of(bytes, SECTOR_SIZE));
}

static bool write_in_sector(struct chain *chain, uint64_t offset, struct span piece, bool may_skip)
{
    assert(offset / SECTOR_SIZE < chain_length(chain));

    address *sector = &chain_sectors(chain)[offset / SECTOR_SIZE];
    if (*sector)
        return dos_write_sector(geometry_of(chain), *sector, offset % SECTOR_SIZE, piece);
    if (may_skip && span_is_zero(piece))
        return true;

    uint8_t whole[SECTOR_SIZE] = {0};
    span_put(SPAN(whole), offset % SECTOR_SIZE, piece);
    return store_anew(chain, sector, whole);
}

bool chain_write(struct chain *chain, uint64_t offset, struct span bytes, bool may_skip)
{
    if (!bytes.size)
        return true;

    size_t end = (size_t)DIVIDE_UP(offset + bytes.size, SECTOR_SIZE);
    if (!chain_resize(chain, MAX(chain_length(chain), end)))
        return false;

    while (bytes.size) {
        struct span piece = span_slice(bytes, 0, SECTOR_SIZE - offset % SECTOR_SIZE);
        if (!write_in_sector(chain, offset, piece, may_skip))
            return false;

        offset += piece.size;
        bytes = span_from(bytes, piece.size);
    }
    return true;
}

/* ---- Changing ---- */

static bool make_own(struct chain *chain, address *at)
{
    struct dos *dos = dos_of(chain->volume);
    const struct geometry *geometry = &dos->geometry;
    address old = *at;
    if (!old)
        return true;

    bool is_there = dos_exists(geometry, old) && dos_is_in_image(geometry, old);
    if (is_there && dos->users[dos_index(geometry, old)] == 1)
        return true;

    uint8_t bytes[SECTOR_SIZE] = {0};
    if (is_there && !dos_read_sector(geometry, old, 0, SPAN(bytes)))
        return false;
    if (!store_anew(chain, at, bytes))
        return false;

    dos_release(dos, old);
    return true;
}

bool chain_make_own(struct chain *chain)
{
    if (chain->bad_link || !chain_list_count(chain))
        chain->changed = true;
    chain->bad_link = 0;

    for (size_t i = 0; i < chain_list_count(chain); i++)
        if (!make_own(chain, &chain_lists(chain)[i]))
            return false;

    for (size_t i = 0; i < chain_length(chain); i++)
        if (!make_own(chain, &chain_sectors(chain)[i]))
            return false;
    return true;
}

static bool resize_list(struct chain *chain, struct buffer *list, size_t count)
{
    size_t old_count = BUFFER_COUNT(list, address);
    if (count != old_count)
        chain->changed = true;

    for (size_t i = count; i < old_count; i++)
        dos_release(dos_of(chain->volume), BUFFER_ITEMS(list, address)[i]);

    buffer_resize(list, count * sizeof(address));
    return buffer_check(list, chain->volume->error);
}

bool chain_resize(struct chain *chain, size_t sectors)
{
    return resize_list(chain, &chain->sectors, sectors);
}

/* Writes one of the lists that name the chain's first `length` sectors. */
static bool write_list(const struct chain *chain, size_t index, size_t length)
{
    uint8_t bytes[SECTOR_SIZE] = {0};
    struct span list = SPAN(bytes);
    size_t first = index * PAIRS;

    if (index + 1 < chain_list_count(chain))
        put_be16(list, LINK, chain_lists(chain)[index + 1]);
    put_le16(list, LIST_POSITION, first);
    for (size_t pair = 0; pair < PAIRS && first + pair < length; pair++)
        put_be16(list, LIST_PAIRS + pair * sizeof(address), chain_sectors(chain)[first + pair]);

    return dos_write_sector(geometry_of(chain), chain_lists(chain)[index], 0, list);
}

static bool save_lists(struct chain *chain)
{
    size_t length = length_without_last_holes(chain);
    size_t count = MAX(DIVIDE_UP(length, PAIRS), 1);
    if (!resize_list(chain, &chain->lists, count))
        return false;

    address *lists = chain_lists(chain);
    for (size_t i = 0; i < count; i++)
        if (!lists[i] && !dos_allocate(chain->volume, &lists[i]))
            return false;

    for (size_t i = 0; i < count; i++)
        if (!write_list(chain, i, length))
            return false;

    put_be16(SPAN(chain->entry), ENTRY_LIST, lists[0]);
    put_le16(SPAN(chain->entry), ENTRY_SECTORS, chain_count(chain));
    return true;
}

bool chain_save(struct chain *chain)
{
    if (chain->changed && !save_lists(chain))
        return false;
    return dos_write_entry(chain->volume, chain->location, chain->entry);
}
