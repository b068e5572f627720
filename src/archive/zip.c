#include "archive/zip.h"

#include "base/charset.h"
#include "block/container/container.h"

#include <iconv.h>
#include <minizip/unzip.h>
#include <sys/stat.h>

enum {
    LONGEST_PATH = 4096,
    MOST_MEMBERS = 200000,
    EMPTY_ZIP_SIZE = 22,
    FLAG_ENCRYPTED = 1,
    MADE_BY_DOS = 0,
    MADE_BY_UNIX = 3
};

/* ---- A reader as minizip's file. It asks for a byte at a time. ---- */

struct stream {
    struct reader archive;
    uint64_t position, held_at;
    uint64_t wide_offset, shift; /* see read_entry() */
    struct span held;
    bool failed;
    uint8_t room[4096];
};

static void *stream_open(void *stream, const void *name, int mode)
{
    (void)name, (void)mode;
    return stream;
}

static uLong stream_read(void *opaque, void *file, void *bytes, uLong size)
{
    struct stream *stream = opaque;
    struct span into = span_of(bytes, size);
    (void)file;
    if (size > sizeof stream->room) {
        stream->failed |= !reader_read(stream->archive, stream->position, &into);
    } else {
        if (!span_holds(stream->held, stream->position - stream->held_at, size)) {
            stream->held = SPAN(stream->room);
            stream->held_at = stream->position;
            stream->failed |= !reader_read(stream->archive, stream->position, &stream->held);
        }
        into = span_slice(stream->held, stream->position - stream->held_at, size);
        span_put(span_of(bytes, size), 0, into);
    }
    stream->position += into.size;
    return stream->failed ? 0 : into.size;
}

static ZPOS64_T stream_tell(void *opaque, void *file)
{
    (void)file;
    return ((struct stream *)opaque)->position;
}

static long stream_seek(void *opaque, void *file, ZPOS64_T offset, int origin)
{
    struct stream *stream = opaque;
    (void)file;
    if (origin == ZLIB_FILEFUNC_SEEK_SET && offset == UINT32_MAX && stream->wide_offset)
        stream->shift = stream->wide_offset - offset;
    if (origin != ZLIB_FILEFUNC_SEEK_CUR)
        stream->position = origin == ZLIB_FILEFUNC_SEEK_END ? stream->archive.size : stream->shift;
    stream->position += offset;
    return 0;
}

static int stream_state(void *opaque, void *file)
{
    (void)file;
    return ((struct stream *)opaque)->failed;
}

static bool fail_as_corrupt(const struct stream *stream)
{
    return !stream->failed &&
           fail(stream->archive.error, EIO, "this ZIP archive is corrupt or cut short");
}

static unzFile open_archive(struct stream *stream, struct reader archive)
{
    zlib_filefunc64_def functions = {.zopen64_file = stream_open,
                                     .zread_file = stream_read,
                                     .ztell64_file = stream_tell,
                                     .zseek64_file = stream_seek,
                                     .zclose_file = stream_state,
                                     .zerror_file = stream_state,
                                     .opaque = stream};
    *stream = (struct stream){.archive = archive, .held = NO_SPAN};
    unzFile zip = unzOpen2_64("", &functions);
    if (!zip)
        fail_as_corrupt(stream);
    return zip;
}

/* ---- The directory ---- */

bool zip_recognise(struct span head)
{
    return span_has(head, 0, SPAN_OF_TEXT("PK\x03\x04")) ||
           span_has(head, 0, SPAN_OF_TEXT("PK\x05\x06"));
}

/* Many programs write UTF-8 without saying so. What is not UTF-8 is the PC's character set. */
static void decode_path(char *stored, struct buffer *path)
{
    char decoded[3 * LONGEST_PATH];
    char *out = decoded;
    size_t in_left = strlen(stored);
    size_t out_left = sizeof decoded;
    if (utf8_compose(span_of_string(stored), path))
        return;
    iconv_t converter = iconv_open("UTF-8", "CP437");
    if ((intptr_t)converter != -1) {
        iconv(converter, &stored, &in_left, &out, &out_left);
        iconv_close(converter);
    }
    buffer_append(path, span_of(decoded, (size_t)(out - decoded)));
    for (; *stored; stored++)
        buffer_append_utf8(path, roman_to_unicode((uint8_t)*stored));
}

static wall_time date_from_dos(uLong stamp)
{
    unsigned date = (unsigned)(stamp >> 16 & 0xFFFF);
    unsigned time = (unsigned)(stamp & 0xFFFF);
    return date_from_calendar((struct calendar){1980 + (date >> 9), date >> 5 & 15, date & 31,
                                                time >> 11, time >> 5 & 63, (time & 31) * 2});
}

/* A number too wide for its field is all ones there, and follows in an extra field: the size first,
 * and the offset last. Some versions of minizip miss that where a long has 64 bits. */
