/* A file: its entry, its forks, and the key block that lists them if it is extended. */
#include "fs/prodos/prodos.h"

/* An extended file's key block. Each half starts with a short entry for one fork. */
enum {
    FORK_ENTRY_SPACING = 0x100,
    FORK_STORAGE = 0x00,
    FORK_KEY = 0x01,
    FORK_BLOCKS = 0x03,
    FORK_EOF = 0x05,

    /* An entry for each half of the Finder information, in either order. */
    FINDER_ENTRIES = 0x08,
    FINDER_ENTRY_COUNT = 2,
    FINDER_ENTRY_SIZE = 18,
    FINDER_ENTRY_LENGTH = 0,
    FINDER_ENTRY_KIND = 1, /* which half, from 1 */
    FINDER_ENTRY_DATA = 2,
    FINDER_HALF = FINDER_INFO_SIZE / 2,
};

/* ---- Loading and saving ---- */

static uint32_t key_of(const struct prodos_file *file)
{
    return get_le16(SPAN(file->entry), ENTRY_KEY);
}

static struct span fork_entry(const struct prodos_file *file, size_t fork)
{
    return span_slice(SPAN(file->key_block), fork * FORK_ENTRY_SPACING, FORK_ENTRY_SPACING);
}

static void load_only_fork(struct prodos_file *file)
{
    struct span entry = SPAN(file->entry);

    file->forks[DATA_FORK] = (struct prodos_fork){
        .storage = storage_of(entry),
        .key = get_le16(entry, ENTRY_KEY),
        .blocks = get_le16(entry, ENTRY_BLOCKS),
        .eof = get_le24(entry, ENTRY_EOF),
    };
    file->fork_count = 1;
}

/* A key block that cannot be read leaves the file with no forks. */
static void load_both_forks(struct prodos_file *file)
{
    if (!prodos_read_block(file->volume, key_of(file), SPAN(file->key_block)))
        return;

    for (size_t i = 0; i < FORKS; i++) {
        struct span half = fork_entry(file, i);
        file->forks[i] = (struct prodos_fork){
            .storage = get_u8(half, FORK_STORAGE),
            .key = get_le16(half, FORK_KEY),
            .blocks = get_le16(half, FORK_BLOCKS),
            .eof = get_le24(half, FORK_EOF),
        };
    }
    file->fork_count = FORKS;
}

void prodos_file_load_forks(struct prodos_file *file)
{
    unsigned storage = storage_of(SPAN(file->entry));

    if (is_fork_storage(storage))
        load_only_fork(file);
    else if (storage == EXTENDED)
        load_both_forks(file);
}

bool prodos_file_load(const struct node *node, struct prodos_file *file)
{
    *file = (struct prodos_file){.volume = node->volume, .location = node->entry.place.location};
    if (!device_read(file->volume->device, file->location, SPAN(file->entry)))
        return false;

    prodos_file_load_forks(file);
    return true;
}

static void put_only_fork(struct prodos_file *file)
{
    struct span entry = SPAN(file->entry);
    const struct prodos_fork *fork = &file->forks[DATA_FORK];

    set_storage(entry, fork->storage);
    put_le16(entry, ENTRY_KEY, fork->key);
    put_le16(entry, ENTRY_BLOCKS, fork->blocks);
    put_le24(entry, ENTRY_EOF, fork->eof);
}

static void put_both_forks(struct prodos_file *file)
{
    for (size_t i = 0; i < FORKS; i++) {
        struct span half = fork_entry(file, i);
        const struct prodos_fork *fork = &file->forks[i];

        put_u8(half, FORK_STORAGE, fork->storage);
        put_le16(half, FORK_KEY, fork->key);
        put_le16(half, FORK_BLOCKS, fork->blocks);
        put_le24(half, FORK_EOF, fork->eof);
    }
    put_le16(SPAN(file->entry), ENTRY_BLOCKS, extended_blocks(file));
}

bool prodos_file_save(struct prodos_file *file)
{
    if (is_extended(file)) {
        put_both_forks(file);
        if (!prodos_write_block(file->volume, key_of(file), SPAN(file->key_block)))
            return false;
    } else if (file->fork_count) {
        put_only_fork(file);
    }

    return device_write(file->volume->device, file->location, SPAN(file->entry));
}

bool prodos_file_free(struct prodos_file *file)
{
    for (size_t i = 0; i < file->fork_count; i++)
        if (!prodos_fork_delete(file->volume, &file->forks[i]))
            return false;

    if (is_extended(file))
        prodos_set_free(file->volume, key_of(file), true);
    return true;
}

void prodos_file_mark_changed(struct prodos_file *file)
{
    file->entry[ENTRY_ACCESS] |= ACCESS_NEEDS_BACKUP;
}

bool prodos_file_may_be_sparse(const struct prodos_file *file)
{
    if (file->volume->options->no_sparse)
        return false;

    /* Boot loaders read these two files themselves, and may not expect holes. */
    struct span name = stored_name(SPAN(file->entry));
    return !span_equal(name, SPAN_OF_TEXT("PRODOS")) &&
           !span_equal(name, SPAN_OF_TEXT("SOS.KERNEL"));
}

/* ---- Finder information ---- */

