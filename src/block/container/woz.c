/* WOZ 1, WOZ 2 and MOOF: one layout of chunks, holding each track as a ring of bits. */
#include "block/container/container.h"
#include "block/container/gcr.h"

#include <zlib.h>

enum {
    FILE_CRC = 8,
    FIRST_CHUNK = 12,
    CHUNK_SIZE = 4,
    CHUNK_DATA = 8,
    LARGEST_FILE = 64 << 20,

    INFO_DISK_TYPE = 1,
    WOZ_5_25 = 1,
    WOZ_3_5 = 2,
    MOOF_400K = 1,
    MOOF_800K = 2,
    MOOF_MFM = 3,

    NO_TRACK = 0xFF,
    QUARTER_TRACKS = 4,
    LONGEST_TRACK_BITS = 200000,

    WOZ1_TRACK_SIZE = 6656,
    WOZ1_BIT_COUNT = 6648,
    TRACK_START_BLOCK = 0,
    TRACK_BIT_COUNT = 4,
    TRACK_ENTRY_SIZE = 8,
};

struct flux_image {
    struct span file, map, tracks;
    bool fixed_tracks; /* WOZ 1 */
};

static struct span find_chunk(struct span file, const char *name)
{
    for (uint64_t at = FIRST_CHUNK; span_holds(file, at, CHUNK_DATA);) {
        uint32_t size = get_le32(file, at + CHUNK_SIZE);
        if (span_has(file, at, span_of_string(name)))
            return span_slice(file, at + CHUNK_DATA, size);
        at += (uint64_t)CHUNK_DATA + size;
    }
    return NO_SPAN;
}

static bool has_track(struct span map, size_t slot)
{
    return slot < map.size && map.data[slot] != NO_TRACK;
}

/* Reads two turns as the controller does: shift bits in until the top one is set. */
static void read_track(const struct flux_image *image, size_t slot, struct buffer *nibbles)
{
    uint64_t index = get_u8(image->map, slot);
    struct span bits = span_slice(image->tracks, index * WOZ1_TRACK_SIZE, WOZ1_TRACK_SIZE);
    size_t count = get_le16(bits, WOZ1_BIT_COUNT);
    if (!image->fixed_tracks) {
        struct span entry = span_from(image->tracks, index * TRACK_ENTRY_SIZE);
        bits = span_from(image->file, block_offset(get_le16(entry, TRACK_START_BLOCK)));
        count = get_le32(entry, TRACK_BIT_COUNT);
    }
    count = MIN(MIN(count, LONGEST_TRACK_BITS), bits.size * 8);
    unsigned latch = 0;
    for (size_t i = 0; i < 2 * count; i++) {
        latch = latch << 1 | get_bit(bits, i < count ? i : i - count);
        if (latch & 0x80) {
            buffer_append_byte(nibbles, latch);
            latch = 0;
        }
    }
}

static size_t map_slot(enum gcr_media media, unsigned track, unsigned side)
{
    return media == GCR_5_25 ? track * QUARTER_TRACKS : track * 2 + side;
}

static bool choose_media(const struct flux_image *image, struct gcr_disk *disk, struct error *error)
{
    unsigned type = get_u8(find_chunk(image->file, "INFO"), INFO_DISK_TYPE);
    bool moof = span_has(image->file, 0, SPAN_OF_TEXT("MOOF"));
    bool any_bits = false;
    for (size_t slot = 0; slot < image->map.size; slot++)
        any_bits |= has_track(image->map, slot);
    if (!any_bits && find_chunk(image->file, "FLUX").size)
        return fail(error, ENOTSUP, "this image has only flux tracks, which are not supported");
    if (!image->map.size || !image->tracks.size)
        return fail(error, EINVAL, "this WOZ or MOOF file has no track map or no tracks");
    if (moof && type == MOOF_MFM)
        return fail(error, ENOTSUP, "this MOOF file has 1440K MFM tracks, which are not supported");

    if (moof && (type == MOOF_400K || type == MOOF_800K))
        gcr_begin(disk, GCR_3_5, type == MOOF_800K ? 2 : 1);
    else if (!moof && type == WOZ_5_25)
        gcr_begin(disk, GCR_5_25, 1);
    else if (!moof && type == WOZ_3_5)
        gcr_begin(disk, GCR_3_5, 2);
    else
        return fail(error, ENOTSUP, "disk type %u of %s is not supported", type,
                    moof ? "MOOF" : "WOZ");
    return true;
}

