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
    METHOD_STORED = 0,
    MADE_BY_DOS = 0,
    MADE_BY_UNIX = 3
};

/* ---- A reader as minizip's file. It asks for a byte at a time. ---- */

struct stream {
    struct reader archive;
    uint64_t position;
    uint64_t wide_offset; /* of the current member, if it has one: see read_entry() */
    uint64_t shift;       /* what minizip's offsets are short by, once it has missed that one */
    bool failed;          /* a read has failed, and the archive's error says why */
    struct span held;     /* the part of `room` that has bytes of the archive */
    uint64_t held_at;
    uint8_t room[4096];
};

static void *stream_open(void *stream, const void *name, int mode)
{
    (void)name;
    (void)mode;
    return stream;
}

static void read_at_position(struct stream *stream, struct span *into)
{
    if (!reader_read(stream->archive, stream->position, into))
        stream->failed = true;
}

/* Cuts `*into` to the bytes that there are, as reader_read() does. */
static void read_through_room(struct stream *stream, struct span *into)
{
    if (!span_holds(stream->held, stream->position - stream->held_at, into->size)) {
        stream->held = SPAN(stream->room);
        stream->held_at = stream->position;
        read_at_position(stream, &stream->held);
    }

    struct span found = span_slice(stream->held, stream->position - stream->held_at, into->size);
    span_put(*into, 0, found);
    into->size = found.size;
}

