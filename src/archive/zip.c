/* Finds a zip's directory from the record at the end of the file, and walks through it. */
#include "archive/zip.h"

#include "archive/zip_entry.h"
#include "archive/zip_local.h"
#include "base/charset.h"

#define END_SIGNATURE SPAN_OF_TEXT("PK\x05\x06")
#define WIDE_END_SIGNATURE SPAN_OF_TEXT("PK\x06\x06")
#define LOCATOR_SIGNATURE SPAN_OF_TEXT("PK\x06\x07")

enum {
    SIGNATURE_SIZE = 4,
    MOST_MEMBERS = 200000,

    END_PIECE = 4,
    END_COUNT = 10,
    END_DIRECTORY_SIZE = 12,
    END_DIRECTORY_OFFSET = 16,
    END_COMMENT_SIZE = 20,
    END_SIZE = 22,

    /* Zip64 puts a wider record before that one, and a locator between the two. */
    LOCATOR_OFFSET = 8,
    LOCATOR_SIZE = 20,
    WIDE_PIECE = 16,
    WIDE_COUNT = 32,
    WIDE_DIRECTORY_SIZE = 40,
    WIDE_DIRECTORY_OFFSET = 48,
    WIDE_END_SIZE = 56,
};

struct directory {
    uint64_t end_at; /* where the record that says all this is */
    uint64_t count, size;
    uint64_t offset; /* from the start of the archive */
    uint64_t prefix; /* the bytes before the archive */
    uint32_t piece;  /* of a split archive, from 0 */
};

bool zip_fail_as_corrupt(struct error *error)
{
    return fail(error, EIO, "this ZIP archive is corrupt or cut short");
}

bool zip_starts_with_mark(struct span head)
{
    return span_has(head, 0, SPAN_OF_TEXT("PK\x07\x08")) || span_has(head, 0, SPAN_OF_TEXT("PK00"));
}

bool zip_recognise(struct span head)
{
    if (zip_starts_with_mark(head))
        return head.size == SIGNATURE_SIZE || span_has(head, SIGNATURE_SIZE, ZIP_HEADER_SIGNATURE);

    return span_has(head, 0, ZIP_HEADER_SIGNATURE) || span_has(head, 0, END_SIGNATURE);
}

/* ---- Finding the directory ---- */

/* Fills `record`, and says whether it is whole and starts with the signature. */
static bool has_record(struct reader archive, uint64_t offset, struct span signature,
                       struct span record)
{
    struct span found = record;
    if (offset > archive.size || !reader_read(archive, offset, &found))
        return false;
    return found.size == record.size && span_has(found, 0, signature);
}

static bool has_signature(struct reader archive, uint64_t offset, struct span signature)
{
    uint8_t room[SIGNATURE_SIZE];
    return has_record(archive, offset, signature, SPAN(room));
}

/* Takes zip64's numbers in place of the narrow ones, if the archive has them. */
static void widen(struct reader archive, struct directory *directory)
{
    uint8_t locator[LOCATOR_SIZE];
    uint8_t room[WIDE_END_SIZE];
    struct span end = SPAN(room);

    if (directory->end_at < LOCATOR_SIZE + WIDE_END_SIZE)
        return;
    uint64_t locator_at = directory->end_at - LOCATOR_SIZE;
    if (!has_record(archive, locator_at, LOCATOR_SIGNATURE, SPAN(locator)))
        return;

    /* The locator does not allow for a prefix, so the usual place is tried first. */
    uint64_t end_at = locator_at - WIDE_END_SIZE;
    if (!has_signature(archive, end_at, WIDE_END_SIGNATURE))
        end_at = get_le64(SPAN(locator), LOCATOR_OFFSET);
    if (!has_record(archive, end_at, WIDE_END_SIGNATURE, end))
        return;

    *directory = (struct directory){.end_at = end_at,
                                    .count = get_le64(end, WIDE_COUNT),
                                    .size = get_le64(end, WIDE_DIRECTORY_SIZE),
                                    .offset = get_le64(end, WIDE_DIRECTORY_OFFSET),
                                    .piece = get_le32(end, WIDE_PIECE)};
}

static struct directory read_end(struct reader archive, struct span end, uint64_t end_at)
{
    struct directory directory = {.end_at = end_at,
                                  .count = get_le16(end, END_COUNT),
                                  .size = get_le32(end, END_DIRECTORY_SIZE),
                                  .offset = get_le32(end, END_DIRECTORY_OFFSET),
                                  .piece = get_le16(end, END_PIECE)};
    widen(archive, &directory);
    return directory;
}

/* Whether there is such a directory. It lies just before its end record, so the amount by which its
 * offset falls short of there is the prefix, which this sets. */
static bool locate(struct reader archive, struct directory *directory)
{
    if (directory->size > directory->end_at)
        return false;
    uint64_t start = directory->end_at - directory->size;
    if (directory->offset > start)
        return false;
    if (!directory->size)
        return directory->offset == start;

    if (has_signature(archive, start, ZIP_ENTRY_SIGNATURE)) {
        directory->prefix = start - directory->offset;
        return true;
    }
    return has_signature(archive, directory->offset, ZIP_ENTRY_SIGNATURE);
}

