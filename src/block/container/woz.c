/* WOZ 1, WOZ 2 and MOOF: one layout of chunks, holding each track as a ring of bits, or as
 * the times between its reversals of flux. */
#include "base/crc32.h"
#include "block/container/container.h"
#include "block/container/gcr.h"
#include "block/container/mfm.h"

enum {
    FILE_CRC = 8,
    FIRST_CHUNK = 12,
    CHUNK_SIZE = 4,
    CHUNK_DATA = 8,
    LARGEST_FILE = 64 << 20,

    INFO_DISK_TYPE = 1,
    INFO_MOOF_CELL = 4,
    WOZ_5_25 = 1,
    WOZ_3_5 = 2,
    MOOF_400K = 1,
    MOOF_800K = 2,
    MOOF_MFM = 3,

    MAP_SLOTS = 160,
    NO_TRACK = 0xFF,
    QUARTER_TRACKS = 4,
    SIDES = 2, /* the slots of a 3.5" disk go from side to side */
    LONGEST_TRACK_BITS = 250000,

    /* The time of one bit, in the 125 ns that flux is counted in. */
    CELL_5_25 = 32,
    CELL_3_5 = 16,
    CELL_1440K = 8,

    WOZ1_TRACK_SIZE = 6656,
    WOZ1_BIT_COUNT = 6648,
    TRACK_START_BLOCK = 0,
    TRACK_BIT_COUNT = 4,
    TRACK_ENTRY_SIZE = 8,
};

struct flux_image {
    struct span file, map, flux_map, tracks;
    bool fixed_tracks; /* WOZ 1 */
};

/* ---- The bits of a track ---- */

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

static bool has_flux(const struct flux_image *image, size_t slot)
{
    return slot < image->flux_map.size && image->flux_map.data[slot] != NO_TRACK;
}

/* Which entry of the table has a slot's track. Flux, where there is any, is the better record. */
static unsigned track_in(const struct flux_image *image, size_t slot)
{
    if (has_flux(image, slot))
        return image->flux_map.data[slot];
    return slot < image->map.size ? image->map.data[slot] : NO_TRACK;
}

/* Returns the bytes from a track's start. `*count` is its length in bits, or in times of flux. */
static struct span find_track(const struct flux_image *image, uint64_t index, size_t *count)
{
    if (image->fixed_tracks) {
        struct span track = span_slice(image->tracks, index * WOZ1_TRACK_SIZE, WOZ1_TRACK_SIZE);
        *count = get_le16(track, WOZ1_BIT_COUNT);
        return track;
    }

    struct span entry = span_from(image->tracks, index * TRACK_ENTRY_SIZE);
    *count = get_le32(entry, TRACK_BIT_COUNT);
    return span_from(image->file, block_offset(get_le16(entry, TRACK_START_BLOCK)));
}

/* The drive's speed wanders, so the length of a cell is learned as the track goes by. */
static void flux_to_bits(struct span times, unsigned nominal_cell, struct buffer *bits)
{
    enum { SCALE = 256, INERTIA = 32, CARRIES_ON = 255, LONGEST_GAP = 8 };
    int nominal = (int)nominal_cell * SCALE;
    int most_drift = nominal / 5;
    int cell = nominal;
    int time = 0;

    for (size_t i = 0; i < times.size && bits->size < LONGEST_TRACK_BITS; i++) {
        time = MIN(time + times.data[i] * SCALE, LONGEST_GAP * cell);
        int cells = (time + cell / 2) / cell;
        if (times.data[i] == CARRIES_ON || !cells)
            continue;

        buffer_resize(bits, bits->size + (size_t)cells - 1);
        buffer_append_byte(bits, 1);

        cell += (time / cells - cell) / INERTIA;
        cell = MAX(MIN(cell, nominal + most_drift), nominal - most_drift);
        time = 0;
    }
}

/* Gives one turn of a track, as a byte for each bit. */
static void read_bits(const struct flux_image *image, size_t slot, unsigned cell,
                      struct buffer *bits)
{
    unsigned index = track_in(image, slot);
    if (index == NO_TRACK)
        return;

    size_t count;
    struct span data = find_track(image, index, &count);
    count = MIN(count, LONGEST_TRACK_BITS);
    if (has_flux(image, slot)) {
        flux_to_bits(span_slice(data, 0, count), cell, bits);
        return;
    }

    struct span room = buffer_extend(bits, MIN(count, data.size * 8));
    for (size_t i = 0; i < room.size; i++)
        room.data[i] = get_bit(data, i);
}

/* ---- From tracks to a disk ---- */

/* Reads two turns as the controller does: shift bits in until the top one is set. */
static void bits_to_nibbles(struct span bits, struct buffer *nibbles)
{
    unsigned latch = 0;

    for (size_t i = 0; i < 2 * bits.size; i++) {
        latch = latch << 1 | bits.data[i < bits.size ? i : i - bits.size];
        if (latch & 0x80) {
            buffer_append_byte(nibbles, latch);
            latch = 0;
        }
    }
}

