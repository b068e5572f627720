#include "archive/nufx.h"

#include "base/crc16.h"
#include "block/container/container.h"
#include "compress/lzw.h"

#include <zlib.h>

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
    RECORD_SEPARATOR = 0x10,
    RECORD_ACCESS = 0x12,
    RECORD_TYPE = 0x16,
    RECORD_AUX_TYPE = 0x1A, /* of a disk: its blocks */
    RECORD_STORAGE = 0x1E,  /* of a disk: their size */
    RECORD_CREATED = 0x20,
    RECORD_MODIFIED = 0x28,
    RECORD_OPTIONS_SIZE = 0x38,
    RECORD_OPTIONS = 0x3A,
    RECORD_SMALLEST = 0x3A,
    LARGEST_HEADER = 4096,

    THREAD_CLASS = 0x00,
    THREAD_FORMAT = 0x02,
    THREAD_KIND = 0x04,
    THREAD_CRC = 0x06,
    THREAD_PLAIN_SIZE = 0x08,
    THREAD_PACKED_SIZE = 0x0C,
    THREAD_SIZE = 0x10,

    STORAGE_FOLDER = 0x0D,
    TYPE_FOLDER = 0x0F,
};

enum { CLASS_CONTROL = 1, CLASS_DATA, CLASS_NAME };
enum { STORED, SQUEEZE, FORMAT_LZW_1, FORMAT_LZW_2, COMPRESS_12, COMPRESS_16, DEFLATE, BZIP2 };

static size_t master_offset(struct span head)
{
    return span_has(head, 0, SPAN_OF_TEXT("\x0AGL")) ? BINARY_II_SIZE : 0;
}

bool nufx_recognise(struct span head)
{
    return span_has(head, master_offset(head), MASTER_SIGNATURE);
}

static bool fail_in_header(struct error *error)
{
    return fail(error, EIO, "a header in this ShrinkIt archive is cut short or fails its CRC");
}

bool nufx_begin(struct reader archive, uint64_t *first, uint32_t *count)
{
    uint8_t bytes[BINARY_II_SIZE + MASTER_SIZE];
    struct span head = SPAN(bytes);
    if (!reader_read(archive, 0, &head))
        return false;
    struct span master = span_slice(head, master_offset(head), MASTER_SIZE);
    *first = master_offset(head) + MASTER_SIZE;
    *count = get_le32(master, MASTER_RECORDS);
    return (nufx_recognise(head) && master.size == MASTER_SIZE &&
            crc16(0, span_from(master, MASTER_RECORDS)) == get_le16(master, MASTER_CRC)) ||
           fail_in_header(archive.error);
}

/* Second, minute, hour, years since 1900, and the day and the month from 0. */
static wall_time get_date(struct span header, size_t at)
{
    struct span date = span_slice(header, at, 6);
    if (span_is_zero(date))
        return NO_DATE;
    unsigned year = 1900U + get_u8(date, 3);
    return date_from_calendar((struct calendar){year < FIRST_SHORT_YEAR ? year + 100 : year,
                                                get_u8(date, 5) + 1U, get_u8(date, 4) + 1U,
                                                get_u8(date, 2), get_u8(date, 1), get_u8(date, 0)});
}

/* Versions of ShrinkIt put a storage type, or 256, where the block size belongs. */
static uint64_t disk_size(struct span header)
{
    uint64_t blocks = get_le32(header, RECORD_AUX_TYPE);
    uint64_t block_size = get_le16(header, RECORD_STORAGE);
    bool mistaken = block_size < 16 || (block_size == 256 && blocks == 280);
    return blocks * (mistaken ? BLOCK_SIZE : block_size);
}

/* GS/OS's list of options has the number of a file system, and then the Finder information. */
static void read_options(struct span fixed, struct nufx_record *record)
{
    enum { PRODOS = 1, HFS = 6, APPLESHARE = 13 };
    struct span options = span_slice(fixed, RECORD_OPTIONS, get_le16(fixed, RECORD_OPTIONS_SIZE));
    struct span info = span_slice(options, 2, sizeof record->finder_info);
    unsigned system = get_le16(options, 0);
    record->has_finder_info = get_le16(fixed, RECORD_VERSION) > 0 &&
                              (system == PRODOS || system == HFS || system == APPLESHARE) &&
                              info.size == sizeof record->finder_info;
    if (record->has_finder_info)
        span_put(SPAN(record->finder_info), 0, info);
}

