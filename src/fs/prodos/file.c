#include "fs/prodos/prodos.h"

/* An extended file's key block. Each half starts with a short entry for one fork. */
enum {
    FORK_ENTRY_SPACING = 0x100,
    FORK_STORAGE = 0x00,
    FORK_KEY = 0x01,
    FORK_BLOCKS = 0x03,
    FORK_EOF = 0x05,

    FINDER_ENTRIES = 0x08, /* two, for the halves of the Finder information, in either order */
    FINDER_ENTRY_SIZE = 18,
    FINDER_ENTRY_KIND = 1,
    FINDER_ENTRY_DATA = 2,
    FINDER_HALF = FINDER_INFO_SIZE / 2,
};

static bool is_extended(const struct prodos_file *file)
{
    return file->fork_count == FORKS;
}

static struct span fork_entry(const struct prodos_file *file, size_t fork)
{
    return span_slice(SPAN(file->key_block), fork * FORK_ENTRY_SPACING, FORK_ENTRY_SPACING);
}

bool prodos_file_load(const struct node *node, struct prodos_file *file)
{
    *file = (struct prodos_file){.volume = node->volume, .location = node->entry.place.location};
    struct span entry = SPAN(file->entry);
    if (!device_read(file->volume->device, file->location, entry))
        return false;
    if (is_fork_storage(storage_of(entry))) {
        file->forks[DATA_FORK] =
            (struct prodos_fork){storage_of(entry), get_le16(entry, ENTRY_KEY),
                                 get_le16(entry, ENTRY_BLOCKS), get_le24(entry, ENTRY_EOF)};
        file->fork_count = 1;
    } else if (storage_of(entry) == EXTENDED &&
               prodos_read_block(file->volume, get_le16(entry, ENTRY_KEY), SPAN(file->key_block))) {
        for (size_t i = 0; i < FORKS; i++) {
            struct span half = fork_entry(file, i);
            file->forks[i] =
                (struct prodos_fork){get_u8(half, FORK_STORAGE), get_le16(half, FORK_KEY),
                                     get_le16(half, FORK_BLOCKS), get_le24(half, FORK_EOF)};
        }
        file->fork_count = FORKS;
    }
    return true;
}

bool prodos_file_save(struct prodos_file *file)
{
    struct span entry = SPAN(file->entry);
    const struct prodos_fork *forks = file->forks;
    if (is_extended(file)) {
        for (size_t i = 0; i < FORKS; i++) {
            struct span half = fork_entry(file, i);
            put_u8(half, FORK_STORAGE, forks[i].storage);
            put_le16(half, FORK_KEY, forks[i].key);
            put_le16(half, FORK_BLOCKS, forks[i].blocks);
            put_le24(half, FORK_EOF, forks[i].eof);
        }
        put_le16(entry, ENTRY_BLOCKS, 1 + forks[DATA_FORK].blocks + forks[RESOURCE_FORK].blocks);
        if (!prodos_write_block(file->volume, get_le16(entry, ENTRY_KEY), SPAN(file->key_block)))
            return false;
    } else if (file->fork_count) {
        set_storage(entry, forks->storage);
        put_le16(entry, ENTRY_KEY, forks->key);
        put_le16(entry, ENTRY_BLOCKS, forks->blocks);
        put_le24(entry, ENTRY_EOF, forks->eof);
    }
    return device_write(file->volume->device, file->location, entry);
}

bool prodos_file_free(struct prodos_file *file)
{
    for (size_t i = 0; i < file->fork_count; i++)
        if (!prodos_fork_free(file->volume, &file->forks[i]))
            return false;
    if (is_extended(file))
        prodos_set_free(file->volume, get_le16(SPAN(file->entry), ENTRY_KEY), true);
    return true;
}

void prodos_file_mark_changed(struct prodos_file *file)
{
    file->entry[ENTRY_ACCESS] |= ACCESS_NEEDS_BACKUP;
}

/* Boot loaders read these two files themselves, and may not expect holes. */
bool prodos_file_may_be_sparse(const struct prodos_file *file)
{
    struct span name = stored_name(SPAN(file->entry));
    return !file->volume->options->no_sparse && !span_equal(name, SPAN_OF_TEXT("PRODOS")) &&
           !span_equal(name, SPAN_OF_TEXT("SOS.KERNEL"));
}

static struct span finder_entry(const struct prodos_file *file, size_t index)
{
    return span_slice(SPAN(file->key_block), FINDER_ENTRIES + index * FINDER_ENTRY_SIZE,
                      FINDER_ENTRY_SIZE);
}

