#include "block/partition/new_drive.h"

#include "block/partition/apm.h"
#include "block/partition/descriptor.h"

#include <assert.h>

enum { CFFA_SLOT = 32 << 20 };

/* Valid, allocated, in use, readable and writable. */
enum { USUAL_STATUS = 0x37 };

static_assert(1 + MOST_DRIVERS + MOST_NEW_VOLUMES < FIRST_DRIVER_BLOCK, "the map has room for all");

/* ---- The device ---- */

/* Fills the part of `into`, which is at `offset`, that a piece at `start` covers. */
static bool read_overlap(struct reader piece, uint64_t start, uint64_t offset, struct span into)
{
    uint64_t from = MAX(start, offset);
    if (from >= MIN(start + piece.size, offset + into.size))
        return true;

    struct span part = span_from(into, from - offset);
    return reader_read(piece, from - start, &part);
}

static bool drive_read(struct device *device, uint64_t offset, struct span into)
{
    const struct new_drive *drive = (struct new_drive *)device;

    span_clear(into);
    if (!read_overlap(reader_of_span(buffer_span(&drive->head), device->error), 0, offset, into))
        return false;

    for (size_t i = 0; i < drive->count; i++) {
        const struct new_partition *partition = &drive->partitions[i];
        if (!read_overlap(partition->content, partition->start, offset, into))
            return false;
    }
    return true;
}

static uint64_t drive_skip_zeros(struct device *device, uint64_t offset)
{
    const struct new_drive *drive = (struct new_drive *)device;
    if (offset < drive->head.size)
        return offset;

    for (size_t i = 0; i < drive->count; i++) {
        const struct new_partition *partition = &drive->partitions[i];
        uint64_t within = offset - MIN(offset, partition->start);
        uint64_t data = reader_skip_zeros(partition->content, within);
        if (data < partition->content.size)
            return partition->start + data;
    }
    return MAX(offset, device->size);
}

/* ---- CFFA ---- */

/* The card finds a volume by its place alone, so each is padded to fill its slot. */
static bool lay_out_cffa(struct new_drive *drive)
{
    for (size_t i = 0; i < drive->count; i++) {
        if (drive->partitions[i].content.size > CFFA_SLOT)
            return fail(drive->device.error, EINVAL, "a volume on a CFFA card has at most 32M");

        drive->partitions[i].start = drive->device.size;
        drive->device.size += CFFA_SLOT;
    }
    return true;
}

/* ---- The Apple Partition Map ---- */

static void describe(struct span entry, struct span name, const char *type, uint64_t start,
                     uint64_t blocks)
{
    span_put(entry, 0, SPAN_OF_TEXT("PM"));
    put_be32(entry, ENTRY_START, (uint32_t)start);
    put_be32(entry, ENTRY_BLOCKS, (uint32_t)blocks);
    span_put(entry, ENTRY_NAME, span_slice(name, 0, ENTRY_TEXT_LIMIT));
    span_put(entry, ENTRY_TYPE, span_of_string(type));
    put_be32(entry, ENTRY_DATA_BLOCKS, (uint32_t)blocks);
    put_be32(entry, ENTRY_STATUS, USUAL_STATUS);
}

static struct span head_block(struct new_drive *drive, size_t block)
{
    return span_slice(buffer_span(&drive->head), block_offset(block), BLOCK_SIZE);
}

/* Puts a volume at the drive's end. */
static bool add_volume(struct new_drive *drive, struct new_partition *partition, struct span entry)
{
    const char *type = apm_type_for(partition->filesystem);
    if (!type)
        return fail(drive->device.error, EINVAL,
                    "an Apple Partition Map holds only HFS, MFS and ProDOS volumes");

    uint64_t blocks = (partition->content.size + BLOCK_SIZE - 1) / BLOCK_SIZE;
    partition->start = drive->device.size;
    drive->device.size += block_offset(blocks);
    describe(entry, partition->name, type, partition->start / BLOCK_SIZE, blocks);
    return true;
}

static bool lay_out_apm(struct new_drive *drive)
{
    static const struct drivers none;
    const struct drivers *drivers = drive->drivers ? drive->drivers : &none;

    buffer_resize(&drive->head, block_offset(FIRST_DRIVER_BLOCK));
    buffer_append(&drive->head, buffer_span(&drivers->code));
    if (!buffer_check(&drive->head, drive->device.error))
        return false;
    span_clear(span_slice(buffer_span(&drive->head), 0, block_offset(FIRST_DRIVER_BLOCK)));
    drive->device.size = drive->head.size;

    size_t entries = 1;
    describe(head_block(drive, entries), SPAN_OF_TEXT("Apple"), "Apple_partition_map", 1,
             FIRST_DRIVER_BLOCK - 1);
    for (size_t i = 0; i < drivers->count; i++)
        span_put(head_block(drive, ++entries), 0, span_of(drivers->entries[i], BLOCK_SIZE));
    for (size_t i = 0; i < drive->count; i++)
        if (!add_volume(drive, &drive->partitions[i], head_block(drive, ++entries)))
            return false;

    for (size_t block = 1; block <= entries; block++)
        put_be32(head_block(drive, block), ENTRY_MAP_BLOCKS, (uint32_t)entries);

    span_put(head_block(drive, 0), 0, span_of(drivers->descriptor, BLOCK_SIZE));
    descriptor_start(head_block(drive, 0), BLOCK_SIZE, (uint32_t)(drive->device.size / BLOCK_SIZE));
    return true;
}

bool new_drive_lay_out(struct new_drive *drive, struct error *error)
{
    static const struct device_ops ops = {.read = drive_read, .skip_zeros = drive_skip_zeros};
    assert(drive->map != MAP_NONE && drive->count <= MOST_NEW_VOLUMES);

    drive->device = (struct device){.ops = &ops, .error = error};
    return drive->map == MAP_APM ? lay_out_apm(drive) : lay_out_cffa(drive);
}

void new_drive_free(struct new_drive *drive)
{
    buffer_free(&drive->head);
}