/* When an archive is cut short, the last end record may be that of a zip stored in it. `end` runs
 * to the end of the file. */
static bool is_of_a_member(struct reader archive, const struct directory *directory,
                           struct span end)
{
    bool ends_the_file = end.size <= (size_t)END_SIZE + get_le16(end, END_COMMENT_SIZE);
    return directory->prefix && !ends_the_file && has_signature(archive, 0, ZIP_HEADER_SIGNATURE);
}

/* A comment follows the end record, and may hold anything, even the record's signature. */
static bool find_directory(struct reader archive, struct directory *directory, bool *is_missing)
{
    LOCAL_BUFFER(tail);
    uint64_t tail_size = MIN(archive.size, END_SIZE + UINT16_MAX);
    uint64_t tail_at = archive.size - tail_size;
    if (!reader_load(reader_slice(archive, tail_at, tail_size), &tail))
        return false;

    bool is_split = false;
    for (size_t left = END_SIZE; left <= tail.size; left++) {
        struct span end = span_from(buffer_span(&tail), tail.size - left);
        if (!span_has(end, 0, END_SIGNATURE))
            continue;

        *directory = read_end(archive, end, archive.size - left);
        if (!locate(archive, directory) || is_of_a_member(archive, directory, end))
            continue;
        is_split = directory->piece != 0;
        if (!is_split)
            return true;
        break;
    }

    if (is_split)
        return fail(archive.error, EIO,
                    "this is one piece of a split ZIP archive; join them with `zip -s 0`");
    *is_missing = true;
    return true;
}

/* ---- Walking through it ---- */

static bool fail_as_too_many(struct error *error)
{
    return fail(error, EFBIG, "this ZIP archive has more than %d members", MOST_MEMBERS);
}

static bool visit_entry(struct span entry, struct zip_member *member, zip_visitor *visit,
                        void *context, struct error *error)
{
    LOCAL_BUFFER(path);
    zip_entry_path(entry, &path);
    if (!buffer_check(&path, error))
        return false;

    member->is_folder = ends_with(buffer_text(&path), "/");
    return visit(context, buffer_text(&path), member);
}

static bool list_by_headers(struct reader archive, zip_visitor *visit, void *context)
{
    LOCAL_BUFFER(entry);
    struct zip_walk walk = zip_walk_from(archive, 0);

    for (size_t count = 0;; count++) {
        struct zip_member member;
        if (!zip_walk_next(&walk, &entry, &member))
            return false;
        if (!entry.size)
            return count ? true : zip_fail_as_corrupt(archive.error);
        if (count == MOST_MEMBERS)
            return fail_as_too_many(archive.error);

        if (!visit_entry(buffer_span(&entry), &member, visit, context, archive.error))
            return false;
    }
}

/* The directory's size says where it ends. Without zip64, its count wraps at 65,536. */
bool zip_list(struct reader archive, zip_visitor *visit, void *context, bool *is_cut)
{
    LOCAL_BUFFER(entry);
    struct directory directory = {0};

    *is_cut = false;
    if (!find_directory(archive, &directory, is_cut))
        return false;
    if (*is_cut)
        return list_by_headers(archive, visit, context);
    if (directory.count > MOST_MEMBERS)
        return fail_as_too_many(archive.error);

    uint64_t start = directory.prefix + directory.offset;
    uint64_t end = start + directory.size;
    uint64_t count = 0;
    uint64_t at = start;
    for (; at < end; at += entry.size, count++) {
        if (!zip_entry_load(archive, at, &entry))
            return false;
        if (!entry.size)
            break;
        if (count == MOST_MEMBERS)
            return fail_as_too_many(archive.error);

        struct zip_member member = zip_entry_describe(buffer_span(&entry));
        member.entry_offset = at;
        member.header_offset += directory.prefix;
        if (!visit_entry(buffer_span(&entry), &member, visit, context, archive.error))
            return false;
    }

    bool count_agrees = (uint16_t)count == (uint16_t)directory.count;
    if (count < directory.count || (at < end && !count_agrees))
        return zip_fail_as_corrupt(archive.error);
    return true;
}

static bool find_by_header(struct reader archive, uint64_t offset, struct zip_member *member)
{
    LOCAL_BUFFER(entry);
    struct zip_walk walk = zip_walk_from(archive, offset);

    if (!zip_walk_next(&walk, &entry, member))
        return false;
    return entry.size ? true : zip_fail_as_corrupt(archive.error);
}

bool zip_find(struct reader archive, uint64_t entry_offset, uint64_t header_offset,
              struct zip_member *member)
{
    LOCAL_BUFFER(entry);
    if (entry_offset == ZIP_NO_ENTRY)
        return find_by_header(archive, header_offset, member);

    if (!zip_entry_load(archive, entry_offset, &entry))
        return false;
    if (!entry.size)
        return zip_fail_as_corrupt(archive.error);

    *member = zip_entry_describe(buffer_span(&entry));
    member->entry_offset = entry_offset;
    member->header_offset = header_offset;
    return true;
}
