#include "block/container/gcr.h"

#include "block/container/sector_code.h"

enum {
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
};

/* The byte that follows D5 AA at `at`, or 0. A mild protection starts addresses with D4. */
static uint8_t mark_at(struct span nibbles, size_t at)
{
    unsigned lead = get_be16(nibbles, at);
    uint8_t mark = get_u8(nibbles, at + 2);
    return lead == 0xD5AA || (lead == 0xD4AA && mark == ADDRESS_MARK) ? mark : 0;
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

static void decode_5_25(struct gcr_disk *disk, unsigned head, struct span address, bool is_old)
{
    enum { VOLUME, TRACK, SECTOR, CHECKSUM };
    struct gcr_sectors *sectors = is_old ? &disk->old_sectors : &disk->sectors;
    unsigned per_track = is_old ? OLD_SECTORS_5_25 : SECTORS_5_25;
    unsigned track = odd_even(address, TRACK);
    unsigned sector = odd_even(address, SECTOR);
    uint8_t bytes[SECTOR_SIZE];
    /* Blocks take the even sectors of a track, then the odd ones. */
    size_t number = track * per_track + (is_old ? sector : sector / 2 + sector % 2 * 8);
    if (track >= GCR_5_25_TRACKS || sector >= per_track ||
        (odd_even(address, VOLUME) ^ track ^ sector) != odd_even(address, CHECKSUM))
        return;
    if (track != head && get_bit(buffer_span(&sectors->decoded), number))
        return;
    if ((is_old ? sector_decode_5_and_3 : sector_decode_6_and_2)(data_after(address), bytes))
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

static void decode_3_5(struct gcr_disk *disk, unsigned track, unsigned side, struct span address)
{
    enum { TRACK_LOW, SECTOR, SIDE_AND_TRACK_HIGH, FORMAT, CHECKSUM, FIELDS };
    uint8_t field[FIELDS];
    uint8_t bytes[BLOCK_SIZE];
    if (!sector_translate(address, SPAN(field)) || field[TRACK_LOW] != track % 64 ||
        field[SIDE_AND_TRACK_HIGH] != (side << 5 | track / 64) ||
        field[SECTOR] >= sectors_on_3_5_track(track) ||
        (field[TRACK_LOW] ^ field[SECTOR] ^ field[SIDE_AND_TRACK_HIGH] ^ field[FORMAT]) !=
            field[CHECKSUM] ||
        !sector_decode_3_5(data_after(address), bytes))
        return;
    size_t block =
        first_3_5_block(disk, track) + (size_t)side * sectors_on_3_5_track(track) + field[SECTOR];
    keep(&disk->sectors, 2 * block, SPAN(bytes));
}

static void make_room(struct gcr_sectors *sectors, size_t count)
{
    buffer_resize(&sectors->content, count * SECTOR_SIZE);
    buffer_resize(&sectors->decoded, DIVIDE_UP(count, 8));
}

void gcr_begin(struct gcr_disk *disk, enum gcr_media media, unsigned sides)
{
    *disk = (struct gcr_disk){.media = media, .sides = sides};
    make_room(&disk->sectors, media == GCR_5_25 ? (size_t)GCR_5_25_TRACKS * SECTORS_5_25
                                                : 2 * first_3_5_block(disk, GCR_3_5_TRACKS));
}

void gcr_free(struct gcr_disk *disk)
{
    buffer_free(&disk->sectors.content);
    buffer_free(&disk->sectors.decoded);
    buffer_free(&disk->old_sectors.content);
    buffer_free(&disk->old_sectors.decoded);
}

void gcr_add_track(struct gcr_disk *disk, unsigned track, unsigned side, struct span nibbles)
{
    for (size_t at = 0; at < nibbles.size; at++) {
        uint8_t mark = mark_at(nibbles, at);
        bool is_old = mark == ADDRESS_MARK_13_SECTORS && disk->media == GCR_5_25;
        if (is_old && !disk->saw_13_sectors)
            make_room(&disk->old_sectors, (size_t)GCR_5_25_TRACKS * OLD_SECTORS_5_25);
        disk->saw_13_sectors |= is_old;
        if (is_old || (mark == ADDRESS_MARK && disk->media == GCR_5_25))
            decode_5_25(disk, track, span_from(nibbles, at + MARK_SIZE), is_old);
        else if (mark == ADDRESS_MARK)
            decode_3_5(disk, track, side, span_from(nibbles, at + MARK_SIZE));
    }
}

static void drop_unused_tracks(struct gcr_sectors *sectors, size_t per_track)
{
    size_t end = GCR_5_25_TRACKS * per_track;
    while (end > USUAL_5_25_TRACKS * per_track && !get_bit(buffer_span(&sectors->decoded), end - 1))
        end--;
    size_t tracks = DIVIDE_UP(end, per_track);
    make_room(sectors, (tracks > USUAL_5_25_TRACKS ? MAX(tracks, EXTENDED_5_25_TRACKS) : tracks) *
                           per_track);
}

struct device *gcr_finish(struct gcr_disk *disk, struct device *outer)
{
    LOCAL_BUFFER(missing);
    bool is_old = disk->old_sectors.count > disk->sectors.count;
    struct gcr_sectors *sectors = is_old ? &disk->old_sectors : &disk->sectors;
    if (disk->media == GCR_5_25)
        drop_unused_tracks(sectors, is_old ? OLD_SECTORS_5_25 : SECTORS_5_25);
    buffer_resize(&missing, sectors->decoded.size);
    for (size_t i = 0; i < sectors->content.size / SECTOR_SIZE; i++)
        put_bit(buffer_span(&missing), i, !get_bit(buffer_span(&sectors->decoded), i));

    struct device *device =
        sectors->count ? decoded_open(outer, &sectors->content, &missing) : NULL;
    if (device)
        device->order = ORDER_BLOCKS;
    else if (!sectors->count)
        error_set(outer->error, ENOTSUP,
                  "this disk has %s: it is blank, copy-protected or of another format",
                  disk->saw_13_sectors ? "13-sector tracks with no standard sectors"
                                       : "no standard GCR sectors");
    gcr_free(disk);
    return device;
}
