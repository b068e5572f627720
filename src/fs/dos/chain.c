/* A file as DOS stores it: a chain of track/sector lists, and the sectors that they name. */
#include "fs/dos/dos.h"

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
        count += chain_sectors(chain)[i] != 0;
    return count;
}

void chain_each(const struct chain *chain, void (*visit)(struct dos *dos, address at))
{
    for (size_t i = 0; i < chain_list_count(chain); i++)
        visit(dos_of(chain->volume), chain_lists(chain)[i]);
    for (size_t i = 0; i < chain_length(chain); i++)
        visit(dos_of(chain->volume), chain_sectors(chain)[i]);
}

/* ---- Loading ---- */

/* Whether the file must have more than the `stored` sectors so far. Past that, DOS has no cause
 * to look at a list, and real ones hold junk there. */
static bool needs_more(const struct chain *chain, size_t stored)
{
    size_t header_size = header_size_of(chain_type(chain));
    if (header_size && chain_length(chain) && !chain->lacks_header)
        return chain_length(chain) * SECTOR_SIZE < header_size + chain_stated_length(chain);
    return stored < get_le16(SPAN(chain->entry), ENTRY_SECTORS);
}

/* Returns whether to go on to the next list. */
static bool take_pairs(struct chain *chain, struct span list, size_t *stored)
{
    size_t end = SECTOR_SIZE;
    while (!get_u8(list, LINK) && end > LIST_PAIRS && !list.data[end - sizeof(address)])
        end -= sizeof(address);
    for (size_t at = LIST_PAIRS; at < end && chain_length(chain) < MOST_PAIRS;
         at += sizeof(address)) {
        address sector = list.data[at] ? get_be16(list, at) : 0;
        bool exists = dos_exists(geometry_of(chain), sector);
        if (!exists && !needs_more(chain, *stored)) {
            chain->certain = MIN(chain->certain, chain_length(chain));
            if (sector)
                return false;
        }
        if (!chain_length(chain) && sector && header_size_of(chain_type(chain)))
            chain->lacks_header =
                !dos_read_sector(geometry_of(chain), sector, 0, SPAN(chain->header));
        BUFFER_PUSH(&chain->sectors, sector);
        *stored += sector != 0;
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

static bool may_be_list(const struct chain *chain, address at)
{
    return dos_exists(geometry_of(chain), at) && at != CONTENTS &&
           !is_among(chain_lists(chain), chain_list_count(chain), at);
}

bool chain_load(struct chain *chain, struct volume *volume, uint32_t location)
{
    const struct dos *dos = dos_of(volume);
    uint8_t list[SECTOR_SIZE];
    size_t stored = 0;
    *chain = (struct chain){.volume = volume, .location = location, .certain = SIZE_MAX};
    if (!dos_read_entry(volume, location, chain->entry))
        return false;
    for (address at = get_be16(SPAN(chain->entry), ENTRY_LIST); TRACK_OF(at);
         at = get_be16(SPAN(list), LINK)) {
        if (dos_is_wiped_list(dos, at)) {
            chain->bad_link = at;
            break;
        }

        bool is_first = !chain_list_count(chain);
        bool is_possible = may_be_list(chain, at) &&
                           !(is_first && is_among(dos->catalog, location / ENTRIES + 1, at));
        bool is_lost = is_possible && !dos_read_sector(&dos->geometry, at, 0, SPAN(list));
        if (is_lost || !is_possible || !dos_looks_like_list(&dos->geometry, SPAN(list))) {
            chain->bad_link = (is_first ? is_lost : needs_more(chain, stored)) ? at : 0;
            if (is_first && is_possible && !is_lost)
                chain->doubtful_list = at;
            break;
        }

        if (span_is_zero(SPAN(list)))
            chain->doubtful_list = at;
        BUFFER_PUSH(&chain->lists, at);
        stored++;
        if (!take_pairs(chain, SPAN(list), &stored))
            break;
    }
    while (chain_length(chain) && !chain_sectors(chain)[chain_length(chain) - 1])
        buffer_resize(&chain->sectors, chain->sectors.size - sizeof(address));
    return buffer_check(&chain->lists, volume->error) &&
           buffer_check(&chain->sectors, volume->error);
}

/* ---- Its bytes ---- */

bool chain_read(const struct chain *chain, uint64_t offset, struct span into)
{
    while (into.size) {
        struct span piece = span_slice(into, 0, SECTOR_SIZE - offset % SECTOR_SIZE);
        size_t index = (size_t)(offset / SECTOR_SIZE);
        address sector = index < chain_length(chain) ? chain_sectors(chain)[index] : 0;
        if (index >= chain_length(chain) && chain->bad_link)
            return fail(chain->volume->error, EIO, "the rest of its track/sector list is lost");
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
    return dos_allocate(chain->volume, at) &&
           dos_write_sector(geometry_of(chain), *at, 0, span_of(bytes, SECTOR_SIZE));
}

bool chain_write(struct chain *chain, uint64_t offset, struct span bytes, bool may_skip)
{
    size_t end = (size_t)DIVIDE_UP(offset + bytes.size, SECTOR_SIZE);
    if (bytes.size && !chain_resize(chain, MAX(chain_length(chain), end)))
        return false;
    while (bytes.size) {
        struct span piece = span_slice(bytes, 0, SECTOR_SIZE - offset % SECTOR_SIZE);
        address *sector = &chain_sectors(chain)[offset / SECTOR_SIZE];
        if (*sector) {
            if (!dos_write_sector(geometry_of(chain), *sector, offset % SECTOR_SIZE, piece))
                return false;
        } else if (!may_skip || !span_is_zero(piece)) {
            uint8_t whole[SECTOR_SIZE] = {0};
            span_put(SPAN(whole), offset % SECTOR_SIZE, piece);
            if (!store_anew(chain, sector, whole))
                return false;
        }
        offset += piece.size;
        bytes = span_from(bytes, piece.size);
    }
    return true;
}

/* ---- Changing ---- */

static bool make_own(struct chain *chain, address *at)
{
    struct dos *dos = dos_of(chain->volume);
    uint8_t bytes[SECTOR_SIZE];
    address old = *at;
    bool is_there =
        dos_exists(&dos->geometry, old) &&
        device_holds(dos->geometry.device, dos_offset(&dos->geometry, old), SECTOR_SIZE);
    if (!old || (is_there && dos->users[dos_index(&dos->geometry, old)] == 1))
        return true;
    if (!is_there)
        span_clear(SPAN(bytes));
    if ((is_there && !dos_read_sector(&dos->geometry, old, 0, SPAN(bytes))) ||
        !store_anew(chain, at, bytes))
        return false;
    dos_release(dos, old);
    return true;
}

bool chain_make_own(struct chain *chain)
{
    chain->changed |= chain->bad_link || !chain_list_count(chain);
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
    for (size_t i = count; i < BUFFER_COUNT(list, address); i++)
        dos_release(dos_of(chain->volume), BUFFER_ITEMS(list, address)[i]);
    chain->changed |= count != BUFFER_COUNT(list, address);
    buffer_resize(list, count * sizeof(address));
    return buffer_check(list, chain->volume->error);
}

bool chain_resize(struct chain *chain, size_t sectors)
{
    return resize_list(chain, &chain->sectors, sectors);
}

static bool save_lists(struct chain *chain)
{
    size_t length = chain_length(chain);
    while (length && !chain_sectors(chain)[length - 1])
        length--;
    size_t count = MAX(DIVIDE_UP(length, PAIRS), 1);
    if (!resize_list(chain, &chain->lists, count))
        return false;
    address *lists = chain_lists(chain);
    for (size_t i = 0; i < count; i++)
        if (!lists[i] && !dos_allocate(chain->volume, &lists[i]))
            return false;
    for (size_t i = 0; i < count; i++) {
        uint8_t bytes[SECTOR_SIZE] = {0};
        put_be16(SPAN(bytes), LINK, i + 1 < count ? lists[i + 1] : 0);
        put_le16(SPAN(bytes), LIST_POSITION, i * PAIRS);
        for (size_t pair = 0; pair < PAIRS && i * PAIRS + pair < length; pair++)
            put_be16(SPAN(bytes), LIST_PAIRS + pair * sizeof(address),
                     chain_sectors(chain)[i * PAIRS + pair]);
        if (!dos_write_sector(geometry_of(chain), lists[i], 0, SPAN(bytes)))
            return false;
    }
    put_be16(SPAN(chain->entry), ENTRY_LIST, lists[0]);
    put_le16(SPAN(chain->entry), ENTRY_SECTORS, chain_count(chain));
    return true;
}

bool chain_save(struct chain *chain)
{
    return (!chain->changed || save_lists(chain)) &&
           dos_write_entry(chain->volume, chain->location, chain->entry);
}
