/* Entries vary in length, never cross a block, and are packed at the front of each. */
#include "fs/mfs/mfs.h"

bool mfs_load_entry(const struct node *node, struct mfs_entry *entry)
{
    return device_read(node->volume->device, node->entry.place.location, SPAN(entry->bytes));
}

bool mfs_save_entry(const struct node *node, const struct mfs_entry *entry)
{
    return device_write(node->volume->device, node->entry.place.location, SPAN(entry->bytes));
}

/* Entries start at even offsets. */
static size_t size_with_name(size_t length)
{
    return DIVIDE_UP(ENTRY_FIXED_SIZE + length, 2) * 2;
}

/* The size of the entry at `at` in a directory block, or 0 where the entries end. */
static size_t entry_size(struct span block, size_t at)
{
    if (!span_holds(block, at, ENTRY_FIXED_SIZE) || !(get_u8(block, at + ENTRY_FLAGS) & FLAG_USED))
        return 0;
    return MIN(size_with_name(get_u8(block, at + ENTRY_NAME)), block.size - at);
}

static size_t used_size(struct span block)
{
    size_t at = 0;
    while (entry_size(block, at))
        at += entry_size(block, at);
    return at;
}

/* Whether the block map ends more chains than the directory starts. */
static bool has_orphans(const struct volume *volume)
{
    const struct mfs *mfs = mfs_of(volume);
    size_t chains = 0;
    for (uint32_t unit = FIRST_UNIT; mfs_is_unit(mfs, unit); unit++)
        if (mfs_get_link(mfs, unit) == LINK_END)
            chains++;

    size_t forks = 0;
    for (size_t i = 0; i < node_child_count(volume->root); i++) {
        struct mfs_entry entry;
        if (!mfs_load_entry(node_child(volume->root, i), &entry))
            continue;
        for (size_t fork = 0; fork < FORKS; fork++)
            if (mfs_is_unit(mfs, get_be16(mfs_fork_fields(&entry, fork), FORK_FIRST_UNIT)))
                forks++;
    }
    return chains > forks;
}

/* A count of files that is too high proves nothing alone. The header must be up to date in its
 * other count, and the files must have left their chains behind. */
static bool has_lost_entries(const struct volume *volume, bool is_all_read)
{
    const struct mfs *mfs = mfs_of(volume);
    if (get_be16(mfs_header(mfs), HEADER_FILE_COUNT) <= node_child_count(volume->root))
        return false;
    if (!is_all_read)
        return true;
    return mfs_free_count_is_right(mfs) && has_orphans(volume);
}

bool mfs_load_directory(struct volume *volume)
{
    const struct mfs *mfs = mfs_of(volume);
    bool is_all_read = true;
    for (uint32_t i = 0; i < mfs->directory_blocks; i++) {
        uint8_t block[BLOCK_SIZE];
        uint32_t start = (mfs->directory_start + i) * BLOCK_SIZE;
        if (!device_read(volume->device, start, SPAN(block))) {
            is_all_read = false;
            continue; /* the check reports it */
        }
        for (size_t at = 0; entry_size(SPAN(block), at); at += entry_size(SPAN(block), at))
            if (!volume_add_node(volume->root, (struct place){.location = start + (uint32_t)at}))
                return false;
    }

    volume->root->broken = has_lost_entries(volume, is_all_read);
    return true;
}

static struct metadata metadata_of(struct span entry)
{
    struct metadata metadata = {.known = KNOWN_LOCK | KNOWN_CREATED | KNOWN_MODIFIED,
                                .locked = get_u8(entry, ENTRY_FLAGS) & FLAG_LOCKED,
                                .created = date_from_mac(get_be32(entry, ENTRY_CREATED)),
                                .modified = date_from_mac(get_be32(entry, ENTRY_MODIFIED))};

    struct span info = span_slice(entry, ENTRY_FINDER_INFO, FINDER_INFO_KEPT);
    span_put(SPAN(metadata.finder_info), 0, info);
    if (!span_is_zero(info))
        metadata.known |= KNOWN_FINDER_INFO;
    return metadata;
}

