#include "block/container/gcr.h"

#include "block/container/sector_code.h"

#include <assert.h>

enum {
    MARK_LEAD = 0xD5AA,
    PROTECTED_LEAD = 0xD4AA,
    ADDRESS_MARK = 0x96,
    ADDRESS_MARK_13_SECTORS = 0xB5,
    DATA_MARK = 0xAD,
    MARK_SIZE = 3,
    FARTHEST_DATA = 100, /* from an address to its data; any later data is another sector's */

    SECTORS_5_25 = 16,
    OLD_SECTORS_5_25 = 13,
    USUAL_5_25_TRACKS = 35,
    EXTENDED_5_25_TRACKS = 40,

    TRACKS_IN_ZONE = 16,
    MOST_3_5_SECTORS = 12,
    TRACKS_IN_FIELD = 64, /* a field of a 3.5" address has six bits */
    SIDE_SHIFT = 5,
    SECTORS_IN_BLOCK = BLOCK_SIZE / SECTOR_SIZE,
};

/* The byte that follows D5 AA at `at`, or 0. A mild protection starts addresses with D4. */
static uint8_t mark_at(struct span nibbles, size_t at)
{
    unsigned lead = get_be16(nibbles, at);
    uint8_t mark = get_u8(nibbles, at + 2);
    bool is_mark = lead == MARK_LEAD || (lead == PROTECTED_LEAD && mark == ADDRESS_MARK);
    return is_mark ? mark : 0;
}

static struct span data_after(struct span address)
{
    for (size_t at = 0; at < FARTHEST_DATA; at++) {
        uint8_t mark = mark_at(address, at);
        if (mark == DATA_MARK)
            return span_from(address, at + MARK_SIZE);
        if (mark == ADDRESS_MARK || mark == ADDRESS_MARK_13_SECTORS)
            break;
    }
    return NO_SPAN;
}

static void keep(struct gcr_sectors *sectors, size_t number, struct span bytes)
{
    span_put(buffer_span(&sectors->content), number * SECTOR_SIZE, bytes);
    for (size_t i = 0; i < bytes.size / SECTOR_SIZE; i++)
        put_bit(buffer_span(&sectors->decoded), number + i, true);
    sectors->count++;
}

/* Addresses on a 5.25" disk spread each byte over two: odd bits, then even. */
static unsigned odd_even(struct span address, size_t field)
{
    return ((unsigned)get_u8(address, 2 * field) << 1 | 1) & get_u8(address, 2 * field + 1);
}

/* Blocks take the even sectors of a track, then the odd ones. */
static unsigned in_block_order(unsigned sector)
{
    return sector / 2 + sector % 2 * (SECTORS_5_25 / 2);
}

static void decode_5_25(struct gcr_disk *disk, unsigned head, struct span address, bool is_old)
{
    enum { VOLUME, TRACK, SECTOR, CHECKSUM };
    struct gcr_sectors *sectors = is_old ? &disk->old_sectors : &disk->sectors;
    unsigned per_track = is_old ? OLD_SECTORS_5_25 : SECTORS_5_25;

    unsigned track = odd_even(address, TRACK);
    unsigned sector = odd_even(address, SECTOR);
    if (track >= GCR_5_25_TRACKS || sector >= per_track)
        return;
    if ((odd_even(address, VOLUME) ^ track ^ sector) != odd_even(address, CHECKSUM))
        return;

    /* A sector that was found off its own track does not replace one that is known. */
    size_t number = track * per_track + (is_old ? sector : in_block_order(sector));
    if (track != head && get_bit(buffer_span(&sectors->decoded), number))
        return;

    uint8_t bytes[SECTOR_SIZE];
    struct span data = data_after(address);
    bool is_good = is_old ? sector_decode_5_and_3(data, bytes) : sector_decode_6_and_2(data, bytes);
    if (is_good)
        keep(sectors, number, SPAN(bytes));
}

static unsigned sectors_on_3_5_track(unsigned track)
{
    return MOST_3_5_SECTORS - track / TRACKS_IN_ZONE;
}

static size_t first_3_5_block(const struct gcr_disk *disk, unsigned track)
{
    size_t block = 0;
    for (unsigned before = 0; before < track; before++)
        block += (size_t)sectors_on_3_5_track(before) * disk->sides;
    return block;
}

/* Gives the sector's number, if the address is sound and is of this track and side. */
static bool read_3_5_address(struct span address, unsigned track, unsigned side, unsigned *sector)
{
    enum { TRACK_LOW, SECTOR, SIDE_AND_TRACK_HIGH, FORMAT, CHECKSUM, FIELDS };
    uint8_t field[FIELDS];
    if (!sector_translate(address, SPAN(field)))
        return false;

    unsigned sum = field[TRACK_LOW] ^ field[SECTOR] ^ field[SIDE_AND_TRACK_HIGH] ^ field[FORMAT];
    if (sum != field[CHECKSUM])
        return false;

    if (field[TRACK_LOW] != track % TRACKS_IN_FIELD)
        return false;
    if (field[SIDE_AND_TRACK_HIGH] != (side << SIDE_SHIFT | track / TRACKS_IN_FIELD))
        return false;

    *sector = field[SECTOR];
    return *sector < sectors_on_3_5_track(track);
}

