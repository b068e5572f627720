#include "archive/volume.h"

#include "archive/archive.h"
#include "archive/paths.h"
#include "volume/metadata/type_names.h"
#include "volume/scan/scan.h"

#include <assert.h>

/* Members past so many files and folders count as lost. A collection has no such members, as
 * nothing would tell of the images that are missing: it opens whole, or not at all. */
enum { MOST_SHOWN = 100000 };

static const struct archive_format *format_of(const struct volume *volume)
{
    static_assert(offsetof(struct archive_format, filesystem) == 0, "it starts with its volume");

    return (const struct archive_format *)volume->filesystem;
}

bool archive_is_wrapper(const struct volume *volume)
{
    return volume->device->is_archive && format_of(volume)->is_wrapper;
}

bool archive_is_package(const struct volume *volume)
{
    if (!volume->device->is_archive)
        return false;
    return format_of(volume) != &shrinkit_format && format_of(volume) != &zip_format;
}

/* ---- Loading ---- */

static struct entry describe_member(const struct member *member)
{
    struct entry entry = {.metadata = member->metadata};
    if (member->is_folder)
        return entry;

    entry.is_link = member->is_link;
    for (enum fork fork = DATA_FORK; fork < FORKS; fork++) {
        uint64_t size = MIN(member->forks[fork].size, UINT32_MAX);
        entry.size[fork] = (uint32_t)size;
        entry.blocks += (uint32_t)DIVIDE_UP(size, BLOCK_SIZE);
    }
    return entry;
}

static bool add_member(void *context, const struct member *member)
{
    struct volume *volume = context;
    struct archive *archive = volume->state;

    bool is_full = volume->tree->last_id > MOST_SHOWN && !volume->filesystem->is_collection;
    if (is_full) {
        archive->lost_members++;
        return true;
    }

    struct entry entry = describe_member(member);
    entry.place.location = (uint32_t)BUFFER_COUNT(&archive->forks, struct packed_fork);
    buffer_append(&archive->forks, SPAN(member->forks));
    if (!buffer_check(&archive->forks, volume->error))
        return false;

    archive->members++;
    return member_attach(volume, member, &entry);
}

/* The device is the archive's own layer, so it carries the volume's weight. */
static void weigh(struct volume *volume)
{
    const struct archive *archive = volume->state;

    volume->device->weight = archive->forks.capacity + fork_cache_weight(&archive->cache);
}

bool archive_load(struct volume *volume)
{
    struct archive *archive = volume->state;
    struct listing listing = {.visit = add_member, .context = volume};
    assert(volume->device->is_archive);

    volume->size = volume->device->size;
    if (!format_of(volume)->list(device_reader(volume->device), &listing))
        return false;

    archive->lost_members += listing.lost;
    archive->is_cut = listing.is_cut;
    volume->root->broken = archive->lost_members > 0 || archive->is_cut;
    weigh(volume);
    return true;
}

void archive_unload(struct volume *volume)
{
    struct archive *archive = volume->state;

    fork_cache_free(&archive->cache);
    buffer_free(&archive->forks);
    weigh(volume);
}

/* ---- Reading ---- */

static size_t fork_index(const struct node *node, enum fork fork)
{
    return (size_t)node->entry.place.location + fork;
}

/* Whatever is wrong with a member, whoever reads it gets EIO. */
static bool unpack_fork(struct volume *volume, size_t index, struct spool *content)
{
    const struct archive *archive = volume->state;
    assert(index < BUFFER_COUNT(&archive->forks, struct packed_fork));
    const struct packed_fork *packed = &BUFFER_ITEMS(&archive->forks, struct packed_fork)[index];

    if (!archive_unpack(format_of(volume), device_reader(volume->device), packed, content)) {
        volume->error->code = EIO;
        return false;
    }
    if (content->size != packed->size)
        return fail(volume->error, EIO, "this %s is cut short", volume->filesystem->title);
    return true;
}