static struct metadata metadata_of(const struct prodos_file *file)
{
    struct span entry = SPAN(file->entry);
    struct metadata metadata = {
        .known = KNOWN_PRODOS_TYPE | KNOWN_ACCESS | KNOWN_LOCK | KNOWN_CREATED | KNOWN_MODIFIED,
        .prodos_type = get_u8(entry, ENTRY_TYPE),
        .aux_type = get_le16(entry, ENTRY_AUX_TYPE),
        .access = get_u8(entry, ENTRY_ACCESS),
        .locked = !(get_u8(entry, ENTRY_ACCESS) & ACCESS_WRITABLE),
        .created = prodos_get_date(entry, ENTRY_CREATED),
        .modified = prodos_get_date(entry, ENTRY_MODIFIED),
    };
    for (size_t i = 0; is_extended(file) && i < 2; i++) {
        struct span half = finder_entry(file, i);
        size_t kind = get_u8(half, FINDER_ENTRY_KIND);
        if (get_u8(half, 0) == FINDER_ENTRY_SIZE && (kind == 1 || kind == 2))
            span_put(SPAN(metadata.finder_info), (kind - 1) * FINDER_HALF,
                     span_from(half, FINDER_ENTRY_DATA));
    }
    if (!span_is_zero(SPAN(metadata.finder_info)))
        metadata.known |= KNOWN_FINDER_INFO;
    return metadata;
}

static void put_finder_info(struct prodos_file *file, struct span info)
{
    for (size_t i = 0; i < 2; i++) {
        struct span half = finder_entry(file, i);
        put_u8(half, 0, span_is_zero(info) ? 0 : FINDER_ENTRY_SIZE);
        put_u8(half, FINDER_ENTRY_KIND, span_is_zero(info) ? 0 : i + 1);
        span_put(half, FINDER_ENTRY_DATA, span_slice(info, i * FINDER_HALF, FINDER_HALF));
    }
}

/* A fork whose half of the key block was wiped would pass for an empty one. It is shown with the
 * blocks that the entry still counts, so that reading it fails. */
static void describe_wiped_forks(struct node *node, const struct prodos_file *file)
{
    uint32_t listed = 1 + file->forks[DATA_FORK].blocks + file->forks[RESOURCE_FORK].blocks;
    if (!is_extended(file) || listed >= node->entry.blocks)
        return;

    for (size_t i = 0; i < FORKS; i++)
        if (!is_fork_storage(file->forks[i].storage) && !file->forks[i].eof)
            node->entry.size[i] = (node->entry.blocks - listed) * BLOCK_SIZE;
}

bool prodos_describe(struct node *node, struct disk_name *name)
{
    struct prodos_file file;
    if (!prodos_file_load(node, &file))
        return false;
    struct span entry = SPAN(file.entry);
    unsigned storage = storage_of(entry);
    *name = prodos_shown_name(entry);
    node->misnamed = !prodos_name_is_legal(entry);
    node->is_folder = storage == SUBDIRECTORY || storage == PASCAL_AREA;
    if (!node->is_folder)
        node->broken = !file.fork_count;
    node->entry.metadata = metadata_of(&file);
    node->entry.storage_type = (uint8_t)storage;
    node->entry.blocks = get_le16(entry, ENTRY_BLOCKS);
    node->entry.size[DATA_FORK] =
        is_extended(&file) ? file.forks[DATA_FORK].eof : get_le24(entry, ENTRY_EOF);
    node->entry.size[RESOURCE_FORK] = file.forks[RESOURCE_FORK].eof;
    describe_wiped_forks(node, &file);
    if (storage == PASCAL_AREA)
        node->entry.metadata.locked = false; /* its access byte is 0, but its volumes are open */
    return true;
}

static bool load_fork(const struct node *node, enum fork fork, struct prodos_file *file)
{
    return prodos_file_load(node, file) &&
           (is_fork_storage(file->forks[fork].storage) ||
            fail(file->volume->error, EIO, "its fork has the unknown storage type %u",
                 file->forks[fork].storage));
}

bool prodos_read(struct node *node, enum fork fork, uint32_t offset, struct span into)
{
    struct prodos_file file;
    return load_fork(node, fork, &file) &&
           prodos_fork_read(file.volume, &file.forks[fork], offset, into);
}

bool prodos_seek(struct node *node, enum fork fork, bool hole, uint32_t *offset)
{
    struct prodos_file file;
    return load_fork(node, fork, &file) &&
           prodos_fork_seek(file.volume, &file.forks[fork], hole, offset);
}

static bool extend(struct prodos_file *file)
{
    struct span entry = SPAN(file->entry);
    uint32_t key;
    if (is_extended(file))
        return true;
    file->forks[RESOURCE_FORK] = (struct prodos_fork){.storage = SEEDLING};
    if (!prodos_allocate(file->volume, &key) ||
        !prodos_fork_fill(file->volume, &file->forks[RESOURCE_FORK], true))
        return false;
    file->fork_count = FORKS;
    set_storage(entry, EXTENDED);
    put_le16(entry, ENTRY_KEY, key);
    put_le24(entry, ENTRY_EOF, BLOCK_SIZE);
    return true;
}