static bool read_thread(struct reader archive, struct span header, struct span thread,
                        struct nufx_record *record)
{
    unsigned class = get_le16(thread, THREAD_CLASS);
    unsigned kind = get_le16(thread, THREAD_KIND);
    struct nufx_thread found = {.offset = record->end,
                                .size = get_le32(thread, THREAD_PLAIN_SIZE),
                                .packed_size = get_le32(thread, THREAD_PACKED_SIZE),
                                .format = get_le16(thread, THREAD_FORMAT),
                                .crc = get_le16(thread, THREAD_CRC),
                                .has_crc = get_le16(header, RECORD_VERSION) >= 3};
    record->end += found.packed_size;
    record->is_folder |= class == CLASS_CONTROL && kind == 0;
    if (class == CLASS_DATA && kind == NUFX_DISK)
        found.size = disk_size(header);
    if (class == CLASS_DATA && kind < NUFX_PARTS && !record->threads[kind].offset)
        record->threads[kind] = found;
    if (class != CLASS_NAME || kind != 0)
        return true;
    struct span path = span_slice(SPAN(record->path), 0, MIN(found.size, found.packed_size));
    bool ok = reader_read(archive, found.offset, &path);
    record->path_size = path.size;
    return ok;
}

bool nufx_read_record(struct reader archive, uint64_t offset, struct nufx_record *record)
{
    uint8_t bytes[LARGEST_HEADER];
    struct span header = SPAN(bytes);
    if (!reader_read(archive, offset, &header))
        return false;
    uint64_t fixed_size = get_le16(header, RECORD_FIXED_SIZE);
    if (!span_has(header, 0, RECORD_SIGNATURE) || fixed_size < RECORD_SMALLEST)
        return fail_in_header(archive.error);
    struct span old_path = span_slice(header, fixed_size, get_le16(header, fixed_size - 2));
    uint64_t threads = fixed_size + get_le16(header, fixed_size - 2);
    uint64_t end = threads + (uint64_t)get_le32(header, RECORD_THREADS) * THREAD_SIZE;
    struct span covered = span_slice(header, RECORD_FIXED_SIZE, end - RECORD_FIXED_SIZE);
    if (end > header.size || crc16(0, covered) != get_le16(header, RECORD_CRC))
        return fail_in_header(archive.error);

    *record = (struct nufx_record){.end = offset + end,
                                   .type = get_le32(header, RECORD_TYPE),
                                   .aux_type = get_le32(header, RECORD_AUX_TYPE),
                                   .access = get_u8(header, RECORD_ACCESS),
                                   .separator = get_u8(header, RECORD_SEPARATOR),
                                   .created = get_date(header, RECORD_CREATED),
                                   .modified = get_date(header, RECORD_MODIFIED),
                                   .path_size = MIN(old_path.size, sizeof record->path)};
    span_put(SPAN(record->path), 0, old_path);
    read_options(span_slice(header, 0, fixed_size - 2), record);
    record->is_folder =
        record->type == TYPE_FOLDER || get_le16(header, RECORD_STORAGE) == STORAGE_FOLDER;
    for (uint64_t at = threads; at < end; at += THREAD_SIZE)
        if (!read_thread(archive, header, span_slice(header, at, THREAD_SIZE), record))
            return false;
    for (size_t part = 0; part < NUFX_PARTS; part++)
        record->is_folder &= !record->threads[part].size;
    return true;
}

static bool fail_in_data(struct error *error)
{
    return fail(error, EIO, "this ShrinkIt archive is corrupt or cut short");
}

static bool expand_deflated(struct span packed, size_t size, struct buffer *content,
                            struct error *error)
{
    struct span room = buffer_extend(content, size);
    uLongf got = room.size;
    return buffer_check(content, error) &&
           ((uncompress(room.data, &got, packed.data, packed.size) == Z_OK && got == size) ||
            fail_in_data(error));
}

static bool unpack(const struct nufx_thread *thread, struct span packed, struct buffer *content,
                   struct error *error)
{
    static const char *const names[] = {[SQUEEZE] = "Squeeze",
                                        [COMPRESS_12] = "12-bit compress",
                                        [COMPRESS_16] = "16-bit compress",
                                        [BZIP2] = "bzip2"};
    size_t size = (size_t)thread->size;
    switch (thread->format) {
    case STORED:
        buffer_append(content, span_slice(packed, 0, size));
        return buffer_check(content, error);
    case FORMAT_LZW_1:
    case FORMAT_LZW_2:
        return lzw_expand(thread->format == FORMAT_LZW_1 ? LZW_1 : LZW_2, packed, size, content,
                          error);
    case DEFLATE:
        return expand_deflated(packed, size, content, error);
    default:
        return fail(error, ENOTSUP,
                    "this ShrinkIt archive uses %s compression, which is not supported",
                    thread->format < COUNT(names) ? names[thread->format] : "an unknown");
    }
}

bool nufx_expand(struct reader archive, const struct nufx_thread *thread, struct buffer *content)
{
    LOCAL_BUFFER(packed);
    if (thread->size > EXPANSION_LIMIT || thread->packed_size > EXPANSION_LIMIT)
        return container_too_large(archive.error, "ShrinkIt archive");
    if (!thread->size)
        return true;
    if (!reader_load(reader_slice(archive, thread->offset, thread->packed_size), &packed) ||
        !unpack(thread, buffer_span(&packed), content, archive.error))
        return false;
    return !thread->has_crc || crc16(0xFFFF, buffer_span(content)) == thread->crc ||
           fail(archive.error, EIO, "the data in this ShrinkIt archive fails its CRC");
}
