/* A ShrinkIt (NuFX) archive that holds one disk. */
#include "block/container/container.h"
#include "block/container/lzw.h"

#include "base/crc16.h"

#define MASTER_SIGNATURE SPAN_OF_TEXT("\x4E\xF5\x46\xE9\x6C\xE5")
#define RECORD_SIGNATURE SPAN_OF_TEXT("\x4E\xF5\x46\xD8")

enum {
    BINARY_II_SIZE = 128, /* the header that a .bxy file puts in front */

    MASTER_CRC = 0x06,
    MASTER_RECORDS = 0x08,
    MASTER_SIZE = 0x30,

    RECORD_CRC = 0x04,
    RECORD_FIXED_SIZE = 0x06,
    RECORD_VERSION = 0x08,
    RECORD_THREADS = 0x0A,
    RECORD_BLOCKS = 0x1A,
    RECORD_BLOCK_SIZE = 0x1E,
    RECORD_SMALLEST = 0x3A,

    THREAD_CLASS = 0x00,
    THREAD_FORMAT = 0x02,
    THREAD_KIND = 0x04,
    THREAD_CRC = 0x06,
    THREAD_PACKED_SIZE = 0x0C,
    THREAD_SIZE = 0x10,

    CLASS_DATA = 2,
    KIND_DISK = 1,
};

enum { STORED, SQUEEZE, FORMAT_LZW_1, FORMAT_LZW_2, COMPRESS_12, COMPRESS_16, DEFLATE, BZIP2 };

struct disk_thread {
    struct span record, thread, packed;
};

static size_t master_offset(struct span head)
{
    return span_has(head, 0, SPAN_OF_TEXT("\x0AGL")) ? BINARY_II_SIZE : 0;
}

static bool shrinkit_recognise(struct span head, uint64_t size)
{
    (void)size;
    return span_has(head, master_offset(head), MASTER_SIGNATURE);
}

/* Steps over the record at the front of `rest`, and counts the disks in it. */
static bool read_record(struct span *rest, struct disk_thread *disk, unsigned *disks)
{
    struct span record = *rest;
    uint64_t fixed_size = get_le16(record, RECORD_FIXED_SIZE);
    if (!span_has(record, 0, RECORD_SIGNATURE) || fixed_size < RECORD_SMALLEST)
        return false;
    uint64_t threads = fixed_size + get_le16(record, fixed_size - 2); /* past the file name */
    uint64_t end = threads + (uint64_t)get_le32(record, RECORD_THREADS) * THREAD_SIZE;
    struct span covered = span_slice(record, RECORD_FIXED_SIZE, end - RECORD_FIXED_SIZE);
    if (end > record.size || crc16(0, covered) != get_le16(record, RECORD_CRC))
        return false;

    *rest = span_from(record, end);
    for (uint64_t at = threads; at < end; at += THREAD_SIZE) {
        struct span thread = span_slice(record, at, THREAD_SIZE);
        struct span packed = span_slice(*rest, 0, get_le32(thread, THREAD_PACKED_SIZE));
        *rest = span_from(*rest, packed.size);
        if (get_le16(thread, THREAD_CLASS) == CLASS_DATA &&
            get_le16(thread, THREAD_KIND) == KIND_DISK) {
            *disk = (struct disk_thread){record, thread, packed};
            ++*disks;
        }
    }
    return true;
}

static bool find_disk(struct span archive, struct disk_thread *disk, struct error *error)
{
    struct span rest = span_from(archive, MASTER_SIZE);
    struct span covered = span_slice(archive, MASTER_RECORDS, MASTER_SIZE - MASTER_RECORDS);
    bool sound = crc16(0, covered) == get_le16(archive, MASTER_CRC);
    unsigned disks = 0;
    for (uint32_t i = 0; sound && i < get_le32(archive, MASTER_RECORDS); i++)
        sound = read_record(&rest, disk, &disks);
    if (!sound)
        return fail(error, EIO, "a header in this ShrinkIt archive is cut short or fails its CRC");
    if (disks == 0)
        return fail(error, ENOTSUP, "this is a ShrinkIt archive of files, not of a disk");
    return disks == 1 ||
           fail(error, ENOTSUP, "this ShrinkIt archive holds %u disks; extract the one you want",
                disks);
}

/* Versions of ShrinkIt put a storage type, or 256, where the block size belongs. */
static uint64_t disk_size(struct span record)
{
    uint64_t blocks = get_le32(record, RECORD_BLOCKS);
    uint64_t block_size = get_le16(record, RECORD_BLOCK_SIZE);
    bool mistaken = block_size < 16 || (block_size == 256 && blocks == 280);
    return blocks * (mistaken ? BLOCK_SIZE : block_size);
}

static bool expand(const struct disk_thread *disk, struct buffer *content, struct error *error)
{
    static const char *const names[] = {[SQUEEZE] = "Squeeze",
                                        [COMPRESS_12] = "12-bit compress",
                                        [COMPRESS_16] = "16-bit compress",
                                        [DEFLATE] = "deflate",
                                        [BZIP2] = "bzip2"};
    unsigned format = get_le16(disk->thread, THREAD_FORMAT);
    uint64_t size = disk_size(disk->record);
    if (size > EXPANSION_LIMIT)
        return container_too_large(error, "ShrinkIt archive");
    if (format == STORED)
        buffer_append(content, span_slice(disk->packed, 0, size));
    else if (format != FORMAT_LZW_1 && format != FORMAT_LZW_2)
        return fail(error, ENOTSUP,
                    "this ShrinkIt archive uses %s compression, which is not supported",
                    format < COUNT(names) ? names[format] : "an unknown");
    else if (!lzw_expand(format == FORMAT_LZW_1 ? LZW_1 : LZW_2, disk->packed, (size_t)size,
                         content, error))
        return false;

    return get_le16(disk->record, RECORD_VERSION) < 3 ||
           crc16(0xFFFF, buffer_span(content)) == get_le16(disk->thread, THREAD_CRC) ||
           fail(error, EIO, "the disk in this ShrinkIt archive fails its CRC");
}

static struct device *shrinkit_open(struct device *outer, struct span head)
{
    LOCAL_BUFFER(archive);
    LOCAL_BUFFER(content);
    struct disk_thread disk = {NO_SPAN, NO_SPAN, NO_SPAN};
    size_t start = master_offset(head);
    if (!device_load(outer, start, (size_t)MIN(outer->size - start, EXPANSION_LIMIT), &archive) ||
        !find_disk(buffer_span(&archive), &disk, outer->error) ||
        !expand(&disk, &content, outer->error))
        return NULL;
    struct device *device = decoded_open(outer, &content, NULL);
    if (device)
        device->order = ORDER_BLOCKS;
    return device;
}

const struct container shrinkit_container = {"ShrinkIt", shrinkit_recognise, shrinkit_open, NULL};
