#include "archive/nufx.h"

#include "base/crc16.h"
#include "block/container/container.h"
#include "compress/lzw.h"
#include "compress/squeeze.h"

#include <zlib.h>

#define RECORD_SIGNATURE SPAN_OF_TEXT("\x4E\xF5\x46\xD8")

enum {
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

    FIRST_VERSION_WITH_OPTIONS = 1,
    FIRST_VERSION_WITH_CRCS = 3,
    STORAGE_FOLDER = 0x0D,
    TYPE_FOLDER = 0x0F,
};

enum { CLASS_CONTROL = 1, CLASS_DATA, CLASS_NAME };
enum { KIND_MAKE_FOLDER = 0, KIND_PATH = 0 }; /* of a control thread, and of a name */
enum { STORED, SQUEEZE, FORMAT_LZW_1, FORMAT_LZW_2, COMPRESS_12, COMPRESS_16, DEFLATE, BZIP2 };

/* ---- Headers ---- */

static wall_time get_date(struct span header, size_t at)
{
    enum { AT_SECOND, AT_MINUTE, AT_HOUR, AT_YEAR, AT_DAY, AT_MONTH, DATE_SIZE };
    struct span date = span_slice(header, at, DATE_SIZE);
    if (span_is_zero(date))
        return NO_DATE;

    unsigned year = 1900U + get_u8(date, AT_YEAR);
    if (year < FIRST_SHORT_YEAR)
        year += 100;

    return date_from_calendar((struct calendar){.year = year,
                                                .month = get_u8(date, AT_MONTH) + 1U,
                                                .day = get_u8(date, AT_DAY) + 1U,
                                                .hour = get_u8(date, AT_HOUR),
                                                .minute = get_u8(date, AT_MINUTE),
                                                .second = get_u8(date, AT_SECOND)});
}

/* Versions of ShrinkIt put a storage type, or 256, where the block size belongs. */
static uint64_t disk_size(struct span header)
{
    enum { STORAGE_TYPES = 16, FLOPPY_BLOCKS = 280 };
    uint64_t blocks = get_le32(header, RECORD_AUX_TYPE);
    uint64_t block_size = get_le16(header, RECORD_STORAGE);

    bool is_storage_type = block_size < STORAGE_TYPES;
    bool is_half_a_floppy = block_size == SECTOR_SIZE && blocks == FLOPPY_BLOCKS;
    if (is_storage_type || is_half_a_floppy)
        block_size = BLOCK_SIZE;
    return blocks * block_size;
}

/* GS/OS's list of options has the number of a file system, and then the Finder information. */
static void read_options(struct span fixed, struct nufx_record *record)
{
    enum { PRODOS = 1, HFS = 6, APPLESHARE = 13 };
    if (get_le16(fixed, RECORD_VERSION) < FIRST_VERSION_WITH_OPTIONS)
        return;

    struct span options = span_slice(fixed, RECORD_OPTIONS, get_le16(fixed, RECORD_OPTIONS_SIZE));
    unsigned system = get_le16(options, 0);
    if (system != PRODOS && system != HFS && system != APPLESHARE)
        return;

    struct span info = span_slice(options, 2, sizeof record->finder_info);
    record->has_finder_info = info.size == sizeof record->finder_info;
    if (record->has_finder_info)
        span_put(SPAN(record->finder_info), 0, info);
}

static bool read_path(struct reader archive, const struct nufx_thread *thread,
                      struct nufx_record *record)
{
    struct span path = span_slice(SPAN(record->path), 0, MIN(thread->size, thread->packed_size));
    if (!reader_read(archive, thread->offset, &path))
        return false;

    record->path_size = path.size;
    return true;
}

/* A thread's bytes follow those of the one before, so this moves the record's end past them. */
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
                                .has_crc =
                                    get_le16(header, RECORD_VERSION) >= FIRST_VERSION_WITH_CRCS};
    record->end += found.packed_size;

    if (class == CLASS_NAME && kind == KIND_PATH)
        return read_path(archive, &found, record);
    if (class == CLASS_CONTROL && kind == KIND_MAKE_FOLDER)
        record->is_folder = true;
    if (class != CLASS_DATA || kind >= NUFX_PARTS)
        return true;

    if (kind == NUFX_DISK)
        found.size = disk_size(header);
    if (!record->threads[kind].offset)
        record->threads[kind] = found;
    return true;
}

/* The parts of a record's header, in their order. */
struct header {
    struct span fixed;    /* up to the length of `old_path` */
    struct span old_path; /* which a name thread overrides */
    struct span threads;
    uint64_t size;
};

/* Whether `bytes` starts with a whole header that passes its CRC. */
static bool split_header(struct span bytes, struct header *header)
{
    uint64_t fixed_size = get_le16(bytes, RECORD_FIXED_SIZE);
    if (!span_has(bytes, 0, RECORD_SIGNATURE) || fixed_size < RECORD_SMALLEST)
        return false;

    uint64_t path_size_at = fixed_size - sizeof(uint16_t);
    uint64_t path_size = get_le16(bytes, path_size_at);
    uint64_t threads_size = (uint64_t)get_le32(bytes, RECORD_THREADS) * THREAD_SIZE;
    *header = (struct header){.fixed = span_slice(bytes, 0, path_size_at),
                              .old_path = span_slice(bytes, fixed_size, path_size),
                              .threads = span_slice(bytes, fixed_size + path_size, threads_size),
                              .size = fixed_size + path_size + threads_size};
    if (header->size > bytes.size)
        return false;

    struct span covered = span_slice(bytes, RECORD_FIXED_SIZE, header->size - RECORD_FIXED_SIZE);
    return crc16(0, covered) == get_le16(bytes, RECORD_CRC);
}

