#include "block/container/mfm.h"

#include "base/crc16.h"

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
    CODE_OF_A_BLOCK = 2,
};

/* Three $A1 that each lack a clock, which no data can look like. */
#define SYNC UINT64_C(0x448944894489)
#define SYNC_CELLS 48

static bool read_field(struct span cells, size_t start, unsigned mark, struct span field)
{
    for (size_t bit = 0; bit < field.size * 8; bit++) {
        put_bit(field, bit, cells.data[(start + 2 * bit + 1) % cells.size]);
        if (bit == FIELD_BYTES * 8 - 1 && field.data[FIELD_MARK] != mark)
            return false;
    }
    return crc16(0xFFFF, field) == 0;
}

static void keep_sector(struct mfm_disk *disk, size_t place, unsigned sector, struct span bytes)
{
    size_t block = place * MOST_SECTORS + sector - 1;
    buffer_resize(&disk->content, (size_t)TRACKS * SIDES * MOST_SECTORS * BLOCK_SIZE);
    buffer_resize(&disk->decoded, TRACKS * SIDES * MOST_SECTORS / 8);
    span_put(buffer_span(&disk->content), block_offset(block), bytes);
    put_bit(buffer_span(&disk->decoded), block, true);
    disk->track_sectors =
        MAX(disk->track_sectors, sector > FEW_SECTORS ? MOST_SECTORS : FEW_SECTORS);
}

void mfm_add_track(struct mfm_disk *disk, unsigned track, unsigned side, struct span cells)
{
    uint8_t address[ADDRESS_SIZE + FIELD_EXTRA] = {0};
    uint8_t data[BLOCK_SIZE + FIELD_EXTRA] = {0};
    size_t data_before = 0; /* where the last address stops counting */
    uint64_t recent = 0;
    /* A sector may cross the end of the turn. */
    for (size_t at = 0; at < cells.size + cells.size / 8 && track < TRACKS; at++) {
        recent = (recent << 1 | cells.data[at < cells.size ? at : at - cells.size]) &
                 ((UINT64_C(1) << SYNC_CELLS) - 1);
        if (recent != SYNC || at + 1 < SYNC_CELLS)
            continue;
        size_t start = at + 1 - SYNC_CELLS;
        unsigned sector = address[ADDRESS_SECTOR];
        if (start < data_before && read_field(cells, start, DATA_MARK, SPAN(data)))
            keep_sector(disk, track * SIDES + side, sector,
                        span_of(data + FIELD_BYTES, BLOCK_SIZE));
        bool is_address = read_field(cells, start, ADDRESS_MARK, SPAN(address)) &&
                          address[ADDRESS_TRACK] == track &&
                          address[ADDRESS_SIZE_CODE] == CODE_OF_A_BLOCK &&
                          address[ADDRESS_SECTOR] >= 1 && address[ADDRESS_SECTOR] <= MOST_SECTORS;
        data_before = is_address ? start + sizeof address * CELLS_IN_BYTE + FURTHEST_DATA : 0;
    }
}

struct device *mfm_finish(struct mfm_disk *disk, struct device *outer)
{
    enum { HALVES = BLOCK_SIZE / SECTOR_SIZE };
    LOCAL_BUFFER(content);
    LOCAL_BUFFER(missing);
    size_t blocks = (size_t)TRACKS * SIDES * disk->track_sectors;
    buffer_resize(&missing, blocks * HALVES / 8);
    for (size_t block = 0; block < blocks; block++) {
        size_t kept = block / disk->track_sectors * MOST_SECTORS + block % disk->track_sectors;
        buffer_append(&content,
                      span_slice(buffer_span(&disk->content), block_offset(kept), BLOCK_SIZE));
        for (size_t half = 0; half < HALVES; half++)
            put_bit(buffer_span(&missing), block * HALVES + half,
                    !get_bit(buffer_span(&disk->decoded), kept));
    }
    buffer_free(&disk->content);
    buffer_free(&disk->decoded);
    struct device *device = blocks ? decoded_open(outer, &content, &missing) : NULL;
    if (device)
        device->order = ORDER_BLOCKS;
    else if (!blocks)
        error_set(outer->error, ENOTSUP,
                  "this disk has no standard MFM sectors: it is blank, copy-protected or of "
                  "another format");
    return device;
}
