#include "block/container/mfm.h"

#include "base/crc16.h"

#include <assert.h>

enum {
    TRACKS = 80,
    SIDES = 2,
    FEW_SECTORS = 9,
    MOST_SECTORS = 18,

    CELLS_IN_BYTE = 16,
    FURTHEST_DATA = 100 * CELLS_IN_BYTE, /* from the end of its address */

    /* A field is three $A1, a mark, its bytes and a CRC of all those. */
    FIELD_MARK = 3,
    FIELD_BYTES = 4,
    FIELD_EXTRA = 6,
    ADDRESS_MARK = 0xFE,
    DATA_MARK = 0xFB,
    ADDRESS_TRACK = FIELD_BYTES,
    ADDRESS_SECTOR = FIELD_BYTES + 2,
    ADDRESS_SIZE_CODE = FIELD_BYTES + 3,
    ADDRESS_SIZE = 4,
    ADDRESS_CELLS = (ADDRESS_SIZE + FIELD_EXTRA) * CELLS_IN_BYTE,
    CODE_OF_A_BLOCK = 2,
};

/* Three $A1 that each lack a clock, which no data can look like. */
#define SYNC UINT64_C(0x448944894489)
#define SYNC_CELLS 48
#define SYNC_MASK ((UINT64_C(1) << SYNC_CELLS) - 1)

/* Fills `field` from the data cells at `start`. Returns whether its mark and its CRC are right. */
static bool read_field(struct span cells, size_t start, unsigned mark, struct span field)
{
    for (size_t bit = 0; bit < field.size * 8; bit++) {
        put_bit(field, bit, cells.data[(start + 2 * bit + 1) % cells.size]);

        bool has_read_mark = bit == FIELD_BYTES * 8 - 1;
        if (has_read_mark && field.data[FIELD_MARK] != mark)
            return false;
    }
    return crc16(0xFFFF, field) == 0;
}

/* `surface_track` counts the tracks of both sides, in the order of their blocks. */
static void keep_sector(struct mfm_disk *disk, size_t surface_track, unsigned sector,
                        struct span bytes)
{
    assert(sector >= 1 && sector <= MOST_SECTORS);
    buffer_resize(&disk->content, (size_t)TRACKS * SIDES * MOST_SECTORS * BLOCK_SIZE);
    buffer_resize(&disk->decoded, TRACKS * SIDES * MOST_SECTORS / 8);

    size_t block = surface_track * MOST_SECTORS + sector - 1;
    span_put(buffer_span(&disk->content), block_offset(block), bytes);
    put_bit(buffer_span(&disk->decoded), block, true);

    unsigned track_sectors = sector > FEW_SECTORS ? MOST_SECTORS : FEW_SECTORS;
    disk->track_sectors = MAX(disk->track_sectors, track_sectors);
}

/* Gives the sector's number, if the field at `start` is the address of a block on this track. */
static bool read_address(struct span cells, size_t start, unsigned track, unsigned *sector)
{
    uint8_t address[ADDRESS_SIZE + FIELD_EXTRA] = {0};
    if (!read_field(cells, start, ADDRESS_MARK, SPAN(address)))
        return false;
    if (address[ADDRESS_TRACK] != track || address[ADDRESS_SIZE_CODE] != CODE_OF_A_BLOCK)
        return false;

    *sector = address[ADDRESS_SECTOR];
    return *sector >= 1 && *sector <= MOST_SECTORS;
}

void mfm_add_track(struct mfm_disk *disk, unsigned track, unsigned side, struct span cells)
{
    if (track >= TRACKS)
        return;

    uint8_t data[BLOCK_SIZE + FIELD_EXTRA] = {0};
    unsigned sector = 0;    /* that the last address named */
    size_t data_before = 0; /* where that address stops counting */
    uint64_t recent = 0;

    /* A sector may cross the end of the turn. */
    for (size_t at = 0; at < cells.size + cells.size / 8; at++) {
        uint8_t cell = cells.data[at < cells.size ? at : at - cells.size];
        recent = (recent << 1 | cell) & SYNC_MASK;
        if (recent != SYNC || at + 1 < SYNC_CELLS)
            continue;

        size_t start = at + 1 - SYNC_CELLS;
        if (start < data_before && read_field(cells, start, DATA_MARK, SPAN(data)))
            keep_sector(disk, track * SIDES + side, sector,
                        span_of(data + FIELD_BYTES, BLOCK_SIZE));

        bool is_address = read_address(cells, start, track, &sector);
        data_before = is_address ? start + ADDRESS_CELLS + FURTHEST_DATA : 0;
    }
}

/* Leaves out the room for sectors that this disk's tracks do not have. */
static void gather_blocks(const struct mfm_disk *disk, struct buffer *content,
                          struct buffer *missing)
{
    enum { HALVES = BLOCK_SIZE / SECTOR_SIZE };
    size_t blocks = (size_t)TRACKS * SIDES * disk->track_sectors;
    buffer_resize(missing, blocks * HALVES / 8);

    for (size_t block = 0; block < blocks; block++) {
        size_t kept = block / disk->track_sectors * MOST_SECTORS + block % disk->track_sectors;
        buffer_append(content,
                      span_slice(buffer_span(&disk->content), block_offset(kept), BLOCK_SIZE));

        bool is_missing = !get_bit(buffer_span(&disk->decoded), kept);
        for (size_t half = 0; half < HALVES; half++)
            put_bit(buffer_span(missing), block * HALVES + half, is_missing);
    }
}

struct device *mfm_finish(struct mfm_disk *disk, struct device *outer)
{
    LOCAL_BUFFER(content);
    LOCAL_BUFFER(missing);
    gather_blocks(disk, &content, &missing);
    buffer_free(&disk->content);
    buffer_free(&disk->decoded);

    if (!disk->track_sectors) {
        error_set(outer->error, ENOTSUP,
                  "this disk has no standard MFM sectors: it is blank, copy-protected or of "
                  "another format");
        return NULL;
    }

    struct device *device = decoded_open(outer, &content, &missing);
    if (device)
        device->order = ORDER_BLOCKS;
    return device;
}