static bool read_entry(unzFile zip, struct stream *stream, unz_file_info64 *info, struct span name)
{
    enum { ZIP64 = 1, FIELD_HEAD = 4, WIDE = 8 };
    uint8_t bytes[1024];
    if (unzGetCurrentFileInfo64(zip, info, (char *)name.data, name.size, bytes, sizeof bytes, NULL,
                                0) != UNZ_OK)
        return false;
    struct span extra = span_slice(SPAN(bytes), 0, info->size_file_extra);
    while (extra.size && get_le16(extra, 0) != ZIP64)
        extra = span_from(extra, FIELD_HEAD + get_le16(extra, 2));
    struct span numbers = span_slice(extra, FIELD_HEAD, get_le16(extra, 2));
    if (numbers.size >= WIDE && info->uncompressed_size == UINT32_MAX)
        info->uncompressed_size = get_le64(numbers, 0);
    stream->wide_offset =
        numbers.size >= WIDE ? get_le64(numbers, (numbers.size / WIDE - 1) * WIDE) : 0;
    return true;
}

static bool visit_current(unzFile zip, struct stream *stream, zip_visitor *visit, void *context)
{
    LOCAL_BUFFER(path);
    char stored[LONGEST_PATH];
    unz_file_info64 info;
    unz64_file_pos place;
    stored[sizeof stored - 1] = '\0';
    if (!read_entry(zip, stream, &info, span_of(stored, sizeof stored - 1)) ||
        unzGetFilePos64(zip, &place) != UNZ_OK)
        return fail_as_corrupt(stream);
    for (char *at = stored; info.version >> 8 == MADE_BY_DOS && (at = strchr(at, '\\'));)
        *at = '/';
    decode_path(stored, &path);
    const char *text = buffer_text(&path);
    if (strncmp(text, "__MACOSX/", strlen("__MACOSX/")) == 0 || strstr(text, "/__MACOSX/"))
        return true;
    struct zip_member member = {
        place.pos_in_zip_directory,
        place.num_of_file,
        info.uncompressed_size,
        date_from_dos(info.dosDate),
        ends_with(text, "/"),
        info.version >> 8 == MADE_BY_UNIX && S_ISLNK(info.external_fa >> 16)};
    return buffer_check(&path, stream->archive.error) && visit(context, text, &member);
}

bool zip_list(struct reader archive, zip_visitor *visit, void *context)
{
    struct stream stream;
    unz_global_info64 whole = {0};
    if (archive.size == EMPTY_ZIP_SIZE)
        return true;
    unzFile zip = open_archive(&stream, archive);
    if (!zip)
        return false;
    unzGetGlobalInfo64(zip, &whole);
    bool ok = whole.number_entry <= MOST_MEMBERS ||
              fail(archive.error, EFBIG, "this ZIP archive has more than %d members", MOST_MEMBERS);
    for (uint64_t i = 0; ok && i < whole.number_entry; i++) {
        int status = i ? unzGoToNextFile(zip) : unzGoToFirstFile(zip);
        ok = status == UNZ_OK ? visit_current(zip, &stream, visit, context)
                              : fail_as_corrupt(&stream);
    }
    unzClose(zip);
    return ok;
}

/* ---- Members ---- */

static bool can_extract(const unz_file_info64 *info, struct error *error)
{
    if (info->flag & FLAG_ENCRYPTED)
        return fail(error, EIO, "this member of a ZIP archive is encrypted; unpack it first");
    if (info->uncompressed_size > EXPANSION_LIMIT)
        return container_too_large(error, "member of a ZIP archive");
    return info->compression_method == 0 || info->compression_method == Z_DEFLATED ||
           fail(error, EIO,
                "this member of a ZIP archive is packed by method %lu, which is not supported; "
                "unpack it first",
                info->compression_method);
}

/* No more is taken than the directory states, whatever the data says. */
static bool extract_current(unzFile zip, struct stream *stream, struct spool *content)
{
    struct error *error = stream->archive.error;
    uint8_t piece[64 * 1024];
    unz_file_info64 info;
    int size;
    if (!read_entry(zip, stream, &info, span_of(NULL, 0)))
        return fail_as_corrupt(stream);
    if (!can_extract(&info, error))
        return false;
    if (unzOpenCurrentFile(zip) != UNZ_OK)
        return fail_as_corrupt(stream);
    uLong checksum = 0;
    while ((size = unzReadCurrentFile(
                zip, piece, (unsigned)MIN(sizeof piece, info.uncompressed_size - content->size))) >
           0) {
        checksum = crc32_z(checksum, piece, (size_t)size);
        if (!spool_write(content, content->size, span_of(piece, (size_t)size), error))
            return false;
    }
    if (size < 0 || content->size != info.uncompressed_size)
        return fail_as_corrupt(stream);
    return checksum == info.crc ||
           fail(error, EIO, "this member of a ZIP archive is corrupt: it fails its CRC");
}

bool zip_extract(struct reader archive, const struct zip_member *member, struct spool *content)
{
    struct stream stream;
    unz64_file_pos place = {member->entry_offset, member->entry_number};
    unzFile zip = open_archive(&stream, archive);
    if (!zip)
        return false;
    bool ok = unzGoToFilePos64(zip, &place) == UNZ_OK ? extract_current(zip, &stream, content)
                                                      : fail_as_corrupt(&stream);
    unzClose(zip);
    if (!ok)
        spool_free(content);
    return ok;
}
