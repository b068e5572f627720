/* Finding a volume's shape, and its sectors on the device. */
#include "fs/dos/dos.h"

enum {
    HALF_TRACKS = 80,        /* the Basis 108's drives had that many */
    MOST_FLOPPY_TRACKS = 41, /* that any other drive reaches */
    CONVINCING_SECTORS = 8,  /* a chain this long is a catalog, and no accident */
};

bool dos_exists(const struct geometry *geometry, address at)
{
    return TRACK_OF(at) > 0 && TRACK_OF(at) < geometry->named_tracks &&
           SECTOR_OF(at) < geometry->per_track;
}

size_t dos_index(const struct geometry *geometry, address at)
{
    return TRACK_OF(at) * geometry->per_track + SECTOR_OF(at);
}

address dos_address(const struct geometry *geometry, size_t index)
{
    return ADDRESS(index / geometry->per_track, index % geometry->per_track);
}

uint64_t dos_offset(const struct geometry *geometry, address at)
{
    uint64_t offset = dos_index(geometry, at) * SECTOR_SIZE;
    return geometry->is_shuffled ? dos_order_offset(offset) : offset;
}

bool dos_is_in_image(const struct geometry *geometry, address at)
{
    return device_holds(geometry->device, dos_offset(geometry, at), SECTOR_SIZE);
}

bool dos_read_sector(const struct geometry *geometry, address at, size_t offset, struct span into)
{
    struct device *device = geometry->device;
    unsigned track = TRACK_OF(at);
    unsigned sector = SECTOR_OF(at);

    if (track >= geometry->named_tracks || sector >= geometry->per_track)
        return fail(device->error, EIO, "track %u, sector %u is outside the disk", track, sector);
    if (!device_read(device, dos_offset(geometry, at) + offset, into))
        return fail(device->error, EIO, "track %u, sector %u cannot be read from the image", track,
                    sector);
    return true;
}

bool dos_write_sector(const struct geometry *geometry, address at, size_t offset, struct span bytes)
{
    return device_write(geometry->device, dos_offset(geometry, at) + offset, bytes);
}

bool dos_looks_like_list(const struct geometry *geometry, struct span sector)
{
    if (dos_exists(geometry, get_be16(sector, LIST_PAIRS)))
        return true;

    unsigned possible = 0;
    unsigned impossible = 0;
    for (size_t at = LIST_PAIRS; at < SECTOR_SIZE; at += sizeof(address)) {
        address pair = get_be16(sector, at);
        if (dos_exists(geometry, pair))
            possible++;
        else if (TRACK_OF(pair))
            impossible++;
    }
    return possible >= impossible;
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
    if (!dos_exists(geometry, list) || !dos_read_sector(geometry, list, 0, SPAN(start)))
        return false;

    bool is_first_list = get_le16(SPAN(start), LIST_POSITION) == 0;
    return is_first_list && dos_exists(geometry, get_be16(SPAN(start), LIST_PAIRS));
}

static unsigned count_files(const struct geometry *geometry, struct span sector)
{
    unsigned files = 0;
    for (size_t i = 0; i < ENTRIES; i++)
        if (names_a_file(geometry, span_from(sector, FIRST_ENTRY + i * ENTRY_SIZE)))
            files++;
    return files;
}

static bool starts_well(const struct geometry *geometry, struct span sector)
{
    address list = get_be16(sector, FIRST_ENTRY + ENTRY_LIST);
    return TRACK_OF(list) == NEVER_USED || TRACK_OF(list) == DELETED || dos_exists(geometry, list);
}

/* Files are counted only if `with_files`, as that takes a read for each. */
static struct evidence weigh(const struct geometry *geometry, address at, bool with_files)
{
    struct evidence found = {0};
    uint8_t seen[MOST_SECTORS / 8] = {0};
    uint8_t bytes[SECTOR_SIZE];
    struct span sector = SPAN(bytes);

    while (dos_exists(geometry, at) && !get_bit(SPAN(seen), dos_index(geometry, at))) {
        if (!dos_read_sector(geometry, at, 0, sector))
            break;
        put_bit(SPAN(seen), dos_index(geometry, at), true);

        if (!found.catalog_sectors)
            found.starts_well = starts_well(geometry, sector);
        found.catalog_sectors++;
        if (with_files)
            found.files += count_files(geometry, sector);

        address resumed = dos_catalog_after_blank(geometry, at, sector);
        at = resumed ? resumed : get_be16(sector, LINK);
    }
    return found;
}

/* `ours` is the evidence, with files, for the catalog that starts at `first`. */
static bool other_order_fits_better(const struct geometry *geometry, address first,
                                    struct evidence ours)
{
    if (geometry->per_track == DOS_32_SECTORS)
        return false; /* which has only one order */

    struct geometry other = *geometry;
    other.is_shuffled = !other.is_shuffled;
    struct evidence theirs = weigh(&other, first, true);
    if (theirs.catalog_sectors + theirs.files > ours.catalog_sectors + ours.files)
        return true;
    if (ours.files || ours.catalog_sectors != theirs.catalog_sectors)
        return false;

    /* The table of contents leads to no file, but the usual catalog may yet tell the order. */
    address usual = dos_usual_catalog(geometry);
    return weigh(&other, usual, true).files > weigh(geometry, usual, true).files;
}