bool mfs_describe(struct node *node, struct disk_name *name)
{
    uint8_t bytes[BLOCK_SIZE];
    uint32_t location = node->entry.place.location;
    struct span entry = span_from(SPAN(bytes), location % BLOCK_SIZE);
    if (!device_read(node->volume->device, location, entry))
        return false;

    *name = name_of(get_counted(entry, ENTRY_NAME, UINT8_MAX));
    node->misnamed = name->length == 0 || name->length != get_u8(entry, ENTRY_NAME);
    node->entry.metadata = metadata_of(entry);
    node->entry.place.position = location;

    /* No fork can be longer than the volume, whatever its entry says. */
    const struct mfs *mfs = mfs_of(node->volume);
    uint64_t most = MIN((uint64_t)mfs->units * mfs->unit_size + 1, UINT32_MAX);
    node->entry.blocks = 0;
    for (size_t fork = 0; fork < FORKS; fork++) {
        struct span fields = span_from(entry, ENTRY_FORKS + fork * FORK_FIELDS_SIZE);
        node->entry.size[fork] = (uint32_t)MIN(get_be32(fields, FORK_SIZE), most);
        node->entry.blocks += get_be32(fields, FORK_ALLOCATED) / BLOCK_SIZE;
    }
    return true;
}

/* Tells the nodes whose entries followed `location` in its block that they have moved up. */
static bool shift_later_nodes(struct volume *volume, uint32_t location, uint32_t distance)
{
    FOR_EACH_NODE (other, volume->root) {
        struct place *place = &other->entry.place;
        bool is_in_block =
            !other->is_folder && place->location / BLOCK_SIZE == location / BLOCK_SIZE;
        if (!is_in_block || place->location <= location)
            continue;

        if (!tree_save(volume->tree, other))
            return false;
        place->location -= distance;
        place->position = place->location;
    }
    return true;
}

/* Takes an entry out of its block, and closes the gap. */
static bool cut_entry(struct node *node)
{
    struct volume *volume = node->volume;
    uint8_t bytes[BLOCK_SIZE];
    struct span block = SPAN(bytes);
    uint32_t location = node->entry.place.location;
    uint32_t at = location % BLOCK_SIZE;
    if (!device_read(volume->device, location - at, block))
        return false;

    uint32_t size = (uint32_t)entry_size(block, at);
    size_t used = used_size(block);
    span_put(block, at, span_slice(block, at + size, used - at - size));
    span_clear(span_from(block, used - size));

    if (!shift_later_nodes(volume, location, size))
        return false;
    return device_write(volume->device, location - at, block);
}

/* Finds the first block with room for an entry, but for the directory's first `skipped`. One that
 * `leaving` is in has its room as well. */
static bool find_room(struct volume *volume, uint32_t skipped, size_t size,
                      const struct node *leaving, uint32_t *start)
{
    const struct mfs *mfs = mfs_of(volume);
    uint32_t own = leaving ? leaving->entry.place.location : 0;

    for (uint32_t i = skipped; i < mfs->directory_blocks; i++) {
        uint8_t block[BLOCK_SIZE];
        *start = (mfs->directory_start + i) * BLOCK_SIZE;
        if (!device_read(volume->device, *start, SPAN(block)))
            return false;

        size_t used = used_size(SPAN(block));
        if (own / BLOCK_SIZE == *start / BLOCK_SIZE)
            used -= entry_size(SPAN(block), own % BLOCK_SIZE);

        /* The File Manager expects an unused entry at the end of every block. */
        if (used + size < BLOCK_SIZE)
            return true;
    }
    return fail(volume->error, ENOSPC, "the directory is full");
}

static bool append_entry(struct volume *volume, uint32_t start, const struct mfs_entry *entry,
                         struct span name, struct place *place)
{
    uint8_t bytes[BLOCK_SIZE];
    struct span block = SPAN(bytes);
    if (!device_read(volume->device, start, block))
        return false;

    size_t at = used_size(block);
    span_clear(span_from(block, at));
    span_put(block, at, SPAN(entry->bytes));
    put_counted(block, at + ENTRY_NAME, name.size, name);
    place->location = start + (uint32_t)at;
    return device_write(volume->device, start, block);
}

/* How many of the directory's blocks come before that of the root's last child. */
static uint32_t blocks_before_last(const struct volume *volume)
{
    size_t count = node_child_count(volume->root);
    if (!count)
        return 0;

    const struct node *last = node_child(volume->root, count - 1);
    return last->entry.place.location / BLOCK_SIZE - mfs_of(volume)->directory_start;
}

struct node *mfs_copy_entry(struct volume *volume, const struct node *file)
{
    uint8_t bytes[BLOCK_SIZE];
    uint32_t location = file->entry.place.location;
    struct span stored = span_from(SPAN(bytes), location % BLOCK_SIZE);
    if (!device_read(file->volume->device, location, stored))
        return NULL;

    struct mfs_entry entry;
    struct span name = get_counted(stored, ENTRY_NAME, UINT8_MAX);
    span_put(SPAN(entry.bytes), 0, span_slice(stored, 0, ENTRY_FIXED_SIZE));
    for (size_t fork = 0; fork < FORKS; fork++)
        span_clear(mfs_fork_fields(&entry, fork));