/* NULL on failure. It is valid until the next call. */
static const struct spool *content_of(struct node *node, enum fork fork)
{
    LOCAL_SPOOL(unpacked);
    struct archive *archive = node->volume->state;
    size_t index = fork_index(node, fork);

    const struct spool *content = fork_cache_find(&archive->cache, index);
    if (content)
        return content;
    if (!unpack_fork(node->volume, index, &unpacked))
        return NULL;

    content = fork_cache_add(&archive->cache, index, &unpacked);
    weigh(node->volume);
    return content;
}

bool archive_read(struct node *node, enum fork fork, uint32_t offset, struct span into)
{
    struct archive *archive = node->volume->state;

    const struct spool *content = content_of(node, fork);
    if (!content)
        return false;

    fork_cache_note_read(&archive->cache, offset, into.size);
    return reader_read(spool_reader(content, node->volume->error), offset, &into);
}

/* ---- The whole ---- */

struct space archive_space(const struct volume *volume)
{
    return (struct space){.unit = BLOCK_SIZE, .total = DIVIDE_UP(volume->size, BLOCK_SIZE)};
}

/* It leaves the cache alone, as nobody is going to read the fork. */
static bool is_sound(struct node *node, enum fork fork)
{
    LOCAL_SPOOL(content);

    return !node->entry.size[fork] || unpack_fork(node->volume, fork_index(node, fork), &content);
}

void archive_check(struct volume *volume, struct scan *scan)
{
    const struct archive *archive = volume->state;

    scan_mark(scan, 0, volume->size / BLOCK_SIZE, USAGE_FILE);
    if (archive->is_cut)
        scan_report(scan, FINDING_BAD_SECTOR, volume->root, "this %s is cut short",
                    volume->filesystem->title);
    if (archive->lost_members)
        scan_report(scan, FINDING_BAD_SECTOR, volume->root,
                    "%u of its records cannot be read, after the first %u", archive->lost_members,
                    archive->members);

    FOR_EACH_NODE (node, volume->root)
        for (enum fork fork = DATA_FORK; fork < FORKS; fork++)
            if (!is_sound(node, fork))
                scan_report(scan, FINDING_BAD_SECTOR, node, "%s", volume->error->message);
}

/* ---- The catalog ---- */

static bool has_finder_types(const struct volume *volume)
{
    return volume->filesystem->types.stored == KNOWN_FINDER_INFO;
}

static void print_prodos_types(const struct node *file, struct buffer *text)
{
    struct metadata metadata = metadata_derive(&file->entry.metadata, KNOWN_PRODOS_TYPE);
    char type[TYPE_TEXT_SIZE];

    prodos_type_format(metadata.prodos_type, type);
    buffer_print(text, "%-4s $%04X", type, metadata.aux_type);
}

static void print_finder_types(const struct node *file, struct buffer *text)
{
    struct metadata metadata = metadata_derive(&file->entry.metadata, KNOWN_FINDER_INFO);
    char type[TYPE_TEXT_SIZE];
    char creator[TYPE_TEXT_SIZE];

    finder_code_format(metadata.finder_info + FINDER_TYPE, type);
    finder_code_format(metadata.finder_info + FINDER_CREATOR, creator);
    buffer_print(text, "%-10s %-10s", type, creator);
}

static void print_catalog_line(const struct node *file, struct buffer *text)
{
    char date[DATE_TEXT_SIZE] = "";
    if (file->entry.metadata.modified != NO_DATE)
        date_format(file->entry.metadata.modified, date);

    if (has_finder_types(file->volume))
        print_finder_types(file, text);
    else
        print_prodos_types(file, text);

    buffer_print(text, "  %-16.16s %9u %9u  ", date, file->entry.size[DATA_FORK],
                 file->entry.size[RESOURCE_FORK]);
    node_path(file, text);
    buffer_append_byte(text, '\n');
}

void archive_catalog(struct node *top, struct buffer *text)
{
    const char *types = has_finder_types(top->volume) ? "Type       Creator   " : "Type Aux  ";

    buffer_print(text, "%s  Modified              Data  Resource  Name\n", types);
    FOR_EACH_NODE (node, top)
        if (!node->is_folder)
            print_catalog_line(node, text);
}