static void decode_3_5(struct gcr_disk *disk, unsigned track, unsigned side, struct span address)
{
    unsigned sector;
    if (!read_3_5_address(address, track, side, &sector))
        return;

    uint8_t bytes[BLOCK_SIZE];
    if (!sector_decode_3_5(data_after(address), bytes))
        return;

    size_t first = first_3_5_block(disk, track) + (size_t)side * sectors_on_3_5_track(track);
    keep(&disk->sectors, (first + sector) * SECTORS_IN_BLOCK, SPAN(bytes));
}

static void make_room(struct gcr_sectors *sectors, size_t count)
{
    buffer_resize(&sectors->content, count * SECTOR_SIZE);
    buffer_resize(&sectors->decoded, DIVIDE_UP(count, 8));
}

void gcr_begin(struct gcr_disk *disk, enum gcr_media media, unsigned sides)
{
    assert(sides == 1 || sides == 2);
    *disk = (struct gcr_disk){.media = media, .sides = sides};

    if (media == GCR_5_25)
        make_room(&disk->sectors, (size_t)GCR_5_25_TRACKS * SECTORS_5_25);
    else
        make_room(&disk->sectors, first_3_5_block(disk, GCR_3_5_TRACKS) * SECTORS_IN_BLOCK);
}

void gcr_free(struct gcr_disk *disk)
{
    buffer_free(&disk->sectors.content);
    buffer_free(&disk->sectors.decoded);
    buffer_free(&disk->old_sectors.content);
    buffer_free(&disk->old_sectors.decoded);
}

static void decode_old_5_25(struct gcr_disk *disk, unsigned head, struct span address)
{
    if (!disk->saw_13_sectors)
        make_room(&disk->old_sectors, (size_t)GCR_5_25_TRACKS * OLD_SECTORS_5_25);
    disk->saw_13_sectors = true;

    decode_5_25(disk, head, address, true);
}

void gcr_add_track(struct gcr_disk *disk, unsigned track, unsigned side, struct span nibbles)
{
    bool is_5_25 = disk->media == GCR_5_25;

    for (size_t at = 0; at < nibbles.size; at++) {
        uint8_t mark = mark_at(nibbles, at);
        if (!mark)
            continue;

        struct span address = span_from(nibbles, at + MARK_SIZE);
        if (mark == ADDRESS_MARK_13_SECTORS && is_5_25)
            decode_old_5_25(disk, track, address);
        else if (mark == ADDRESS_MARK && is_5_25)
            decode_5_25(disk, track, address, false);
        else if (mark == ADDRESS_MARK)
            decode_3_5(disk, track, side, address);
    }
}

static void drop_unused_tracks(struct gcr_sectors *sectors, size_t per_track)
{
    size_t end = GCR_5_25_TRACKS * per_track;
    while (end > USUAL_5_25_TRACKS * per_track && !get_bit(buffer_span(&sectors->decoded), end - 1))
        end--;

    size_t tracks = DIVIDE_UP(end, per_track);
    if (tracks > USUAL_5_25_TRACKS)
        tracks = MAX(tracks, EXTENDED_5_25_TRACKS);
    make_room(sectors, tracks * per_track);
}

static struct device *open_sectors(struct gcr_sectors *sectors, struct device *outer)
{
    LOCAL_BUFFER(missing);
    buffer_resize(&missing, sectors->decoded.size);
    for (size_t i = 0; i < sectors->content.size / SECTOR_SIZE; i++)
        put_bit(buffer_span(&missing), i, !get_bit(buffer_span(&sectors->decoded), i));

    struct device *device = decoded_open(outer, &sectors->content, &missing);
    if (device)
        device->order = ORDER_BLOCKS;
    return device;
}

struct device *gcr_finish(struct gcr_disk *disk, struct device *outer)
{
    bool is_old = disk->old_sectors.count > disk->sectors.count;
    struct gcr_sectors *sectors = is_old ? &disk->old_sectors : &disk->sectors;
    if (disk->media == GCR_5_25)
        drop_unused_tracks(sectors, is_old ? OLD_SECTORS_5_25 : SECTORS_5_25);

    struct device *device = NULL;
    if (sectors->count)
        device = open_sectors(sectors, outer);
    else
        error_set(outer->error, ENOTSUP,
                  "this disk has %s: it is blank, copy-protected or of another format",
                  disk->saw_13_sectors ? "13-sector tracks with no standard sectors"
                                       : "no standard GCR sectors");

    gcr_free(disk);
    return device;
}
