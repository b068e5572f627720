/* New disks. */
#include "fs/dos/dos.h"

enum { HIGHEST_VOLUME = 254 };

bool dos_parse_volume_number(struct span name, uint8_t *number, struct error *error)
{
    unsigned value = 0;
    for (size_t i = 0; i < name.size; i++)
        value = value * 10 + name.data[i] - '0';

    *number = (uint8_t)value;
    if (value < 1 || value > HIGHEST_VOLUME)
        return fail(error, EINVAL, "a DOS volume's name is a number from 1 to 254");
    return true;
}

static bool choose_geometry(struct device *disk, struct geometry *geometry)
{
    static const struct {
        unsigned tracks, per_track;
    } shapes[] = {{35, 16}, {40, 16}, {50, 16}, {50, 32}, {35, 13}};

    for (size_t i = 0; i < COUNT(shapes); i++) {
        *geometry = (struct geometry){.device = disk,
                                      .per_track = shapes[i].per_track,
                                      .catalog_track = USUAL_CATALOG_TRACK,
                                      .tracks = shapes[i].tracks,
                                      .named_tracks = shapes[i].tracks,
                                      .is_shuffled = shapes[i].per_track == DOS_33_SECTORS};
        if (disk->size == (uint64_t)geometry->tracks * geometry->per_track * SECTOR_SIZE)
            return true;
    }
    return fail(disk->error, EINVAL,
                "a DOS disk is 140K, 160K, 200K or 400K, or a .d13 file of 13-sector tracks");
}

static void fill_contents(struct dos *dos)
{
    struct span contents = SPAN(dos->contents);
    unsigned per_track = dos->geometry.per_track;
    bool is_dos_32 = per_track == DOS_32_SECTORS;

    put_u8(contents, 0, is_dos_32 ? 2 : 4); /* unused, but this is what INIT writes */
    put_be16(contents, LINK, dos_usual_catalog(&dos->geometry));
    put_u8(contents, CONTENTS_RELEASE, is_dos_32 ? 2 : 3);
    put_u8(contents, CONTENTS_PAIRS, PAIRS);
    put_u8(contents, CONTENTS_LAST_TRACK, USUAL_CATALOG_TRACK);
    put_u8(contents, CONTENTS_DIRECTION, 1);
    put_u8(contents, CONTENTS_TRACKS, dos->geometry.tracks);
    put_u8(contents, CONTENTS_SECTORS, per_track);
    put_le16(contents, CONTENTS_SECTOR_SIZE, SECTOR_SIZE);

    /* Track 0 can hold no file. The next two are free until the disk is given DOS. */
    for (unsigned track = 1; track < dos->geometry.tracks; track++) {
        if (track == USUAL_CATALOG_TRACK)
            continue;
        for (unsigned sector = 0; sector < per_track; sector++)
            dos_mark(dos, ADDRESS(track, sector), true);
    }
}

/* Each sector leads to the one below it, down to sector 1. */
static bool link_catalog(const struct geometry *geometry)
{
    for (unsigned sector = 2; sector < geometry->per_track; sector++) {
        uint8_t link[] = {USUAL_CATALOG_TRACK, (uint8_t)(sector - 1)};
        if (!dos_write_sector(geometry, ADDRESS(USUAL_CATALOG_TRACK, sector), LINK, SPAN(link)))
            return false;
    }
    return true;
}

bool dos_format(struct device *disk, struct span name, wall_time now)
{
    (void)now;

    struct dos dos = {0};
    if (!choose_geometry(disk, &dos.geometry))
        return false;
    if (!dos_parse_volume_number(name, &dos.contents[CONTENTS_VOLUME], disk->error))
        return false;

    fill_contents(&dos);
    if (!link_catalog(&dos.geometry))
        return false;
    return dos_write_sector(&dos.geometry, dos_contents_at(&dos.geometry), 0, SPAN(dos.contents));
}
