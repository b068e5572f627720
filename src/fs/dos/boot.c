/* Making a disk start up, with the DOS and the greeting of another. */
#include "fs/dos/dos.h"

#include "base/charset.h"

enum {
    GREETING_AT = 0x75,     /* in the sector of DOS that holds the name */
    LAST_TRACK_SECTORS = 5, /* that every release of DOS fills, on the last of its tracks */
};

/* Each release of DOS keeps the name in another sector, so all are asked. */
static struct node *greeting_in(struct span sector, struct volume *source)
{
    if (get_u8(sector, GREETING_AT) <= HIGH_BIT)
        return NULL;

    char spelling[SPELLING_SIZE];
    struct disk_name name = dos_shown_name(span_from(sector, GREETING_AT));
    name_spell(name_span(&name), spelling);
    return tree_find(source->tree, source->root, spelling);
}

/* Gives `to` the type and the name of `from`, and its sectors or else a stand-in for them. */
static bool copy_chain(const struct chain *from, struct chain *to)
{
    LOCAL_BUFFER(bytes);
    struct span sectors = buffer_extend(&bytes, chain_length(from) * SECTOR_SIZE);
    if (!buffer_check(&bytes, to->volume->error) || !chain_read(from, 0, sectors))
        return false;

    uint8_t stand_in[SECTOR_SIZE];
    if (dos_replace_greeting(chain_type(from), sectors, SPAN(stand_in)))
        sectors = SPAN(stand_in);

    memcpy(to->entry + ENTRY_TYPE, from->entry + ENTRY_TYPE, ENTRY_SECTORS - ENTRY_TYPE);
    if (!chain_resize(to, 0) || !chain_write(to, 0, sectors, chain_type(to) == TYPE_T))
        return false;
    return chain_save(to);
}

static bool copy_greeting(const struct node *file, struct volume *volume)
{
    /* Its real name may be one that we would refuse, and comes with the entry. */
    struct node *copy = node_create(volume->root, "GREETING", false);
    if (!copy)
        return false;

    LOCAL_CHAIN(from);
    LOCAL_CHAIN(to);
    if (!chain_load(&from, file->volume, file->entry.place.location) ||
        !chain_load(&to, volume, copy->entry.place.location))
        return false;

    if (!node_is_readable(file))
        return false;
    if (!copy_chain(&from, &to) || !node_refresh(copy))
        return false;

    struct disk_name name = dos_shown_name(span_from(SPAN(to.entry), ENTRY_NAME));
    return tree_attach(volume->tree, copy, volume->root, name_span(&name));
}

/* Track 0 has a loader on any disk, so it is track 1 that tells. */
static bool is_sign_of_dos(const struct dos *dos, address at, struct span sector)
{
    if (TRACK_OF(at) != 1 || span_is_zero(sector))
        return false;
    return !dos_is_marked_free(dos, at) && !dos->users[dos_index(&dos->geometry, at)];
}

/* Sets `greeting` to the file of `source` that its DOS runs first, if that is found. */
static bool copy_dos_tracks(struct volume *volume, struct volume *source,
                            const struct node **greeting)
{
    struct dos *dos = dos_of(volume);
    const struct dos *from = dos_of(source);
    bool has_dos = false;

    for (unsigned i = 0; i < DOS_TRACKS * dos->geometry.per_track; i++) {
        address at = dos_address(&dos->geometry, i);
        uint8_t sector[SECTOR_SIZE] = {0};

        /* DOS 3.2 leaves sectors unwritten, and so unreadable, at the end of its last track. */
        bool is_essential = TRACK_OF(at) < DOS_TRACKS - 1 || SECTOR_OF(at) < LAST_TRACK_SECTORS;
        if (!dos_read_sector(&from->geometry, at, 0, SPAN(sector)) && is_essential)
            return false;

        if (is_sign_of_dos(from, at, SPAN(sector)))
            has_dos = true;
        if (!*greeting)
            *greeting = greeting_in(SPAN(sector), source);

        dos_mark(dos, at, false);
        if (!dos_write_sector(&dos->geometry, at, 0, SPAN(sector)))
            return false;
    }

    if (!has_dos)
        return fail(volume->error, ENOENT,
                    "the disk to boot from has no DOS on its first tracks; choose a startup disk");
    return true;
}

bool dos_make_bootable(struct volume *volume, struct volume *source)
{
    unsigned per_track = dos_of(volume)->geometry.per_track;
    if (dos_of(source)->geometry.per_track != per_track || per_track == WIDE_SECTORS)
        return fail(volume->error, EINVAL,
                    "only a 5.25\" disk can be made to boot, from one with as many sectors a "
                    "track; DOS 3.2 needs a .d13 file");

    unsigned catalog_track = dos_of(source)->geometry.catalog_track;
    if (catalog_track != dos_of(volume)->geometry.catalog_track)
        return fail(volume->error, EINVAL,
                    "the DOS on the disk to boot from looks for its catalog on track %u; choose an "
                    "ordinary startup disk",
                    catalog_track);

    const struct node *greeting = NULL;
    if (!volume_begin_change(volume) || !copy_dos_tracks(volume, source, &greeting))
        return false;

    if (!greeting)
        greeting = tree_find(source->tree, source->root, "HELLO");
    return greeting ? copy_greeting(greeting, volume) : true;
}