static void add_track(const struct flux_image *image, size_t slot, struct gcr_disk *disk)
{
    LOCAL_BUFFER(bits);
    LOCAL_BUFFER(nibbles);
    read_bits(image, slot, disk->media == GCR_3_5 ? CELL_3_5 : CELL_5_25, &bits);
    bits_to_nibbles(buffer_span(&bits), &nibbles);

    if (disk->media == GCR_3_5) {
        gcr_add_track(disk, (unsigned)slot / SIDES, slot % SIDES, buffer_span(&nibbles));
        return;
    }

    bool is_between_tracks = slot % QUARTER_TRACKS != 0;
    unsigned track = is_between_tracks ? NO_TRACK : (unsigned)slot / QUARTER_TRACKS;
    gcr_add_track(disk, track, 0, buffer_span(&nibbles));
}

static void add_5_25_tracks(const struct flux_image *image, struct gcr_disk *disk)
{
    bool is_read[NO_TRACK + 1] = {0};

    for (size_t slot = 0; slot < MAP_SLOTS; slot += QUARTER_TRACKS) {
        is_read[track_in(image, slot)] = true;
        add_track(image, slot, disk);
    }

    /* What lies between the usual tracks is mostly those again. */
    for (size_t slot = 0; slot < MAP_SLOTS; slot++) {
        unsigned index = track_in(image, slot);
        if (!is_read[index])
            add_track(image, slot, disk);
        is_read[index] = true;
    }
}

static void add_3_5_tracks(const struct flux_image *image, struct gcr_disk *disk)
{
    for (size_t track = 0; track < MAP_SLOTS / SIDES; track++)
        for (size_t side = 0; side < disk->sides; side++)
            add_track(image, track * SIDES + side, disk);
}

static bool is_moof(struct span file)
{
    return span_has(file, 0, SPAN_OF_TEXT("MOOF"));
}

static bool choose_media(const struct flux_image *image, struct gcr_disk *disk, struct error *error)
{
    unsigned type = get_u8(find_chunk(image->file, "INFO"), INFO_DISK_TYPE);
    bool moof = is_moof(image->file);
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
    for (size_t slot = 1; slot < MAP_SLOTS && !trial.sectors.count; slot += SIDES)
        add_track(image, slot, &trial);

    bool found = trial.sectors.count > 0;
    gcr_free(&trial);
    return found;
}

static struct device *decode_gcr(const struct flux_image *image, struct device *outer)
{
    struct gcr_disk disk;
    if (!choose_media(image, &disk, outer->error))
        return NULL;
    if (disk.sides == 2 && !is_moof(image->file) && !has_second_side(image)) {
        gcr_free(&disk);
        gcr_begin(&disk, GCR_3_5, 1);
    }

    if (disk.media == GCR_5_25)
        add_5_25_tracks(image, &disk);
    else
        add_3_5_tracks(image, &disk);
    return gcr_finish(&disk, outer);
}

static struct device *decode_mfm(const struct flux_image *image, struct device *outer)
{
    struct mfm_disk disk = {0};
    bool is_slow = get_u8(find_chunk(image->file, "INFO"), INFO_MOOF_CELL) == CELL_3_5;

    for (unsigned slot = 0; slot < MAP_SLOTS; slot++) {
        LOCAL_BUFFER(cells);
        read_bits(image, slot, is_slow ? CELL_3_5 : CELL_1440K, &cells);
        mfm_add_track(&disk, slot / SIDES, slot % SIDES, buffer_span(&cells));
    }
    return mfm_finish(&disk, outer);
}

/* ---- The containers ---- */

/* A checksum of 0 means that the file has none. */
static bool woz_verify(struct device *device)
{
    LOCAL_BUFFER(bytes);
    if (!device_load(device->below, 0, (size_t)device->below->size, &bytes))
        return false;

    struct span rest = span_from(buffer_span(&bytes), FIRST_CHUNK);
    uint32_t stored = get_le32(buffer_span(&bytes), FILE_CRC);
    return stored == 0 || stored == crc32_add(0, rest);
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
    struct flux_image image = {.file = file,
                               .map = find_chunk(file, "TMAP"),
                               .flux_map = find_chunk(file, "FLUX"),
                               .tracks = find_chunk(file, "TRKS"),
                               .fixed_tracks = span_has(head, 0, SPAN_OF_TEXT("WOZ1"))};
    if (!image.map.size || !image.tracks.size) {
        error_set(outer->error, EINVAL, "this WOZ or MOOF file has no track map or no tracks");
        return NULL;
    }

    bool is_mfm = is_moof(file) && get_u8(find_chunk(file, "INFO"), INFO_DISK_TYPE) == MOOF_MFM;
    struct device *device = is_mfm ? decode_mfm(&image, outer) : decode_gcr(&image, outer);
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
