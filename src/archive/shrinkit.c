/* A ShrinkIt archive of files, as a volume that can only be read. A node's place is its record. */
#include "archive/archive.h"
#include "block/container/nufx.h"
#include "volume/metadata/type_names.h"
#include "volume/scan/scan.h"

enum { MOST_NODES = 100000, KEPT_FORKS = 4, PRODOS_ARCHIVE = 0xE0, AUX_BLOCK_IMAGE = 0x0130 };

/* A fork can only be expanded whole, so the last few are kept. */
struct archive {
    struct kept_fork {
        uint32_t record;
        enum fork fork;
        struct buffer bytes;
    } kept[KEPT_FORKS];
    size_t next_kept;
    uint32_t records, lost_records;
};

static const struct nufx_thread *thread_of(const struct nufx_record *record, enum fork fork)
{
    if (fork == RESOURCE_FORK)
        return &record->threads[NUFX_RESOURCE];
    return &record->threads[record->threads[NUFX_DISK].offset ? NUFX_DISK : NUFX_DATA];
}

/* ---- Loading ---- */

/* An archive from a Macintosh has a type and a creator in place of ProDOS's two. */
static void describe_types(const struct nufx_record *record, struct metadata *metadata)
{
    bool is_disk = record->threads[NUFX_DISK].offset;
    struct span info = SPAN(metadata->finder_info);
    if (record->type > UINT8_MAX && !is_disk) {
        put_be32(info, FINDER_TYPE, record->type);
        put_be32(info, FINDER_CREATOR, record->aux_type);
        metadata->known |= KNOWN_FINDER_INFO;
        return;
    }
    metadata->known |= KNOWN_PRODOS_TYPE;
    metadata->prodos_type = is_disk ? PRODOS_ARCHIVE : (uint8_t)record->type;
    metadata->aux_type = is_disk ? AUX_BLOCK_IMAGE : (uint16_t)record->aux_type;
    if (record->has_finder_info)
        span_put(info, 0, SPAN(record->finder_info));
    if (metadata_finder_info_is_redundant(metadata))
        span_clear(info);
    else
        metadata->known |= KNOWN_FINDER_INFO;
}

static struct entry describe_record(const struct nufx_record *record)
{
    struct entry entry = {.metadata = {.known = KNOWN_CREATED | KNOWN_MODIFIED,
                                       .created = record->created,
                                       .modified = record->modified}};
    if (record->is_folder)
        return entry;
    entry.metadata.known |= KNOWN_ACCESS;
    entry.metadata.access = record->access;
    entry.metadata = metadata_derive(&entry.metadata, KNOWN_LOCK);
    describe_types(record, &entry.metadata);
    for (enum fork fork = DATA_FORK; fork < FORKS; fork++) {
        entry.size[fork] = (uint32_t)MIN(thread_of(record, fork)->size, UINT32_MAX);
        entry.blocks += (uint32_t)DIVIDE_UP((uint64_t)entry.size[fork], BLOCK_SIZE);
    }
    return entry;
}

static struct node *add_node(struct node *folder, struct span name, struct entry entry,
                             bool is_folder)
{
    struct tree *tree = folder->volume->tree;
    struct disk_name stored = name_of(name);
    char spelling[SPELLING_SIZE];
    name_spell(name_span(&stored), spelling);
    struct node *node = is_folder ? tree_find(tree, folder, spelling) : NULL;
    if (node && node->is_folder)
        return node;
    if (!(node = tree_new_node(tree, folder->volume)))
        return NULL;
    node->is_folder = is_folder;
    node->entry = entry;
    node->entry.place.position = (uint32_t)node_child_count(folder);
    bool ok = tree_attach_as(tree, node, folder, spelling);
    node->twin = false; /* an archive may hold a name twice */
    return ok ? node : NULL;
}

/* Some archivers set the high bit of each character. */
static struct span path_of(struct nufx_record *record)
{
    struct span path = span_of(record->path, record->path_size);
    bool is_high = true;
    for (size_t i = 0; i < path.size; i++)
        is_high &= path.data[i] >= 0xA0 || path.data[i] == record->separator;
    for (size_t i = 0; is_high && path.size > 1 && i < path.size; i++)
        path.data[i] &= 0x7F;
    while (path.size && path.data[path.size - 1] == record->separator)
        path.size--;
    return path.size ? path : SPAN_OF_TEXT("UNKNOWN");
}

static bool add_record(struct volume *volume, struct nufx_record *record, uint64_t offset)
{
    const struct entry implied = {.metadata = {.created = NO_DATE, .modified = record->modified}};
    struct node *folder = volume->root;
    struct span rest = path_of(record);
    for (unsigned depth = 1; folder && record->separator && depth < DEEPEST_FOLDER; depth++) {
        const uint8_t *end = memchr(rest.data, record->separator, rest.size);
        if (!end)
            break;
        size_t length = (size_t)(end - rest.data);
        if (length)
            folder = add_node(folder, span_slice(rest, 0, length), implied, true);
        rest = span_from(rest, length + 1);
    }
    struct entry entry = describe_record(record);
    entry.place.location = (uint32_t)offset;
    return folder && add_node(folder, rest, entry, record->is_folder);
}

