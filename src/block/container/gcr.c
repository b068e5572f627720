#include "block/container/gcr.h"

enum {
    HALF_BLOCK = BLOCK_SIZE / 2,
    ADDRESS_MARK = 0x96,
    ADDRESS_MARK_13_SECTORS = 0xB5,
    DATA_MARK = 0xAD,
    MARK_SIZE = 3,
    FARTHEST_DATA = 100, /* from an address to its data; any later data is another sector's */

    SECTORS_5_25 = 16,
    USUAL_5_25_TRACKS = 35,
    EXTENDED_5_25_TRACKS = 40,
    LOW_BITS_NIBBLES = 86,

    TAG_SIZE = 12,
    SECTOR_3_5_SIZE = TAG_SIZE + BLOCK_SIZE,
    SECTOR_3_5_NIBBLES = 699 + 4,
    TRACKS_IN_ZONE = 16,
    MOST_3_5_SECTORS = 12,
};

/* The 64 bytes that stand for six bits each, in order. */
static const uint8_t NIBBLES[64] = {
    0x96, 0x97, 0x9A, 0x9B, 0x9D, 0x9E, 0x9F, 0xA6, 0xA7, 0xAB, 0xAC, 0xAD, 0xAE, 0xAF, 0xB2, 0xB3,
    0xB4, 0xB5, 0xB6, 0xB7, 0xB9, 0xBA, 0xBB, 0xBC, 0xBD, 0xBE, 0xBF, 0xCB, 0xCD, 0xCE, 0xCF, 0xD3,
    0xD6, 0xD7, 0xD9, 0xDA, 0xDB, 0xDC, 0xDD, 0xDE, 0xDF, 0xE5, 0xE6, 0xE7, 0xE9, 0xEA, 0xEB, 0xEC,
    0xED, 0xEE, 0xEF, 0xF2, 0xF3, 0xF4, 0xF5, 0xF6, 0xF7, 0xF9, 0xFA, 0xFB, 0xFC, 0xFD, 0xFE, 0xFF,
};

static bool translate(struct span nibbles, struct span values)
{
    for (size_t i = 0; i < values.size; i++) {
        const uint8_t *found = memchr(NIBBLES, get_u8(nibbles, i), sizeof NIBBLES);
        if (!found)
            return false;
        values.data[i] = (uint8_t)(found - NIBBLES);
    }
    return true;
}

/* The byte that follows D5 AA at `at`, or 0. A mild protection starts addresses with D4. */
static uint8_t mark_at(struct span nibbles, size_t at)
{
    unsigned lead = get_be16(nibbles, at);
    uint8_t mark = get_u8(nibbles, at + 2);
    return lead == 0xD5AA || (lead == 0xD4AA && mark == ADDRESS_MARK) ? mark : 0;
}

static struct span data_after(struct span address)
{
    for (size_t at = 0; at < FARTHEST_DATA && mark_at(address, at) != ADDRESS_MARK; at++)
        if (mark_at(address, at) == DATA_MARK)
            return span_from(address, at + MARK_SIZE);
    return NO_SPAN;
}

static void keep(struct gcr_disk *disk, size_t half_block, struct span bytes)
{
    span_put(buffer_span(&disk->content), half_block * HALF_BLOCK, bytes);
    for (size_t i = 0; i < bytes.size / HALF_BLOCK; i++)
        put_bit(buffer_span(&disk->decoded), half_block + i, true);
}

/* Addresses on a 5.25" disk spread each byte over two: odd bits, then even. */
static unsigned odd_even(struct span address, size_t field)
{
    return ((unsigned)get_u8(address, 2 * field) << 1 | 1) & get_u8(address, 2 * field + 1);
}

static void decode_5_25(struct gcr_disk *disk, unsigned head, struct span address)
{
    enum { VOLUME, TRACK, SECTOR, CHECKSUM };
    unsigned sector = odd_even(address, SECTOR);
    uint8_t values[LOW_BITS_NIBBLES + HALF_BLOCK + 1];
    unsigned track = odd_even(address, TRACK);
    /* Blocks take the even sectors of a track, then the odd ones. */
    size_t half_block = track * SECTORS_5_25 + sector / 2 + sector % 2 * 8;
    if (track >= GCR_5_25_TRACKS || sector >= SECTORS_5_25 ||
        (odd_even(address, VOLUME) ^ track ^ sector) != odd_even(address, CHECKSUM))
        return;
    if ((track != head && get_bit(buffer_span(&disk->decoded), half_block)) ||
        !translate(data_after(address), SPAN(values)))
        return;

    /* Each value is XORed with the one before, and the last one must cancel out. */
    for (size_t i = 1; i < sizeof values; i++)
        values[i] ^= values[i - 1];
    if (values[sizeof values - 1])
        return;
    uint8_t bytes[HALF_BLOCK];
    for (size_t i = 0; i < HALF_BLOCK; i++) {
        unsigned swapped = (unsigned)values[i % LOW_BITS_NIBBLES] >> i / LOW_BITS_NIBBLES * 2;
        unsigned low = (swapped & 1) << 1 | (swapped >> 1 & 1);
        bytes[i] = (uint8_t)((unsigned)values[LOW_BITS_NIBBLES + i] << 2 | low);
    }
    keep(disk, half_block, SPAN(bytes));
}