    uint32_t start;
    struct place place = {0};
    if (!find_room(volume, blocks_before_last(volume), size_with_name(name.size), NULL, &start))
        return NULL;
    if (!append_entry(volume, start, &entry, name, &place))
        return NULL;
    return volume_add_node(volume->root, place);
}

/* The Finder's folders are a picture: names are still shared by the whole disk. */
static struct node *find_file(const struct volume *volume, struct span name,
                              const struct node *except)
{
    FOR_EACH_NODE (other, volume->root) {
        struct disk_name held;
        if (other == except || other->is_folder || !node_unspell_name(other, &held))
            continue;
        if (held.length == name.size && stored_names_match(volume->root, name, name_span(&held)))
            return other;
    }
    return NULL;
}

struct node *mfs_find_stored(const struct node *folder, struct span name)
{
    struct node *file = find_file(folder->volume, name, NULL);
    return file && file->parent == folder ? file : NULL;
}

static bool is_unique(const struct node *node, struct span name)
{
    const struct volume *volume = node->volume;
    if (volume->options->finder_folders && find_file(volume, name, node))
        return fail(volume->error, EEXIST,
                    "a file in another folder has that name, and MFS "
                    "names are shared by the whole disk");
    return true;
}

static void put_folder(struct mfs_entry *entry, const struct node *folder)
{
    put_be16(SPAN(entry->bytes), ENTRY_FOLDER, folder->entry.place.location);
}

bool mfs_create(struct node *node, struct node *folder, struct span name)
{
    struct span header = mfs_header(mfs_of(node->volume));
    uint32_t number = get_be32(header, HEADER_NEXT_FILE_NUMBER);
    if (number == UINT32_MAX)
        return fail(node->volume->error, ENOSPC, "the volume has used all of its file numbers");
    put_be32(header, HEADER_NEXT_FILE_NUMBER, number + 1);

    struct mfs_entry entry = {.bytes = {[ENTRY_FLAGS] = FLAG_USED}};
    put_be32(SPAN(entry.bytes), ENTRY_FILE_NUMBER, number);
    put_folder(&entry, folder);

    uint32_t start;
    if (!is_unique(node, name))
        return false;
    if (!find_room(node->volume, 0, size_with_name(name.size), NULL, &start))
        return false;
    return append_entry(node->volume, start, &entry, name, &node->entry.place);
}

bool mfs_move(struct node *node, struct node *folder, struct span name, const struct place *vacated)
{
    (void)vacated;

    struct mfs_entry entry;
    if (!is_unique(node, name) || !mfs_load_entry(node, &entry))
        return false;
    if (folder != node->parent)
        put_folder(&entry, folder);

    uint32_t start;
    if (!find_room(node->volume, 0, size_with_name(name.size), node, &start))
        return false;
    if (!cut_entry(node))
        return false;
    return append_entry(node->volume, start, &entry, name, &node->entry.place);
}

bool mfs_remove(struct node *node)
{
    if (!mfs_resize(node, DATA_FORK, 0) || !mfs_resize(node, RESOURCE_FORK, 0))
        return false;
    return cut_entry(node);
}

/* How many bytes of a file's Finder information a change replaces. */
static size_t finder_bytes_to_set(const struct volume *volume, const struct metadata *given)
{
    /* A type from another file system says nothing of flags or icons. */
    if (!(given->known & KNOWN_FINDER_INFO))
        return FINDER_CREATOR + FINDER_CODE_SIZE;

    /* Where the Finder's folders are shown, only a rename moves a file between them. */
    return volume->options->finder_folders ? FINDER_FOLDER : FINDER_INFO_KEPT;
}

bool mfs_update(struct node *node, const struct metadata *given)
{
    struct mfs_entry entry;
    struct span fields = SPAN(entry.bytes);
    if (!mfs_load_entry(node, &entry))
        return false;

    struct metadata change = metadata_derive(given, KNOWN_FINDER_INFO | KNOWN_LOCK);
    if (change.known & KNOWN_FINDER_INFO) {
        size_t size = finder_bytes_to_set(node->volume, given);
        span_put(fields, ENTRY_FINDER_INFO, span_of(change.finder_info, size));
    }
    if (change.known & KNOWN_LOCK) {
        unsigned others = get_u8(fields, ENTRY_FLAGS) & ~(unsigned)FLAG_LOCKED;
        put_u8(fields, ENTRY_FLAGS, change.locked ? others | FLAG_LOCKED : others);
    }
    if (change.known & KNOWN_CREATED)
        put_be32(fields, ENTRY_CREATED, date_to_mac(change.created));
    if (change.known & KNOWN_MODIFIED)
        put_be32(fields, ENTRY_MODIFIED, date_to_mac(change.modified));

    return mfs_save_entry(node, &entry);
}