/* A catalog looks much alike in both sector orders, so this fails where the other fits better. */
static bool has_catalog(const struct geometry *geometry, struct span contents, bool is_plausible)
{
    address first = get_be16(contents, LINK);
    bool is_long = weigh(geometry, first, false).catalog_sectors >= CONVINCING_SECTORS;
    if (is_long && first == ADDRESS(geometry->catalog_track, DOS_33_SECTORS - 1))
        return true;

    struct evidence ours = weigh(geometry, first, true);
    if (other_order_fits_better(geometry, first, ours))
        return false;

    /* A table of contents that is wrong about the disk's shape needs more to bear it out. */
    bool is_linked = ours.catalog_sectors > 1;
    if (!is_plausible)
        return is_long || (is_linked && ours.files);
    if (is_linked || ours.files)
        return true;

    bool has_room = !span_is_zero(span_from(contents, CONTENTS_BITMAP));
    return ours.starts_well && has_room;
}

/* Away from its usual track, a table of contents must be exact, and lead to a real catalog on its
 * own track. A spare copy of the usual one fails that, and so does a disk image in a file. */
static bool is_moved_contents(const struct geometry *geometry, struct span contents)
{
    address first = get_be16(contents, LINK);
    if (TRACK_OF(first) != geometry->catalog_track || SECTOR_OF(first) == 0)
        return false;
    if (get_u8(contents, CONTENTS_PAIRS) != PAIRS)
        return false;

    struct evidence found = weigh(geometry, first, true);
    if (found.catalog_sectors >= CONVINCING_SECTORS && found.starts_well)
        return true;
    return found.files > 0;
}

static bool try_geometry(struct device *device, unsigned per_track, unsigned catalog_track,
                         struct geometry *geometry)
{
    uint64_t present = device->size / per_track / SECTOR_SIZE;
    unsigned most = per_track == DOS_33_SECTORS ? HALF_TRACKS : MOST_TRACKS;
    *geometry = (struct geometry){.device = device,
                                  .per_track = per_track,
                                  .catalog_track = catalog_track,
                                  .tracks = most,
                                  .named_tracks = most,
                                  .is_shuffled = per_track == DOS_33_SECTORS};
    if (present <= catalog_track || present > 2 * (uint64_t)most)
        return false;

    uint8_t contents[SECTOR_SIZE];
    if (!dos_read_sector(geometry, dos_contents_at(geometry), 0, SPAN(contents)))
        return false;

    /* An image of an 80-track disk may go on with spare tracks, or with the disk's other side. */
    unsigned stated = contents[CONTENTS_TRACKS];
    if (stated == HALF_TRACKS && present > HALF_TRACKS)
        present = HALF_TRACKS;
    if (present > most)
        return false;

    /* DOS does not read the disk's shape from the table, so copy protection often spoils it. */
    bool has_tracks = stated > MAX(catalog_track, USUAL_CATALOG_TRACK) &&
                      (stated <= MOST_TRACKS || stated == present);
    bool has_sectors = contents[CONTENTS_SECTORS] == per_track;
    bool is_whole = present >= USUAL_TRACKS && per_track != WIDE_SECTORS;
    bool is_floppy = is_whole && present <= MOST_FLOPPY_TRACKS;
    if (!has_sectors && !is_floppy)
        return false;

    geometry->tracks = has_tracks ? stated : USUAL_TRACKS;
    geometry->named_tracks = MAX(geometry->tracks, (unsigned)present);

    /* Some say that they have more tracks than the usual image holds, and use none of them. */
    if (is_whole)
        geometry->tracks = MIN(geometry->tracks, (unsigned)present);

    bool is_plausible = has_tracks && has_sectors;
    if (catalog_track != USUAL_CATALOG_TRACK) {
        if (!is_plausible || !is_moved_contents(geometry, SPAN(contents)))
            return false;
    }
    return has_catalog(geometry, SPAN(contents), is_plausible);
}

/* One byte of DOS says where the table of contents is, and some disks change it. */
static bool try_other_tracks(struct device *device, unsigned per_track, struct geometry *geometry)
{
    uint64_t present = device->size / per_track / SECTOR_SIZE;
    if (present < USUAL_TRACKS || present > HALF_TRACKS)
        return false;

    for (unsigned track = 1; track < present; track++)
        if (track != USUAL_CATALOG_TRACK && try_geometry(device, per_track, track, geometry))
            return true;
    return false;
}

static bool try_usual_track(struct device *device, struct geometry *geometry)
{
    static const unsigned per_track[] = {DOS_33_SECTORS, DOS_32_SECTORS, WIDE_SECTORS};

    for (size_t i = 0; i < COUNT(per_track); i++)
        if (try_geometry(device, per_track[i], USUAL_CATALOG_TRACK, geometry))
            return true;
    return false;
}

bool dos_find_geometry(struct device *device, struct geometry *geometry)
{
    if (try_usual_track(device, geometry))
        return true;

    return try_other_tracks(device, DOS_33_SECTORS, geometry) ||
           try_other_tracks(device, DOS_32_SECTORS, geometry);
}

bool dos_probe(struct device *device)
{
    struct geometry geometry;
    return dos_find_geometry(device, &geometry);
}

bool dos_glance(struct device *device)
{
    struct geometry geometry;
    return try_usual_track(device, &geometry);
}