/* ProDOS 8 cannot open an extended file, so none stays extended without need. */
static bool simplify(struct prodos_file *file)
{
    struct metadata metadata = metadata_of(file);
    if (!is_extended(file) || file->forks[RESOURCE_FORK].eof ||
        !metadata_finder_info_is_redundant(&metadata))
        return true;
    prodos_set_free(file->volume, get_le16(SPAN(file->entry), ENTRY_KEY), true);
    file->fork_count = 1;
    return prodos_fork_free(file->volume, &file->forks[RESOURCE_FORK]);
}

static bool load_to_change(const struct node *node, enum fork fork, struct prodos_file *file)
{
    if (!prodos_file_load(node, file))
        return false;
    if (!tree_says_is_arriving(node->volume->tree, node))
        prodos_file_mark_changed(file);
    return fork == DATA_FORK || extend(file);
}

bool prodos_write(struct node *node, enum fork fork, uint32_t offset, struct span bytes)
{
    struct prodos_file file;
    return load_to_change(node, fork, &file) &&
           prodos_fork_write(file.volume, &file.forks[fork], offset, bytes,
                             prodos_file_may_be_sparse(&file)) &&
           prodos_file_save(&file);
}

bool prodos_resize(struct node *node, enum fork fork, uint32_t size)
{
    struct prodos_file file;
    return load_to_change(node, fork, &file) &&
           prodos_fork_resize(file.volume, &file.forks[fork], size,
                              prodos_file_may_be_sparse(&file)) &&
           (fork == DATA_FORK || simplify(&file)) && prodos_file_save(&file);
}

static void put_type(struct prodos_file *file, const struct metadata *wanted, unsigned spaces)
{
    struct span entry = SPAN(file->entry);
    struct disk_name before = prodos_shown_name(entry);
    for (size_t i = 0; i < before.length; i++)
        before.bytes[i] = spaces >> i & 1 ? ' ' : before.bytes[i];
    put_u8(entry, ENTRY_TYPE, wanted->prodos_type);
    put_le16(entry, ENTRY_AUX_TYPE, wanted->aux_type);
    /* An AppleWorks aux type holds the name's case, which must not change with it. */
    struct disk_name after = prodos_shown_name(entry);
    bool has_flags = get_le16(entry, ENTRY_CASE) >> 15;
    if (prodos_name_is_legal(entry) &&
        (has_flags || !span_equal(name_span(&before), name_span(&after))))
        prodos_put_name(entry, name_span(&before), !has_flags && file->volume->options->uppercase);
}

static bool update_types(struct prodos_file *file, const struct metadata *old,
                         const struct metadata *change, unsigned spaces)
{
    struct metadata wanted = *old;
    metadata_merge(&wanted, change, KNOWN_PRODOS_TYPE | KNOWN_FINDER_INFO);
    bool retyped = wanted.prodos_type != old->prodos_type || wanted.aux_type != old->aux_type;
    if (retyped)
        put_type(file, &wanted, spaces);
    if (!file->fork_count)
        return true;

    /* Finder information that only repeated the old type must not contradict the new one. */
    if (retyped && !(change->known & KNOWN_FINDER_INFO) && old->known & KNOWN_FINDER_INFO &&
        metadata_finder_info_is_redundant(old)) {
        wanted.known &= ~(unsigned)KNOWN_FINDER_INFO;
        wanted = metadata_derive(&wanted, KNOWN_FINDER_INFO);
    }
    if (span_equal(SPAN(wanted.finder_info), SPAN(old->finder_info)))
        return true;
    if (!metadata_finder_info_is_redundant(&wanted) && !extend(file))
        return false;
    put_finder_info(file, SPAN(wanted.finder_info));
    return simplify(file);
}

bool prodos_update(struct node *node, const struct metadata *given)
{
    struct prodos_file file;
    if (!prodos_file_load(node, &file))
        return false;
    struct span entry = SPAN(file.entry);
    struct metadata old = metadata_of(&file);
    struct metadata change = node->is_folder ? *given : metadata_derive(given, KNOWN_PRODOS_TYPE);
    if (node->is_folder)
        change.prodos_type = old.prodos_type;

    if (change.known & KNOWN_ACCESS)
        put_u8(entry, ENTRY_ACCESS, change.access);
    else if (change.known & KNOWN_LOCK && change.locked != old.locked)
        put_u8(entry, ENTRY_ACCESS,
               change.locked ? old.access & ~(unsigned)ACCESS_UNLOCKED
                             : old.access | ACCESS_UNLOCKED);
    if (change.known & KNOWN_CREATED)
        prodos_put_date(entry, ENTRY_CREATED, change.created);
    if (change.known & KNOWN_MODIFIED)
        prodos_put_date(entry, ENTRY_MODIFIED, change.modified);
    return update_types(&file, &old, &change, node->entry.place.spaces) && prodos_file_save(&file);
}
