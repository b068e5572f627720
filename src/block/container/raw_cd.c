/* A CD's sectors as they are on the disc: 2,048 bytes of data in each, between a header and the
 * codes that find and correct errors. They are read, and checked, as they are wanted. */
#include "block/container/container.h"
#include "block/container/crc32_table.h"

enum {
    ADDRESS = 12, /* minute, second and frame, in decimal digits */
    MODE = 15,
    MODE_1_DATA = 16,
    SUBHEADER = 16,
    SUBMODE = 18,
    MODE_2_DATA = 24,

    DATA_SIZE = 2048,
    RAW_SIZE = 2352,
    SIZE_WITH_SUBCHANNELS = 2448,

    FORM_2 = 0x20,
    PREGAP_SECTORS = 150,
    SECTORS_AT_ONCE = 16,
};

#define SYNC SPAN_OF_TEXT("\0\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\0")
#define EDC_POLYNOMIAL 0xD8018001U

struct raw_cd {
    struct device device;
    uint64_t start; /* of sector 0, below */
    size_t stride;
    struct crc32_table table;
};

/* ---- Reading ---- */

/* The code follows the data. Some programs leave it as zeros. */
static bool passes_edc(const struct raw_cd *cd, struct span sector, size_t from, size_t data_at)
{
    size_t end = data_at + DATA_SIZE;
    uint32_t stored = get_le32(sector, end);
    if (!stored)
        return true;
    return stored == crc32_table_add(&cd->table, 0, span_slice(sector, from, end - from));
}

/* Finds a sector's data. Returns what is wrong with it, or NULL. */
static const char *find_data(const struct raw_cd *cd, struct span sector, struct span *data)
{
    unsigned mode = get_u8(sector, MODE);
    if (!span_has(sector, 0, SYNC) || mode > 2)
        return "is not a data sector";

    size_t data_at = mode == 2 ? MODE_2_DATA : MODE_1_DATA;
    *data = span_slice(sector, data_at, DATA_SIZE);

    /* Mode 0 and form 2 also fill the gaps around a track, with zeros. */
    if (mode == 0)
        return span_is_zero(*data) ? NULL : "is not a data sector";
    if (mode == 2 && (get_u8(sector, SUBMODE) & FORM_2))
        return span_is_zero(*data) ? NULL : "holds sound or video, in form 2";

    size_t checked_from = mode == 2 ? SUBHEADER : 0;
    return passes_edc(cd, sector, checked_from, data_at) ? NULL : "fails its checksum";
}

static bool raw_cd_read(struct device *device, uint64_t offset, struct span into)
{
    const struct raw_cd *cd = (struct raw_cd *)device;
    uint8_t room[SECTORS_AT_ONCE * SIZE_WITH_SUBCHANNELS];
    struct span sectors = NO_SPAN;

    while (into.size) {
        uint64_t number = offset / DATA_SIZE;
        size_t at = offset % DATA_SIZE;
        if (!sectors.size) {
            size_t count = MIN(DIVIDE_UP(at + into.size, DATA_SIZE), SECTORS_AT_ONCE);
            sectors = span_of(room, count * cd->stride);
            if (!device_read(device->below, cd->start + number * cd->stride, sectors))
                return false;
        }

        struct span data;
        const char *flaw = find_data(cd, sectors, &data);
        if (flaw)
            return fail(device->error, EIO, "sector %ju of the CD %s", (uintmax_t)number, flaw);

        span_put(into, 0, span_from(data, at));
        offset += DATA_SIZE - at;
        into = span_from(into, DATA_SIZE - at);
        sectors = span_from(sectors, cd->stride);
    }
    return true;
}

/* ---- Opening ---- */

static bool sector_has(const struct raw_cd *cd, uint64_t number, size_t at, struct span wanted)
{
    uint8_t header[MODE_1_DATA];
    if (!device_read(cd->device.below, cd->start + number * cd->stride, SPAN(header)))
        return false;
    return span_has(SPAN(header), at, wanted);
}

/* Some images begin two seconds before sector 0. */
static bool starts_with_pregap(const struct raw_cd *cd)
{
    return sector_has(cd, 0, ADDRESS, SPAN_OF_TEXT("\0\0\0")) &&
           sector_has(cd, PREGAP_SECTORS, ADDRESS, SPAN_OF_TEXT("\0\2\0"));
}

/* Tracks of sound may follow, whose sectors have no headers. */
static uint64_t count_data_sectors(const struct raw_cd *cd)
{
    uint64_t end = (cd->device.below->size - cd->start) / cd->stride;
    if (!end || sector_has(cd, end - 1, 0, SYNC))
        return end;

    uint64_t last = 0;
    while (end - last > 1) {
        uint64_t middle = last + (end - last) / 2;
        if (sector_has(cd, middle, 0, SYNC))
            last = middle;
        else
            end = middle;
    }
    return end;
}

static bool raw_cd_recognise(struct span head, uint64_t size)
{
    (void)size;
    if (!span_has(head, 0, SYNC))
        return false;
    return span_has(head, RAW_SIZE, SYNC) || span_has(head, SIZE_WITH_SUBCHANNELS, SYNC);
}

static struct device *raw_cd_open(struct device *outer, struct span head)
{
    static const struct device_ops ops = {.read = raw_cd_read};
    struct raw_cd *cd = device_new(sizeof *cd, &ops, outer);
    if (!cd)
        return NULL;

    crc32_table_fill(&cd->table, EDC_POLYNOMIAL);
    cd->stride = span_has(head, RAW_SIZE, SYNC) ? RAW_SIZE : SIZE_WITH_SUBCHANNELS;
    if (starts_with_pregap(cd))
        cd->start = PREGAP_SECTORS * cd->stride;

    cd->device.size = count_data_sectors(cd) * DATA_SIZE;
    cd->device.order = ORDER_BLOCKS;
    cd->device.has_gaps = true;
    cd->device.read_only = DECODED_IS_READ_ONLY;
    return &cd->device;
}

const struct container raw_cd_container = {"raw CD", raw_cd_recognise, raw_cd_open, NULL};
