/* A disk that has lost its table of contents. What is left of the catalog tells its shape. */
#include "fs/dos/dos.h"

/* Whether the entry's list is exact, and names a sector. */
static bool names_a_whole_list(const struct geometry *geometry, struct span entry)
{
    uint8_t first[sizeof(address)];
    address list = get_be16(entry, ENTRY_LIST);

    if (!dos_is_exact_list(geometry, list, 0))
        return false;
    return dos_read_sector(geometry, list, LIST_PAIRS, SPAN(first)) && first[0];
}

/* In the wrong order, a sector of the catalog is not above the one that it links to. */
static unsigned weigh(const struct geometry *geometry)
{
    uint8_t bytes[SECTOR_SIZE];
    struct span sector = SPAN(bytes);
    unsigned links = 0;
    unsigned files = 0;

    for (address at = dos_usual_catalog(geometry); SECTOR_OF(at) > 0; at--) {
        if (!dos_read_sector(geometry, at, 0, sector))
            continue;

        if (get_be16(sector, LINK) == at - 1)
            links++;
        for (size_t i = 0; i < ENTRIES; i++)
            if (names_a_whole_list(geometry, span_from(sector, FIRST_ENTRY + i * ENTRY_SIZE)))
                files++;
    }
    return links && files ? links + files : 0;
}

/* Returns the weight of the shape that fits best. With 0, `best` is left as it was. */
static unsigned find_shape(struct device *device, struct geometry *best)
{
    static const unsigned per_track[] = {DOS_33_SECTORS, DOS_32_SECTORS, WIDE_SECTORS};
    unsigned best_weight = 0;

    for (size_t i = 0; i < COUNT(per_track); i++) {
        uint64_t tracks = device->size / per_track[i] / SECTOR_SIZE;
        if (tracks < USUAL_TRACKS || tracks > MOST_TRACKS)
            continue;

        struct geometry geometry = {.device = device,
                                    .per_track = per_track[i],
                                    .catalog_track = USUAL_CATALOG_TRACK,
                                    .tracks = (unsigned)tracks,
                                    .named_tracks = (unsigned)tracks,
                                    .is_shuffled = per_track[i] == DOS_33_SECTORS};
        unsigned weight = weigh(&geometry);
        if (weight > best_weight) {
            best_weight = weight;
            *best = geometry;
        }
    }
    return best_weight;
}

unsigned dos_weigh_wreck(struct device *device)
{
    struct geometry geometry;
    return find_shape(device, &geometry);
}

/* The table of contents stays blank, so every sector counts as used. */
bool dos_load_wreck(struct volume *volume)
{
    struct dos *dos = dos_of(volume);
    if (!find_shape(volume->device, &dos->geometry))
        return fail(volume->error, EIO, "nothing is left of the DOS catalog");

    volume->name = name_of(span_of_string("0"));
    volume->track_sectors = dos->geometry.per_track;
    volume->size = (uint64_t)dos->geometry.tracks * dos->geometry.per_track * SECTOR_SIZE;
    dos_use(dos, dos_contents_at(&dos->geometry));
    return true;
}