static bool has_content(const struct nufx_record *record)
{
    for (size_t part = 0; part < NUFX_PARTS; part++)
        if (record->threads[part].size)
            return true;
    return false;
}

bool nufx_read_record(struct reader archive, uint64_t offset, struct nufx_record *record)
{
    uint8_t room[LARGEST_HEADER];
    struct span bytes = SPAN(room);
    struct header header;

    if (!reader_read(archive, offset, &bytes))
        return false;
    if (!split_header(bytes, &header))
        return fail(archive.error, EIO,
                    "a header in this ShrinkIt archive is cut short or fails its CRC");

    struct span fixed = header.fixed;
    *record = (struct nufx_record){.end = offset + header.size,
                                   .type = get_le32(fixed, RECORD_TYPE),
                                   .aux_type = get_le32(fixed, RECORD_AUX_TYPE),
                                   .access = get_u8(fixed, RECORD_ACCESS),
                                   .separator = get_u8(fixed, RECORD_SEPARATOR),
                                   .created = get_date(fixed, RECORD_CREATED),
                                   .modified = get_date(fixed, RECORD_MODIFIED),
                                   .path_size = MIN(header.old_path.size, sizeof record->path)};
    span_put(SPAN(record->path), 0, header.old_path);
    read_options(fixed, record);
    record->is_folder =
        record->type == TYPE_FOLDER || get_le16(fixed, RECORD_STORAGE) == STORAGE_FOLDER;

    for (size_t at = 0; at < header.threads.size; at += THREAD_SIZE)
        if (!read_thread(archive, fixed, span_slice(header.threads, at, THREAD_SIZE), record))
            return false;

    /* Whatever it is called, what has bytes is a file. */
    if (has_content(record))
        record->is_folder = false;
    return true;
}

/* ---- Threads ---- */

static bool fail_in_data(struct error *error)
{
    return fail(error, EIO, "this ShrinkIt archive is corrupt or cut short");
}

static bool expand_deflated(struct span packed, size_t size, struct buffer *content,
                            struct error *error)
{
    struct span room = buffer_extend(content, size);
    if (!buffer_check(content, error))
        return false;

    uLongf got = room.size;
    int status = uncompress(room.data, &got, packed.data, packed.size);
    buffer_resize(content, got);
    if (status != Z_OK || got != size)
        return fail_in_data(error);
    return true;
}

static bool expand_squeezed(struct span packed, size_t size, struct buffer *content,
                            struct error *error)
{
    struct span room = buffer_extend(content, size);
    if (!buffer_check(content, error))
        return false;

    if (!squeeze_expand(packed, room)) {
        buffer_resize(content, 0);
        return fail(error, EIO,
                    "the Squeeze data in this ShrinkIt archive is corrupt or cut short");
    }
    return true;
}

/* On failure, `content` has no byte that was not decoded. */
static bool unpack(const struct nufx_thread *thread, struct span packed, struct buffer *content,
                   struct error *error)
{
    static const char *const names[] = {
        [COMPRESS_12] = "12-bit compress", [COMPRESS_16] = "16-bit compress", [BZIP2] = "bzip2"};
    size_t size = (size_t)thread->size;

    switch (thread->format) {
    case STORED:
        buffer_append(content, span_slice(packed, 0, size));
        return buffer_check(content, error);
    case SQUEEZE:
        return expand_squeezed(packed, size, content, error);
    case FORMAT_LZW_1:
        return lzw_expand(LZW_1, packed, size, content, error);
    case FORMAT_LZW_2:
        return lzw_expand(LZW_2, packed, size, content, error);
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

    if (!reader_load(reader_slice(archive, thread->offset, thread->packed_size), &packed))
        return false;
    if (!unpack(thread, buffer_span(&packed), content, archive.error))
        return false;

    if (thread->has_crc && crc16(0xFFFF, buffer_span(content)) != thread->crc)
        return fail(archive.error, EIO, "the data in this ShrinkIt archive fails its CRC");
    return true;
}

bool nufx_salvage(struct reader archive, const struct nufx_thread *thread, struct buffer *content)
{
    LOCAL_BUFFER(packed);
    if (thread->size > EXPANSION_LIMIT || thread->packed_size > EXPANSION_LIMIT)
        return container_too_large(archive.error, "ShrinkIt archive");
    if (!reader_load(reader_slice(archive, thread->offset, thread->packed_size), &packed))
        return false;

    bool is_unpacked = unpack(thread, buffer_span(&packed), content, archive.error);
    if (!buffer_check(content, archive.error))
        return false;
    if (!is_unpacked && !content->size)
        return false;

    /* If every byte is there, it is not the cut that spoils them. */
    if (!content->size || content->size >= thread->size)
        return fail_in_data(archive.error);
    return true;
}
