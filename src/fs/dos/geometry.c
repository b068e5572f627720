/* Finding a volume's shape, and its sectors on the device. */
#include "fs/dos/dos.h"

enum { HALF_TRACKS = 80 /* the Basis 108's drives had that many */ };

bool dos_exists(const struct geometry *geometry, address at)
{
    return TRACK_OF(at) > 0 && TRACK_OF(at) < geometry->named_tracks &&
           SECTOR_OF(at) < geometry->per_track;
}

size_t dos_index(const struct geometry *geometry, address at)
{
    return TRACK_OF(at) * geometry->per_track + SECTOR_OF(at);
}

uint64_t dos_offset(const struct geometry *geometry, address at)
{
    uint64_t offset = dos_index(geometry, at) * SECTOR_SIZE;
    return geometry->is_shuffled ? dos_order_offset(offset) : offset;
}

bool dos_read_sector(const struct geometry *geometry, address at, size_t offset, struct span into)
{
    bool is_named = TRACK_OF(at) < geometry->named_tracks && SECTOR_OF(at) < geometry->per_track;
    return (is_named && device_read(geometry->device, dos_offset(geometry, at) + offset, into)) ||
           fail(geometry->device->error, EIO, "track %u, sector %u %s", TRACK_OF(at), SECTOR_OF(at),
                is_named ? "cannot be read from the image" : "is outside the disk");
}

bool dos_write_sector(const struct geometry *geometry, address at, size_t offset, struct span bytes)
{
    return device_write(geometry->device, dos_offset(geometry, at) + offset, bytes);
}

bool dos_looks_like_list(const struct geometry *geometry, struct span sector)
{
    int balance = 0;
    if (dos_exists(geometry, get_be16(sector, LIST_PAIRS)))
        return true;
    for (size_t at = LIST_PAIRS; at < SECTOR_SIZE; at += sizeof(address))
        if (get_u8(sector, at))
            balance += dos_exists(geometry, get_be16(sector, at)) ? 1 : -1;
    return balance >= 0;
}

/* ---- Probing ---- */

struct evidence {
    unsigned catalog_sectors, files;
    bool starts_well; /* the catalog's first entry is one that DOS could have written */
};

static bool names_a_file(const struct geometry *geometry, struct span entry)
{
    uint8_t start[LIST_PAIRS + sizeof(address)];
    address list = get_be16(entry, ENTRY_LIST);
    return dos_exists(geometry, list) && dos_read_sector(geometry, list, 0, SPAN(start)) &&
           get_le16(SPAN(start), LIST_POSITION) == 0 &&
           dos_exists(geometry, get_be16(SPAN(start), LIST_PAIRS));
}

/* Files are counted only if `with_files`, as that takes a read for each. */
static struct evidence weigh(const struct geometry *geometry, address at, bool with_files)
{
    struct evidence found = {0};
    uint8_t seen[MOST_SECTORS / 8] = {0};
    uint8_t bytes[SECTOR_SIZE];
    struct span sector = SPAN(bytes);
    while (dos_exists(geometry, at) && !get_bit(SPAN(seen), dos_index(geometry, at)) &&
           dos_read_sector(geometry, at, 0, sector)) {
        put_bit(SPAN(seen), dos_index(geometry, at), true);
        if (!found.catalog_sectors++)
            found.starts_well = bytes[FIRST_ENTRY] == NEVER_USED || bytes[FIRST_ENTRY] == DELETED ||
                                dos_exists(geometry, get_be16(sector, FIRST_ENTRY));
        for (size_t i = 0; with_files && i < ENTRIES; i++)
            found.files += names_a_file(geometry, span_from(sector, FIRST_ENTRY + i * ENTRY_SIZE));

        address resumed = dos_catalog_after_blank(geometry, at, sector);
        at = resumed ? resumed : get_be16(sector, LINK);
    }
    return found;
}

/* If the table of contents leads to no file, the catalog's usual place may yet tell the order. */
static bool usual_catalog_prefers(const struct geometry *other, const struct geometry *geometry)
{
    address usual = ADDRESS(CATALOG_TRACK, geometry->per_track - 1);
    return geometry->per_track != 13 &&
           weigh(other, usual, true).files > weigh(geometry, usual, true).files;
}

/* Track 17 looks much alike in both sector orders, so this fails where the other fits better. */
static bool has_catalog(const struct geometry *geometry, struct span contents, bool is_plausible)
{
    enum { CONVINCING = 8 };
    struct geometry other = *geometry;
    address first = get_be16(contents, LINK);
    other.is_shuffled = !other.is_shuffled;
    struct evidence ours = weigh(geometry, first, false);
    if (ours.catalog_sectors >= CONVINCING && first == ADDRESS(CATALOG_TRACK, 15))
        return true;
    ours = weigh(geometry, first, true);
    struct evidence theirs =
        geometry->per_track == 13 ? (struct evidence){0} : weigh(&other, first, true);
    if (theirs.catalog_sectors + theirs.files > ours.catalog_sectors + ours.files)
        return false;
    if (!ours.files && ours.catalog_sectors == theirs.catalog_sectors &&
        usual_catalog_prefers(&other, geometry))
        return false;
    if (!is_plausible)
        return ours.catalog_sectors >= CONVINCING || (ours.catalog_sectors > 1 && ours.files);
    bool has_room = !span_is_zero(span_from(contents, CONTENTS_BITMAP));
    return ours.files || ours.catalog_sectors > 1 || (ours.starts_well && has_room);
}

static bool try_geometry(struct device *device, unsigned per_track, struct geometry *geometry)
{
    uint8_t contents[SECTOR_SIZE];
    uint64_t present = device->size / per_track / SECTOR_SIZE;
    unsigned most = per_track == 16 ? HALF_TRACKS : MOST_TRACKS;
    *geometry = (struct geometry){device, per_track, most, most, per_track == 16};
    if (present <= CATALOG_TRACK || present > most ||
        !dos_read_sector(geometry, CONTENTS, 0, SPAN(contents)))
        return false;

    /* DOS does not read the disk's shape from the table, so copy protection often spoils it. */
    unsigned stated = contents[CONTENTS_TRACKS];
    bool has_tracks = stated > CATALOG_TRACK && (stated <= MOST_TRACKS || stated == present);
    bool has_sectors = contents[CONTENTS_SECTORS] == per_track;
    if (!has_sectors && (per_track == 32 || present < USUAL_TRACKS || present > 41))
        return false;
    /* Some say that they have more tracks than the usual image holds, and use none of them. */
    bool is_whole = present >= USUAL_TRACKS && per_track != 32;
    geometry->tracks = has_tracks ? stated : USUAL_TRACKS;
    geometry->named_tracks = MAX(geometry->tracks, (unsigned)present);
    if (is_whole)
        geometry->tracks = MIN(geometry->tracks, (unsigned)present);
    return has_catalog(geometry, SPAN(contents), has_tracks && has_sectors);
}

bool dos_find_geometry(struct device *device, struct geometry *geometry)
{
    return try_geometry(device, 16, geometry) || try_geometry(device, 13, geometry) ||
           try_geometry(device, 32, geometry);
}

bool dos_probe(struct device *device)
{
    struct geometry geometry;
    return dos_find_geometry(device, &geometry);
}
