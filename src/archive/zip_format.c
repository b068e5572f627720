/* Zips as archives. A zip that holds one file stands for that file. */
#include "archive/volume.h"
#include "archive/zip.h"
#include "archive/zip_members.h"

static bool recognise(struct span head, uint64_t size)
{
    (void)size;
    return zip_recognise(head);
}

static bool unpack(struct reader archive, const struct packed_fork *packed, struct spool *content)
{
    LOCAL_SPOOL(sidecar);
    struct zip_member entry;

    bool is_absent = !packed->offset && !packed->size;
    if (is_absent)
        return true;
    if (!zip_find(archive, packed->offset, packed->number, &entry))
        return false;
    if (entry.size == packed->size)
        return zip_extract(archive, &entry, entry.size, content);

    if (!zip_extract(archive, &entry, entry.size, &sidecar))
        return false;
    struct reader bytes = spool_reader(&sidecar, archive.error);
    return spool_fill(content, reader_slice(bytes, packed->start, packed->size));
}

static bool salvage(struct reader archive, const struct packed_fork *packed, struct spool *content)
{
    struct zip_member entry;

    if (!zip_find(archive, packed->offset, packed->number, &entry))
        return false;
    return zip_salvage(archive, &entry, content);
}

/* What a Macintosh adds does not count. The Finder leaves a .DS_Store in each folder it shows. */
static bool may_stand_for(const struct member *member)
{
    bool has_data = !member->is_folder && member->forks[DATA_FORK].offset;
    bool is_in_tree = zip_find_sidecar_tree(member->path) < member->path.size;

    return has_data && !is_in_tree &&
           !span_equal(zip_path_leaf(member->path), SPAN_OF_TEXT(".DS_Store"));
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
            .has_forks = true,
            .is_collection = true,
            .fold = keep_case,
        },
    .name = "ZIP",
    .member_title = "member of a ZIP archive",
    .recognise = recognise,
    .list = zip_list_members,
    .unpack = unpack,
    .salvage = salvage,
    .may_stand_for = may_stand_for,
};