static bool archive_load(struct volume *volume)
{
    struct archive *archive = volume->state;
    struct reader bytes = device_reader(volume->device);
    struct nufx_record record;
    uint64_t offset;
    uint32_t count;
    volume->size = volume->device->size;
    if (!nufx_begin(bytes, &offset, &count))
        return false;
    for (; archive->records < count; archive->records++, offset = record.end) {
        if (offset > UINT32_MAX || volume->tree->last_id > MOST_NODES ||
            !nufx_read_record(bytes, offset, &record))
            break;
        if (!add_record(volume, &record, offset))
            return false;
    }
    archive->lost_records = count - archive->records;
    volume->root->broken = archive->lost_records > 0;
    return true;
}

static void archive_unload(struct volume *volume)
{
    struct archive *archive = volume->state;
    for (size_t i = 0; i < KEPT_FORKS; i++)
        buffer_free(&archive->kept[i].bytes);
}

/* ---- Reading ---- */

static bool expand(struct node *node, enum fork fork, struct buffer *content)
{
    struct reader bytes = device_reader(node->volume->device);
    struct nufx_record record;
    return nufx_read_record(bytes, node->entry.place.location, &record) &&
           nufx_expand(bytes, thread_of(&record, fork), content) &&
           (content->size == node->entry.size[fork] ||
            fail(bytes.error, EIO, "this ShrinkIt archive is cut short"));
}

static const struct buffer *expanded(struct node *node, enum fork fork)
{
    struct archive *archive = node->volume->state;
    uint32_t record = node->entry.place.location;
    for (size_t i = 0; i < KEPT_FORKS; i++)
        if (archive->kept[i].record == record && archive->kept[i].fork == fork)
            return &archive->kept[i].bytes;
    struct kept_fork *kept = &archive->kept[archive->next_kept++ % KEPT_FORKS];
    struct device *device = node->volume->device;
    device->weight -= kept->bytes.capacity;
    buffer_free(&kept->bytes);
    *kept = (struct kept_fork){.fork = fork};
    if (!expand(node, fork, &kept->bytes)) {
        buffer_free(&kept->bytes);
        node->volume->error->code = EIO;
        return NULL;
    }
    kept->record = record;
    device->weight += kept->bytes.capacity;
    return &kept->bytes;
}

static bool archive_read(struct node *node, enum fork fork, uint32_t offset, struct span into)
{
    const struct buffer *bytes = expanded(node, fork);
    if (bytes)
        span_put(into, 0, span_from(buffer_span(bytes), offset));
    return bytes;
}

/* ---- The whole ---- */

static struct space archive_space(const struct volume *volume)
{
    return (struct space){.unit = BLOCK_SIZE, .total = DIVIDE_UP(volume->size, BLOCK_SIZE)};
}

static void archive_check(struct volume *volume, struct scan *scan)
{
    const struct archive *archive = volume->state;
    scan_mark(scan, 0, volume->size / BLOCK_SIZE, USAGE_FILE);
    if (archive->lost_records)
        scan_report(scan, FINDING_BAD_SECTOR, volume->root,
                    "%u of its records cannot be read, after the first %u", archive->lost_records,
                    archive->records);
    FOR_EACH_NODE (node, volume->root)
        for (enum fork fork = DATA_FORK; fork < FORKS; fork++)
            if (node->entry.size[fork] && !expanded(node, fork))
                scan_report(scan, FINDING_BAD_SECTOR, node, "%s", volume->error->message);
}

static void archive_catalog(struct node *top, struct buffer *text)
{
    buffer_print(text, "Type Aux    Modified              Data  Resource  Name\n");
    FOR_EACH_NODE (node, top) {
        struct metadata metadata = metadata_derive(&node->entry.metadata, KNOWN_PRODOS_TYPE);
        char type[TYPE_TEXT_SIZE];
        char date[DATE_TEXT_SIZE] = "";
        if (node->is_folder)
            continue;
        prodos_type_format(metadata.prodos_type, type);
        if (metadata.modified != NO_DATE)
            date_format(metadata.modified, date);
        buffer_print(text, "%-4s $%04X  %-16.16s %9u %9u  ", type, metadata.aux_type, date,
                     node->entry.size[DATA_FORK], node->entry.size[RESOURCE_FORK]);
        node_path(node, text);
        buffer_append_byte(text, '\n');
    }
}

/* A # in a name is rare, and then NAME#062000 finds a file, as it does on ProDOS. */
static bool allows(uint8_t byte, size_t index)
{
    (void)index;
    return byte != '#';
}

const struct filesystem shrinkit_filesystem = {
    .id = "shrinkit",
    .title = "ShrinkIt archive",
    .file_names = {.limit = HOST_NAME_LIMIT,
                   .allows = allows,
                   .text = "an archive takes no new files"},
    .types = {.stored = KNOWN_PRODOS_TYPE,
              .parse = type_parse_prodos,
              .advice = "give a ProDOS type",
              .text_ending = ".txt"},
    .has_folders = true,
    .has_forks = true,
    .largest_fork = UINT32_MAX,
    .state_size = sizeof(struct archive),
    .fold = fold_ascii,
    .load = archive_load,
    .unload = archive_unload,
    .space = archive_space,
    .read = archive_read,
    .check = archive_check,
    .catalog = archive_catalog,
};
