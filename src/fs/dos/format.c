/* New disks. */
#include "fs/dos/dos.h"

#include "base/charset.h"

enum { GREETING_AT = 0x75 /* in the sector of DOS that holds the name */ };

bool dos_parse_volume_number(struct span name, uint8_t *number, struct error *error)
{
    unsigned value = 0;
    for (size_t i = 0; i < name.size; i++)
        value = value * 10 + name.data[i] - '0';
    *number = (uint8_t)value;
    return (value >= 1 && value <= 254) ||
           fail(error, EINVAL, "a DOS volume's name is a number from 1 to 254");
}

static bool choose_geometry(struct device *disk, struct geometry *geometry)
{
    static const struct {
        unsigned tracks, per_track;
    } shapes[] = {{35, 16}, {40, 16}, {50, 16}, {50, 32}, {35, 13}};
    for (size_t i = 0; i < COUNT(shapes); i++) {
        *geometry = (struct geometry){disk, shapes[i].per_track, shapes[i].tracks, shapes[i].tracks,
                                      shapes[i].per_track == 16};
        if (disk->size == (uint64_t)shapes[i].tracks * shapes[i].per_track * SECTOR_SIZE)
            return true;
    }
    return fail(disk->error, EINVAL,
                "a DOS disk is 140K, 160K, 200K or 400K, or a .d13 file of 13-sector tracks");
}

/* Track 0 can hold no file. The next two are free until the disk is given DOS. */
bool dos_format(struct device *disk, struct span name, wall_time now)
{
    struct dos dos = {0};
    struct span contents = SPAN(dos.contents);
    (void)now;
    if (!choose_geometry(disk, &dos.geometry) ||
        !dos_parse_volume_number(name, &dos.contents[CONTENTS_VOLUME], disk->error))
        return false;
    unsigned per_track = dos.geometry.per_track;
    put_u8(contents, 0, per_track == 13 ? 2 : 4);
    put_be16(contents, LINK, ADDRESS(CATALOG_TRACK, per_track - 1));
    put_u8(contents, CONTENTS_RELEASE, per_track == 13 ? 2 : 3);
    put_u8(contents, CONTENTS_PAIRS, PAIRS);
    put_u8(contents, CONTENTS_LAST_TRACK, CATALOG_TRACK);
    put_u8(contents, CONTENTS_DIRECTION, 1);
    put_u8(contents, CONTENTS_TRACKS, dos.geometry.tracks);
    put_u8(contents, CONTENTS_SECTORS, per_track);
    put_le16(contents, CONTENTS_SECTOR_SIZE, SECTOR_SIZE);
    for (unsigned track = 1; track < dos.geometry.tracks; track++)
        for (unsigned sector = 0; sector < per_track && track != CATALOG_TRACK; sector++)
            dos_mark(&dos, ADDRESS(track, sector), true);
    for (unsigned sector = 2; sector < per_track; sector++) {
        uint8_t link[] = {CATALOG_TRACK, (uint8_t)(sector - 1)};
        if (!dos_write_sector(&dos.geometry, ADDRESS(CATALOG_TRACK, sector), LINK, SPAN(link)))
            return false;
    }
    return dos_write_sector(&dos.geometry, CONTENTS, 0, contents);
}

/* ---- Booting ---- */

/* Each release of DOS keeps the name in another sector, so all are asked. */
static struct node *greeting_in(struct span sector, struct volume *source)
{
    char spelling[SPELLING_SIZE];
    struct disk_name name = dos_shown_name(span_from(sector, GREETING_AT));
    name_spell(name_span(&name), spelling);
    return get_u8(sector, GREETING_AT) > 0x80 ? tree_find(source->tree, source->root, spelling)
                                              : NULL;
}

/* Sector for sector, since a greeting may load what lies past its own end. */
static bool copy_file(const struct node *file, struct volume *volume)
{
    LOCAL_CHAIN(from);
    LOCAL_CHAIN(to);
    LOCAL_BUFFER(bytes);
    struct node *copy = node_create(volume->root, "GREETING", false);
    if (!copy || !chain_load(&from, file->volume, file->entry.place.location) ||
        !chain_load(&to, volume, copy->entry.place.location))
        return false;
    struct span sectors = buffer_extend(&bytes, chain_length(&from) * SECTOR_SIZE);
    memcpy(to.entry + ENTRY_TYPE, from.entry + ENTRY_TYPE, ENTRY_SECTORS - ENTRY_TYPE);
    struct disk_name name = dos_shown_name(span_from(SPAN(to.entry), ENTRY_NAME));
    return node_is_readable(file) && buffer_check(&bytes, volume->error) &&
           chain_read(&from, 0, sectors) && chain_resize(&to, 0) &&
           chain_write(&to, 0, sectors, chain_type(&to) == TYPE_T) && chain_save(&to) &&
           node_refresh(copy) && tree_attach(volume->tree, copy, volume->root, name_span(&name));
}

bool dos_make_bootable(struct volume *volume, struct volume *source)
{
    struct dos *dos = dos_of(volume);
    const struct dos *from = dos_of(source);
    const struct node *greeting = NULL;
    bool has_dos = false;
    if (from->geometry.per_track != dos->geometry.per_track || dos->geometry.per_track == 32)
        return fail(volume->error, EINVAL,
                    "only a 5.25\" disk can be made to boot, from one with as many sectors a "
                    "track; DOS 3.2 needs a .d13 file");
    if (!volume_begin_change(volume))
        return false;
    for (unsigned i = 0; i < DOS_TRACKS * dos->geometry.per_track; i++) {
        address at = ADDRESS(i / dos->geometry.per_track, i % dos->geometry.per_track);
        uint8_t sector[SECTOR_SIZE] = {0};
        /* DOS 3.2 leaves sectors unwritten, and so unreadable, at the end of its last track. */
        if (!dos_read_sector(&from->geometry, at, 0, SPAN(sector)) &&
            (TRACK_OF(at) < DOS_TRACKS - 1 || SECTOR_OF(at) < 5))
            return false;
        has_dos |= TRACK_OF(at) == 1 && !span_is_zero(SPAN(sector)) &&
                   !dos_is_marked_free(from, at) && !from->users[i];
        greeting = greeting ? greeting : greeting_in(SPAN(sector), source);
        dos_mark(dos, at, false);
        if (!dos_write_sector(&dos->geometry, at, 0, SPAN(sector)))
            return false;
    }
    if (!has_dos)
        return fail(volume->error, ENOENT,
                    "the disk to boot from has no DOS on its first tracks; choose a startup disk");
    greeting = greeting ? greeting : tree_find(source->tree, source->root, "HELLO");
    return !greeting || copy_file(greeting, volume);
}