/* Three bytes travel as four values: their top two bits together, then the low six of each. */
static uint8_t byte_of_group(const uint8_t *group, size_t index)
{
    return (uint8_t)((group[0] << 2 * (index + 1) & 0xC0) | group[1 + index]);
}

/* Three running sums, with carries from one to the next, both scramble and check the data. */
static bool unscramble(const uint8_t values[SECTOR_3_5_NIBBLES], uint8_t bytes[SECTOR_3_5_SIZE])
{
    unsigned sums[3] = {0};
    unsigned carry = 0;
    for (size_t i = 0; i < SECTOR_3_5_SIZE; i++) {
        size_t lane = i % 3;
        if (lane == 0) {
            carry = sums[2] >> 7;
            sums[2] = (sums[2] << 1 | carry) & 0xFF;
        }
        bytes[i] = (uint8_t)(byte_of_group(values + i / 3 * 4, lane) ^ sums[(lane + 2) % 3]);
        sums[lane] += bytes[i] + carry;
        carry = sums[lane] >> 8;
        sums[lane] &= 0xFF;
    }
    const uint8_t *stored = values + SECTOR_3_5_NIBBLES - 4;
    return byte_of_group(stored, 0) == sums[0] && byte_of_group(stored, 1) == sums[1] &&
           byte_of_group(stored, 2) == sums[2];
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
    uint8_t values[1 + SECTOR_3_5_NIBBLES]; /* the sector's number comes again first */
    uint8_t bytes[SECTOR_3_5_SIZE];
    if (!translate(address, SPAN(field)) || field[TRACK_LOW] != track % 64 ||
        field[SIDE_AND_TRACK_HIGH] != (side << 5 | track / 64) ||
        field[SECTOR] >= sectors_on_3_5_track(track) ||
        (field[TRACK_LOW] ^ field[SECTOR] ^ field[SIDE_AND_TRACK_HIGH] ^ field[FORMAT]) !=
            field[CHECKSUM] ||
        !translate(data_after(address), SPAN(values)) || !unscramble(values + 1, bytes))
        return;
    size_t block =
        first_3_5_block(disk, track) + (size_t)side * sectors_on_3_5_track(track) + field[SECTOR];
    keep(disk, 2 * block, span_from(SPAN(bytes), TAG_SIZE));
}

void gcr_begin(struct gcr_disk *disk, enum gcr_media media, unsigned sides)
{
    *disk = (struct gcr_disk){.media = media, .sides = sides};
    size_t blocks = media == GCR_5_25 ? GCR_5_25_TRACKS * SECTORS_5_25 / 2
                                      : first_3_5_block(disk, GCR_3_5_TRACKS);
    buffer_resize(&disk->content, blocks * BLOCK_SIZE);
    buffer_resize(&disk->decoded, blocks * 2 / 8);
}

void gcr_free(struct gcr_disk *disk)
{
    buffer_free(&disk->content);
    buffer_free(&disk->decoded);
}

void gcr_add_track(struct gcr_disk *disk, unsigned track, unsigned side, struct span nibbles)
{
    for (size_t at = 0; at < nibbles.size; at++) {
        uint8_t mark = mark_at(nibbles, at);
        disk->saw_13_sectors |= mark == ADDRESS_MARK_13_SECTORS;
        if (mark == ADDRESS_MARK && disk->media == GCR_5_25)
            decode_5_25(disk, track, span_from(nibbles, at + MARK_SIZE));
        else if (mark == ADDRESS_MARK)
            decode_3_5(disk, track, side, span_from(nibbles, at + MARK_SIZE));
    }
}

static size_t count_5_25_tracks(struct span decoded)
{
    size_t tracks = GCR_5_25_TRACKS;
    while (tracks > USUAL_5_25_TRACKS && !get_be16(decoded, (tracks - 1) * SECTORS_5_25 / 8))
        tracks--;
    return tracks > USUAL_5_25_TRACKS ? MAX(tracks, EXTENDED_5_25_TRACKS) : tracks;
}

struct device *gcr_finish(struct gcr_disk *disk, struct device *outer)
{
    struct span decoded = buffer_span(&disk->decoded);
    if (disk->media == GCR_5_25)
        buffer_resize(&disk->content, count_5_25_tracks(decoded) * SECTORS_5_25 * HALF_BLOCK);

    LOCAL_BUFFER(missing);
    bool good = !span_is_zero(decoded);
    for (size_t i = 0; i < disk->content.size / SECTOR_SIZE / 8; i++)
        buffer_append_byte(&missing, ~decoded.data[i] & 0xFFU);

    struct device *device = good ? decoded_open(outer, &disk->content, &missing) : NULL;
    if (device)
        device->order = ORDER_BLOCKS;
    else if (!good && disk->saw_13_sectors && disk->media == GCR_5_25)
        error_set(outer->error, ENOTSUP,
                  "this disk has 13-sector tracks (DOS 3.2), "
                  "which are not supported");
    else if (!good)
        error_set(outer->error, ENOTSUP,
                  "this disk has no standard GCR sectors: "
                  "it is blank, copy-protected or of another format");
    gcr_free(disk);
    return device;
}