static struct span finder_entry(const struct prodos_file *file, size_t index)
{
    return span_slice(SPAN(file->key_block), FINDER_ENTRIES + index * FINDER_ENTRY_SIZE,
                      FINDER_ENTRY_SIZE);
}

/* Fills in those halves of `info` that the key block has. */
static void get_finder_info(const struct prodos_file *file, struct span info)
{
    for (size_t i = 0; i < FINDER_ENTRY_COUNT; i++) {
        struct span half = finder_entry(file, i);
        size_t kind = get_u8(half, FINDER_ENTRY_KIND);
        bool is_known_kind = kind >= 1 && kind <= FINDER_ENTRY_COUNT;

        if (is_known_kind && get_u8(half, FINDER_ENTRY_LENGTH) == FINDER_ENTRY_SIZE)
            span_put(info, (kind - 1) * FINDER_HALF, span_from(half, FINDER_ENTRY_DATA));
    }
}

void prodos_file_put_finder_info(struct prodos_file *file, struct span info)
{
    for (size_t i = 0; i < FINDER_ENTRY_COUNT; i++) {
        struct span half = finder_entry(file, i);
        if (span_is_zero(info)) {
            span_clear(half);
            continue;
        }

        put_u8(half, FINDER_ENTRY_LENGTH, FINDER_ENTRY_SIZE);
        put_u8(half, FINDER_ENTRY_KIND, i + 1);
        span_put(half, FINDER_ENTRY_DATA, span_slice(info, i * FINDER_HALF, FINDER_HALF));
    }
}

struct metadata prodos_file_metadata(const struct prodos_file *file)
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

    if (is_extended(file))
        get_finder_info(file, SPAN(metadata.finder_info));
    if (!span_is_zero(SPAN(metadata.finder_info)))
        metadata.known |= KNOWN_FINDER_INFO;
    return metadata;
}

/* ---- From plain to extended, and back ---- */

bool prodos_file_extend(struct prodos_file *file)
{
    if (is_extended(file))
        return true;

    uint32_t key;
    if (!prodos_allocate(file->volume, &key))
        return false;

    file->forks[RESOURCE_FORK] = (struct prodos_fork){.storage = SEEDLING};
    if (!prodos_fork_fill(file->volume, &file->forks[RESOURCE_FORK], true))
        return false;

    struct span entry = SPAN(file->entry);
    file->fork_count = FORKS;
    set_storage(entry, EXTENDED);
    put_le16(entry, ENTRY_KEY, key);
    put_le24(entry, ENTRY_EOF, BLOCK_SIZE);
    return true;
}

/* ProDOS 8 cannot open an extended file, so none stays extended without need. */
bool prodos_file_simplify(struct prodos_file *file)
{
    if (!is_extended(file) || file->forks[RESOURCE_FORK].eof > 0)
        return true;

    struct metadata metadata = prodos_file_metadata(file);
    if (!metadata_finder_info_is_redundant(&metadata))
        return true;

    prodos_set_free(file->volume, key_of(file), true);
    file->fork_count = 1;
    return prodos_fork_free(file->volume, &file->forks[RESOURCE_FORK]);
}

/* ---- Its bytes ---- */

static bool load_to_read(const struct node *node, enum fork fork, struct prodos_file *file)
{
    if (!prodos_file_load(node, file))
        return false;

    unsigned storage = file->forks[fork].storage;
    if (!is_fork_storage(storage))
        return fail(file->volume->error, EIO, "its fork has the unknown storage type %u", storage);
    return true;
}

bool prodos_read(struct node *node, enum fork fork, uint32_t offset, struct span into)
{
    struct prodos_file file;
    if (!load_to_read(node, fork, &file))
        return false;
    return prodos_fork_read(file.volume, &file.forks[fork], offset, into);
}

bool prodos_seek(struct node *node, enum fork fork, bool hole, uint32_t *offset)
{
    struct prodos_file file;
    if (!load_to_read(node, fork, &file))
        return false;
    return prodos_fork_seek(file.volume, &file.forks[fork], hole, offset);
}

/* Loads a file, and makes sure that it has the fork. */
static bool load_to_change(const struct node *node, enum fork fork, struct prodos_file *file)
{
    if (!prodos_file_load(node, file))
        return false;

    if (!tree_says_is_arriving(node->volume->tree, node))
        prodos_file_mark_changed(file);
    return fork == RESOURCE_FORK ? prodos_file_extend(file) : true;
}

bool prodos_write(struct node *node, enum fork fork, uint32_t offset, struct span bytes)
{
    struct prodos_file file;
    if (!load_to_change(node, fork, &file))
        return false;

    bool sparse = prodos_file_may_be_sparse(&file);
    if (!prodos_fork_write(file.volume, &file.forks[fork], offset, bytes, sparse))
        return false;

    return prodos_file_save(&file);
}

bool prodos_resize(struct node *node, enum fork fork, uint32_t size)
{
    struct prodos_file file;
    if (!load_to_change(node, fork, &file))
        return false;

    bool sparse = prodos_file_may_be_sparse(&file);
    if (!prodos_fork_resize(file.volume, &file.forks[fork], size, sparse))
        return false;
    if (fork == RESOURCE_FORK && !prodos_file_simplify(&file))
        return false;

    return prodos_file_save(&file);
}
