/* A zip's entries as members. A zip that holds one file stands for that file. A fork is found again
 * by its entry's offset and number in the zip's directory. */
#include "archive/volume.h"
#include "archive/zip.h"

static bool recognise(struct span head, uint64_t size)
{
    (void)size;
    return zip_recognise(head);
}

static bool visit_entry(void *context, const char *path, const struct zip_member *entry)
{
    const struct listing *listing = context;
    struct member member = {
        .path = span_of_string(path),
        .encoding = PATH_UTF8,
        .is_folder = entry->is_folder,
        .is_link = entry->is_link,
        .metadata = {.known = KNOWN_MODIFIED, .created = NO_DATE, .modified = entry->modified},
        .forks[DATA_FORK] = {entry->size, entry->entry_offset, entry->entry_number}};

    return listing->visit(listing->context, &member);
}

static bool list(struct reader archive, struct listing *listing)
{
    return zip_list(archive, visit_entry, listing);
}

static bool unpack(struct reader archive, const struct packed_fork *packed, struct spool *content)
{
    struct zip_member entry = {.entry_offset = packed->offset, .entry_number = packed->number};

    return zip_extract(archive, &entry, content);
}

/* The Finder leaves a .DS_Store in each folder that it has shown. */
static bool may_stand_for(const struct member *member)
{
    size_t leaf_at = member->path.size;
    while (leaf_at && member->path.data[leaf_at - 1] != '/')
        leaf_at--;

    struct span leaf = span_from(member->path, leaf_at);
    return !member->is_folder && !span_equal(leaf, SPAN_OF_TEXT(".DS_Store"));
}

static bool allows_anything(uint8_t byte, size_t index)
{
    (void)byte;
    (void)index;
    return true;
}

static int32_t keep_case(int32_t character)
{
    return character;
}

const struct archive_format zip_format = {
    .filesystem =
        {
            ARCHIVE_VOLUME_ENTRIES,
            .id = "zip",
            .title = "ZIP archive",
            .file_names.allows = allows_anything,
            .is_collection = true,
            .fold = keep_case,
        },
    .name = "ZIP",
    .member_title = "member of a ZIP archive",
    .recognise = recognise,
    .list = list,
    .unpack = unpack,
    .may_stand_for = may_stand_for,
};
