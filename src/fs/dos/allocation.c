/* The bitmap of free sectors, in the table of contents. */
#include "fs/dos/dos.h"

/* A track has four bytes, or two if there are too many for that. Its last sector comes first. */
static size_t bit_of(const struct geometry *geometry, address at)
{
    size_t track_bytes = geometry->tracks > MOST_TRACKS ? 2 : 4;
    return 8 * (CONTENTS_BITMAP + TRACK_OF(at) * track_bytes) + geometry->per_track - 1 -
           SECTOR_OF(at);
}

bool dos_is_marked_free(const struct dos *dos, address at)
{
    return TRACK_OF(at) < dos->geometry.tracks &&
           get_bit(SPAN(dos->contents), bit_of(&dos->geometry, at));
}

void dos_mark(struct dos *dos, address at, bool is_free)
{
    if (TRACK_OF(at) < dos->geometry.tracks)
        put_bit(SPAN(dos->contents), bit_of(&dos->geometry, at), is_free);
    dos->contents_changed = true;
}

struct space dos_space(const struct volume *volume)
{
    const struct dos *dos = dos_of(volume);
    const struct geometry *geometry = &dos->geometry;
    struct space space = {SECTOR_SIZE, (uint64_t)geometry->tracks * geometry->per_track, 0, 0};
    for (unsigned track = 0; track < geometry->tracks; track++) {
        size_t byte = bit_of(geometry, ADDRESS(track, geometry->per_track - 1)) / 8;
        uint32_t bits = (uint32_t)get_be16(SPAN(dos->contents), byte) << 16 |
                        get_be16(SPAN(dos->contents), byte + 2);
        space.free += (unsigned)__builtin_popcount(bits >> (32 - geometry->per_track));
    }
    return space;
}

/* A count that reaches its limit stays there. */
void dos_use(struct dos *dos, address at)
{
    if (dos_exists(&dos->geometry, at) && dos->users[dos_index(&dos->geometry, at)] < UINT8_MAX)
        dos->users[dos_index(&dos->geometry, at)]++;
}

void dos_release(struct dos *dos, address at)
{
    if (!dos_exists(&dos->geometry, at))
        return;
    uint8_t *users = &dos->users[dos_index(&dos->geometry, at)];
    if (*users < UINT8_MAX && --*users == 0)
        dos_mark(dos, at, true);
}

static bool is_available(const struct volume *volume, address at)
{
    const struct dos *dos = dos_of(volume);
    if (dos->users[dos_index(&dos->geometry, at)] || !dos_is_marked_free(dos, at))
        return false;
    uint64_t offset = dos_offset(&dos->geometry, at);
    return !get_bit(buffer_span(&volume->set->other_half), offset / BLOCK_SIZE) &&
           device_holds(volume->device, offset, SECTOR_SIZE);
}

/* As DOS does it, which its sector skew is made for: outwards from the catalog and then inwards,
 * and backwards through each track. */
bool dos_allocate(struct volume *volume, address *at)
{
    struct dos *dos = dos_of(volume);
    unsigned outer = dos->geometry.tracks - CATALOG_TRACK - 1;
    for (unsigned turn = 0; turn < dos->geometry.tracks - 1; turn++) {
        unsigned track =
            turn < outer ? CATALOG_TRACK + 1 + turn : CATALOG_TRACK - 1 - (turn - outer);
        track = track ? track : CATALOG_TRACK;
        for (unsigned sector = dos->geometry.per_track; sector-- > 0;) {
            if (!is_available(volume, ADDRESS(track, sector)))
                continue;
            *at = ADDRESS(track, sector);
            dos_mark(dos, *at, false);
            dos_use(dos, *at);
            return true;
        }
    }
    return fail(volume->error, ENOSPC, "the disk is full");
}