/* Captures of one-sided disks often hold noise for the other side, so ask its sectors. */
static bool has_second_side(const struct flux_image *image)
{
    struct gcr_disk trial;
    gcr_begin(&trial, GCR_3_5, 2);
    for (unsigned track = 0; track < GCR_3_5_TRACKS && span_is_zero(buffer_span(&trial.decoded));
         track++) {
        LOCAL_BUFFER(nibbles);
        if (has_track(image->map, map_slot(GCR_3_5, track, 1)))
            read_track(image, map_slot(GCR_3_5, track, 1), &nibbles);
        gcr_add_track(&trial, track, 1, buffer_span(&nibbles));
    }
    bool found = !span_is_zero(buffer_span(&trial.decoded));
    gcr_free(&trial);
    return found;
}

static bool woz_verify(struct device *device)
{
    LOCAL_BUFFER(bytes);
    if (!device_load(device->below, 0, (size_t)device->below->size, &bytes))
        return false;
    struct span rest = span_from(buffer_span(&bytes), FIRST_CHUNK);
    uint32_t stored = get_le32(buffer_span(&bytes), FILE_CRC);
    return stored == 0 || stored == crc32_z(0, rest.data, rest.size);
}

static struct device *woz_open(struct device *outer, struct span head)
{
    LOCAL_BUFFER(bytes);
    if (outer->size > LARGEST_FILE) {
        error_set(outer->error, EFBIG, "this file is too large to be a WOZ or MOOF image");
        return NULL;
    }
    if (!device_load(outer, 0, (size_t)outer->size, &bytes))
        return NULL;
    struct span file = buffer_span(&bytes);
    struct flux_image image = {file, find_chunk(file, "TMAP"), find_chunk(file, "TRKS"),
                               span_has(head, 0, SPAN_OF_TEXT("WOZ1"))};
    struct gcr_disk disk;
    if (!choose_media(&image, &disk, outer->error))
        return NULL;
    if (disk.sides == 2 && !span_has(head, 0, SPAN_OF_TEXT("MOOF")) && !has_second_side(&image)) {
        gcr_free(&disk);
        gcr_begin(&disk, GCR_3_5, 1);
    }

    unsigned tracks = disk.media == GCR_5_25 ? GCR_5_25_TRACKS : GCR_3_5_TRACKS;
    for (unsigned i = 0; i < tracks * disk.sides; i++) {
        LOCAL_BUFFER(nibbles);
        size_t slot = map_slot(disk.media, i / disk.sides, i % disk.sides);
        if (has_track(image.map, slot))
            read_track(&image, slot, &nibbles);
        gcr_add_track(&disk, i / disk.sides, i % disk.sides, buffer_span(&nibbles));
    }
    struct device *device = gcr_finish(&disk, outer);
    if (device)
        device->verify = woz_verify;
    return device;
}

static bool woz_recognise(struct span head, uint64_t size)
{
    (void)size;
    return span_has(head, 0, SPAN_OF_TEXT("WOZ1\xFF\n\r\n")) ||
           span_has(head, 0, SPAN_OF_TEXT("WOZ2\xFF\n\r\n"));
}

static bool moof_recognise(struct span head, uint64_t size)
{
    (void)size;
    return span_has(head, 0, SPAN_OF_TEXT("MOOF\xFF\n\r\n"));
}

const struct container woz_container = {"WOZ", woz_recognise, woz_open, NULL};
const struct container moof_container = {"MOOF", moof_recognise, woz_open, NULL};
