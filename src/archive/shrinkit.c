/* ShrinkIt's records as members. An archive that holds one disk stands for that disk. A fork is
 * found again by its record's offset, and by which of the record's parts it is. */
#include "archive/nufx.h"
#include "archive/volume.h"
#include "volume/metadata/type_names.h"

enum { PRODOS_ARCHIVE = 0xE0, AUX_BLOCK_IMAGE = 0x0130, HIGH_BIT = 0x80 };

static bool is_disk(const struct nufx_record *record)
{
    return record->threads[NUFX_DISK].offset != 0;
}

static void describe_types(const struct nufx_record *record, struct metadata *metadata)
{
    struct span info = SPAN(metadata->finder_info);

    /* An archive from a Macintosh has a type and a creator in place of ProDOS's two. */
    if (record->type > UINT8_MAX && !is_disk(record)) {
        put_be32(info, FINDER_TYPE, record->type);
        put_be32(info, FINDER_CREATOR, record->aux_type);
        metadata->known |= KNOWN_FINDER_INFO;
        return;
    }

    metadata->known |= KNOWN_PRODOS_TYPE;
    metadata->prodos_type = is_disk(record) ? PRODOS_ARCHIVE : (uint8_t)record->type;
    metadata->aux_type = is_disk(record) ? AUX_BLOCK_IMAGE : (uint16_t)record->aux_type;

    if (record->has_finder_info)
        span_put(info, 0, SPAN(record->finder_info));
    if (metadata_finder_info_is_redundant(metadata))
        span_clear(info);
    else
        metadata->known |= KNOWN_FINDER_INFO;
}

static struct metadata metadata_of(const struct nufx_record *record)
{
    struct metadata metadata = {.known = KNOWN_CREATED | KNOWN_MODIFIED,
                                .created = record->created,
                                .modified = record->modified};
    if (record->is_folder)
        return metadata;

    metadata.known |= KNOWN_ACCESS;
    metadata.access = record->access;
    metadata = metadata_derive(&metadata, KNOWN_LOCK);
    describe_types(record, &metadata);
    return metadata;
}

/* Some archivers set the high bit of each character. */
static bool is_high_ascii(struct span path, uint8_t separator)
{
    for (size_t i = 0; i < path.size; i++)
        if (path.data[i] < (HIGH_BIT | ' ') && path.data[i] != separator)
            return false;
    return path.size > 1;
}

/* Tidies the record's path where it lies, and returns it. */
static struct span tidy_path(struct nufx_record *record)
{
    struct span path = span_of(record->path, record->path_size);

    if (is_high_ascii(path, record->separator))
        for (size_t i = 0; i < path.size; i++)
            path.data[i] &= HIGH_BIT - 1;
    while (path.size && path.data[path.size - 1] == record->separator)
        path.size--;

    return path.size ? path : SPAN_OF_TEXT("UNKNOWN");
}

static struct member member_of(struct nufx_record *record, uint64_t offset)
{
    enum nufx_part data = is_disk(record) ? NUFX_DISK : NUFX_DATA;

    return (struct member){
        .path = tidy_path(record),
        .encoding = PATH_MAC,
        .separator = record->separator,
        .is_folder = record->is_folder,
        .is_disk = is_disk(record),
        .metadata = metadata_of(record),
        .forks[DATA_FORK] = {record->threads[data].size, offset, data, 0},
        .forks[RESOURCE_FORK] = {record->threads[NUFX_RESOURCE].size, offset, NUFX_RESOURCE, 0}};
}

static bool shrinkit_list(struct reader archive, struct listing *listing)
{
    uint64_t offset;
    uint32_t count;
    if (!nufx_begin(archive, &offset, &count))
        return false;

    for (uint32_t done = 0; done < count; done++) {
        /* Each record leads to the next, so one that is damaged hides the rest. */
        struct nufx_record record;
        if (!nufx_read_record(archive, offset, &record)) {
            listing->lost = count - done;
            return done > 0;
        }

        struct member member = member_of(&record, offset);
        const struct nufx_thread *disk = &record.threads[NUFX_DISK];
        member.is_cut = disk->offset + disk->packed_size > archive.size;
        if (!listing->visit(listing->context, &member))
            return false;
        offset = record.end;
    }
    return true;
}

static bool shrinkit_unpack(struct reader archive, const struct packed_fork *packed,
                            struct spool *content)
{
    LOCAL_BUFFER(expanded);
    struct nufx_record record;

    if (!nufx_read_record(archive, packed->offset, &record))
        return false;
    if (!nufx_expand(archive, &record.threads[packed->number], &expanded))
        return false;
    return spool_write(content, 0, buffer_span(&expanded), archive.error);
}

static bool shrinkit_salvage(struct reader archive, const struct packed_fork *packed,
                             struct spool *content)
{
    LOCAL_BUFFER(expanded);
    struct nufx_record record;

    if (!nufx_read_record(archive, packed->offset, &record))
        return false;
    if (!nufx_salvage(archive, &record.threads[packed->number], &expanded))
        return false;
    return spool_write(content, 0, buffer_span(&expanded), archive.error);
}

static bool shrinkit_may_stand_for(const struct member *member)
{
    return member->is_disk;
}

/* A # in a name is rare, and then NAME#062000 finds a file, as it does on ProDOS. */
static bool allows(uint8_t byte, size_t index)
{
    (void)index;
    return byte != '#';
}

const struct archive_format shrinkit_format = {
    .filesystem =
        {
            ARCHIVE_VOLUME_ENTRIES,
            .id = "shrinkit",
            .title = "ShrinkIt archive",
            .file_names.allows = allows,
            .types = {.stored = KNOWN_PRODOS_TYPE,
                      .parse = type_parse_prodos,
                      .advice = "give a ProDOS type",
                      .text_ending = ".txt"},
            .has_forks = true,
            .fold = fold_ascii,
        },
    .name = "ShrinkIt",
    .member_title = "ShrinkIt archive",
    .recognise = nufx_recognise,
    .list = shrinkit_list,
    .unpack = shrinkit_unpack,
    .salvage = shrinkit_salvage,
    .may_stand_for = shrinkit_may_stand_for,
};
