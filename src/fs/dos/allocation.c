/* The bitmap of free sectors, in the table of contents. */
#include "fs/dos/dos.h"

/* A track has four bytes, or two if there are too many for that. Its last sector comes first. */
static size_t bit_of(const struct geometry *geometry, address at)
{
    size_t track_bytes = geometry->tracks > MOST_TRACKS ? 2 : 4;
    size_t first_byte = CONTENTS_BITMAP + TRACK_OF(at) * track_bytes;
    return 8 * first_byte + geometry->per_track - 1 - SECTOR_OF(at);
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

static unsigned free_in_track(const struct dos *dos, unsigned track)
{
    const struct geometry *geometry = &dos->geometry;
    size_t byte = bit_of(geometry, ADDRESS(track, geometry->per_track - 1)) / 8;
    uint32_t bits = get_be32(SPAN(dos->contents), byte) >> (32 - geometry->per_track);
    return (unsigned)__builtin_popcount(bits);
}

struct space dos_space(const struct volume *volume)
{
    const struct dos *dos = dos_of(volume);
    const struct geometry *geometry = &dos->geometry;
    struct space space = {.unit = SECTOR_SIZE,
                          .total = (uint64_t)geometry->tracks * geometry->per_track};

    for (unsigned track = 0; track < geometry->tracks; track++)
        space.free += free_in_track(dos, track);
    return space;
}

/* A count that reaches its limit stays there. */
void dos_use(struct dos *dos, address at)
{
    if (!dos_exists(&dos->geometry, at))
        return;

    uint8_t *users = &dos->users[dos_index(&dos->geometry, at)];
    if (*users < UINT8_MAX)
        ++*users;
}

void dos_release(struct dos *dos, address at)
{
    if (!dos_exists(&dos->geometry, at))
        return;

    uint8_t *users = &dos->users[dos_index(&dos->geometry, at)];
    if (*users == UINT8_MAX)
        return;

    --*users;
    if (*users == 0)
        dos_mark(dos, at, true);
}

static bool is_available(const struct volume *volume, address at)
{
    const struct dos *dos = dos_of(volume);
    if (dos->users[dos_index(&dos->geometry, at)] || !dos_is_marked_free(dos, at))
        return false;

    uint64_t block = dos_offset(&dos->geometry, at) / BLOCK_SIZE;
    bool is_in_other_half = get_bit(buffer_span(&volume->set->other_half), block);
    return !is_in_other_half && dos_is_in_image(&dos->geometry, at);
}

/* The order in which tracks fill: outwards from the catalog, then inwards, and last its own. */
static unsigned track_in_turn(const struct geometry *geometry, unsigned turn)
{
    unsigned outer_tracks = geometry->tracks - geometry->catalog_track - 1;
    if (turn < outer_tracks)
        return geometry->catalog_track + 1 + turn;

    unsigned track = geometry->catalog_track - 1 - (turn - outer_tracks);
    return track ? track : geometry->catalog_track;
}

/* Backwards through each track, as DOS does it, which its sector skew is made for. */
bool dos_allocate(struct volume *volume, address *at)
{
    struct dos *dos = dos_of(volume);

    for (unsigned turn = 0; turn < dos->geometry.tracks - 1; turn++) {
        unsigned track = track_in_turn(&dos->geometry, turn);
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