static uLong stream_read(void *opaque, void *file, void *bytes, uLong size)
{
    struct stream *stream = opaque;
    struct span into = span_of(bytes, size);
    (void)file;

    if (size > sizeof stream->room)
        read_at_position(stream, &into);
    else
        read_through_room(stream, &into);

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

    bool has_missed_wide_offset = offset == UINT32_MAX && stream->wide_offset;
    if (origin == ZLIB_FILEFUNC_SEEK_SET && has_missed_wide_offset)
        stream->shift = stream->wide_offset - offset;

    if (origin == ZLIB_FILEFUNC_SEEK_SET)
        stream->position = stream->shift + offset;
    else if (origin == ZLIB_FILEFUNC_SEEK_END)
        stream->position = stream->archive.size + offset;
    else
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
    if (stream->failed)
        return false;
    return fail(stream->archive.error, EIO, "this ZIP archive is corrupt or cut short");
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

/* Where iconv lacks the PC's character set, the Macintosh's at least keeps names apart. */
static void decode_pc_path(char *stored, struct buffer *path)
{
    char decoded[3 * LONGEST_PATH];
    char *out = decoded;
    size_t in_left = strlen(stored);
    size_t out_left = sizeof decoded;

    iconv_t converter = iconv_open("UTF-8", "CP437");
    if ((intptr_t)converter != -1) {
        iconv(converter, &stored, &in_left, &out, &out_left);
        iconv_close(converter);
    }
    buffer_append(path, span_of(decoded, (size_t)(out - decoded)));

    for (; *stored; stored++)
        buffer_append_utf8(path, roman_to_unicode((uint8_t)*stored));
}

static unsigned made_by(const unz_file_info64 *info)
{
    return (unsigned)(info->version >> 8);
}

/* Many programs write UTF-8 without saying so. What is not UTF-8 is the PC's character set. */
static void decode_path(const unz_file_info64 *info, char *stored, struct buffer *path)
{
    if (made_by(info) == MADE_BY_DOS)
        for (char *at = stored; *at; at++)
            if (*at == '\\')
                *at = '/';

    if (!utf8_compose(span_of_string(stored), path))
        decode_pc_path(stored, path);
}

static bool is_in_macos_folder(const char *path)
{
    return span_has(span_of_string(path), 0, SPAN_OF_TEXT("__MACOSX/")) ||
           strstr(path, "/__MACOSX/");
}

/* Unix keeps a file's mode in the high half of its attributes. */
static bool is_link(const unz_file_info64 *info)
{
    return made_by(info) == MADE_BY_UNIX && S_ISLNK(info->external_fa >> 16);
}

static wall_time date_from_dos(uLong stamp)
{
    unsigned date = (unsigned)(stamp >> 16 & 0xFFFF);
    unsigned time = (unsigned)(stamp & 0xFFFF);

    return date_from_calendar((struct calendar){.year = 1980 + (date >> 9),
                                                .month = date >> 5 & 15,
                                                .day = date & 31,
                                                .hour = time >> 11,
                                                .minute = time >> 5 & 63,
                                                .second = (time & 31) * 2});
}

/* The content of the extra field of a kind, which is empty if there is none. */
static struct span find_extra_field(struct span fields, unsigned kind)
{
    enum { FIELD_KIND = 0, FIELD_SIZE = 2, FIELD_CONTENT = 4 };

    while (fields.size && get_le16(fields, FIELD_KIND) != kind)
        fields = span_from(fields, FIELD_CONTENT + get_le16(fields, FIELD_SIZE));
    return span_slice(fields, FIELD_CONTENT, get_le16(fields, FIELD_SIZE));
}

/* A number too wide for its field is all ones there, and follows in an extra field: the size first,
 * and the offset last. Some versions of minizip miss that where a long has 64 bits. */
static bool read_entry(unzFile zip, struct stream *stream, unz_file_info64 *info, struct span name)
{
    enum { ZIP64 = 1, WIDE = 8 };
    uint8_t extra[1024];

    int status = unzGetCurrentFileInfo64(zip, info, (char *)name.data, name.size, extra,
                                         sizeof extra, NULL, 0);
    if (status != UNZ_OK)
        return fail_as_corrupt(stream);

    struct span wide = find_extra_field(span_slice(SPAN(extra), 0, info->size_file_extra), ZIP64);
    size_t count = wide.size / WIDE;
    if (count && info->uncompressed_size == UINT32_MAX)
        info->uncompressed_size = get_le64(wide, 0);
    stream->wide_offset = count ? get_le64(wide, (count - 1) * WIDE) : 0;
    return true;
}

static bool visit_current(unzFile zip, struct stream *stream, zip_visitor *visit, void *context)
{
    LOCAL_BUFFER(decoded);
    char stored[LONGEST_PATH];
    unz_file_info64 info;
    unz64_file_pos place;

    stored[sizeof stored - 1] = '\0'; /* minizip does not end a name that it has to cut */
    if (!read_entry(zip, stream, &info, span_of(stored, sizeof stored - 1)))
        return false;
    if (unzGetFilePos64(zip, &place) != UNZ_OK)
        return fail_as_corrupt(stream);

    decode_path(&info, stored, &decoded);
    if (!buffer_check(&decoded, stream->archive.error))
        return false;

    const char *path = buffer_text(&decoded);
    if (is_in_macos_folder(path))
        return true;

    struct zip_member member = {.entry_offset = place.pos_in_zip_directory,
                                .entry_number = place.num_of_file,
                                .size = info.uncompressed_size,
                                .modified = date_from_dos(info.dosDate),
                                .is_folder = ends_with(path, "/"),
                                .is_link = is_link(&info)};
    return visit(context, path, &member);
}

static bool visit_all(unzFile zip, struct stream *stream, zip_visitor *visit, void *context)
{
    unz_global_info64 whole = {0};
    unzGetGlobalInfo64(zip, &whole);
    if (whole.number_entry > MOST_MEMBERS)
        return fail(stream->archive.error, EFBIG, "this ZIP archive has more than %d members",
                    MOST_MEMBERS);

    for (uint64_t i = 0; i < whole.number_entry; i++) {
        int status = i == 0 ? unzGoToFirstFile(zip) : unzGoToNextFile(zip);
        if (status != UNZ_OK)
            return fail_as_corrupt(stream);
        if (!visit_current(zip, stream, visit, context))
            return false;
    }
    return true;
}

bool zip_list(struct reader archive, zip_visitor *visit, void *context)
{
    if (archive.size == EMPTY_ZIP_SIZE)
        return true;

    struct stream stream;
    unzFile zip = open_archive(&stream, archive);
    if (!zip)
        return false;

    bool ok = visit_all(zip, &stream, visit, context);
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
    if (info->compression_method != METHOD_STORED && info->compression_method != Z_DEFLATED)
        return fail(error, EIO,
                    "this member of a ZIP archive is packed by method %lu, which is not supported; "
                    "unpack it first",
                    info->compression_method);
    return true;
}

/* No more is taken than the directory states, whatever the data says. */
static bool copy_current(unzFile zip, struct stream *stream, const unz_file_info64 *info,
                         struct spool *content)
{
    struct error *error = stream->archive.error;
    uint8_t piece[64 * 1024];
    uLong checksum = 0;

    while (content->size < info->uncompressed_size) {
        uint64_t left = info->uncompressed_size - content->size;
        int got = unzReadCurrentFile(zip, piece, (unsigned)MIN(sizeof piece, left));
        if (got <= 0)
            return fail_as_corrupt(stream);

        checksum = crc32_z(checksum, piece, (size_t)got);
        if (!spool_write(content, content->size, span_of(piece, (size_t)got), error))
            return false;
    }

    if (checksum != info->crc)
        return fail(error, EIO, "this member of a ZIP archive is corrupt: it fails its CRC");
    return true;
}

static bool extract(unzFile zip, struct stream *stream, const struct zip_member *member,
                    struct spool *content)
{
    unz64_file_pos place = {member->entry_offset, member->entry_number};
    unz_file_info64 info;

    if (unzGoToFilePos64(zip, &place) != UNZ_OK)
        return fail_as_corrupt(stream);
    if (!read_entry(zip, stream, &info, span_of(NULL, 0)))
        return false;
    if (!can_extract(&info, stream->archive.error))
        return false;

    if (unzOpenCurrentFile(zip) != UNZ_OK)
        return fail_as_corrupt(stream);
    return copy_current(zip, stream, &info, content);
}

bool zip_extract(struct reader archive, const struct zip_member *member, struct spool *content)
{
    struct stream stream;
    unzFile zip = open_archive(&stream, archive);
    if (!zip)
        return false;

    bool ok = extract(zip, &stream, member, content);
    unzClose(zip);
    if (!ok)
        spool_free(content);
    return ok;
}
