/* One record of the catalog: its key, finding it, and what it says. */
#include "fs/hfs/hfs.h"

#include <stdio.h>

enum { FINDER_INFO_HALF = 16 };

/* A place's `location` is the leaf and the index where the record was last seen. */
enum { INDEX_BITS = 8, INDEX_MASK = (1 << INDEX_BITS) - 1 };

static int compare_keys(struct span a, struct span b)
{
    int order = order_of(get_be32(a, KEY_ID), get_be32(b, KEY_ID));
    return order ? order : hfs_compare_names(key_name(a), key_name(b));
}

static bool is_valid(struct span key, struct span data)
{
    static const size_t sizes[] = {[FOLDER_RECORD] = FOLDER_SIZE,
                                   [FILE_RECORD] = FILE_SIZE,
                                   [FOLDER_THREAD] = THREAD_NAME + 1,
                                   [FILE_THREAD] = THREAD_NAME + 1};
    size_t type = get_u8(data, 0);

    if (!type || type >= COUNT(sizes))
        return false;
    if (key.size <= KEY_NAME || data.size < sizes[type])
        return false;

    bool is_named_thread = is_thread(data) && key_name(key).size;
    return !is_named_thread;
}

const struct btree_kind hfs_catalog_kind = {
    .name = "catalog",
    .key_size = LONGEST_KEY,
    .compare = compare_keys,
    .is_valid = is_valid,
    .transfer = hfs_transfer_node,
    .grow = hfs_grow_tree,
};

/* Mac OS counts the byte that pads a key in its length. */
struct span hfs_key(uint32_t parent, struct span name, struct catalog_key *room)
{
    struct span key = SPAN(room->bytes);
    put_u8(key, 0, 0);
    put_be32(key, KEY_ID, parent);
    put_counted(key, KEY_NAME, NAME_LIMIT, name);
    return span_slice(key, 0, (KEY_NAME + 1 + name.size) | 1);
}

/* ---- Finding ---- */

static uint32_t location_of(const struct btree_cursor *record)
{
    return record->leaf.number << INDEX_BITS | (uint32_t)record->index;
}

struct place hfs_place_of(const struct btree_cursor *record)
{
    return (struct place){.location = location_of(record),
                          .id = record_id(record->key, record->data),
                          .parent = record_parent(record->key, record->data),
                          .is_lost = is_thread(record->data)};
}

bool hfs_is_lost(const struct node *node)
{
    return node->entry.place.is_lost;
}

static bool select_own(struct btree_cursor *record, size_t index, const struct place *place)
{
    if (!btree_select(record, index) || !is_valid(record->key, record->data))
        return false;

    return record_id(record->key, record->data) == place->id &&
           record_parent(record->key, record->data) == place->parent &&
           is_thread(record->data) == place->is_lost;
}

static bool find_where_it_was(const struct node *node, struct btree_cursor *record)
{
    const struct place *place = &node->entry.place;
    if (!btree_load_leaf(hfs_catalog(node->volume), place->location >> INDEX_BITS, record))
        return false;

    if (select_own(record, place->location & INDEX_MASK, place))
        return true;

    /* A record that came or went before it has moved it within the leaf. */
    for (size_t i = 0; i < record->leaf.count; i++)
        if (select_own(record, i, place))
            return true;
    return false;
}

/* Nothing sorts before the root's record, whatever its name, and its thread comes next. */
static bool find_root_record(struct btree *catalog, struct btree_cursor *record)
{
    uint8_t last_name[NAME_LIMIT];
    struct catalog_key room;

    memset(last_name, UINT8_MAX, sizeof last_name);
    return btree_floor(catalog, hfs_key(ABOVE_ROOT_ID, SPAN(last_name), &room), record);
}

/* Finds whichever record has the node's key. For a lost folder, that is its thread's. */
static bool look_up(const struct node *node, struct btree_cursor *record)
{
    const struct place *place = &node->entry.place;
    struct btree *catalog = hfs_catalog(node->volume);
    struct catalog_key room;

    if (place->is_lost)
        return btree_find(catalog, hfs_key(place->id, NO_SPAN, &room), record);
    if (place->id == ROOT_ID && place->parent == ABOVE_ROOT_ID)
        return find_root_record(catalog, record);

    struct disk_name name = {0};
    if (!node_unspell_name(node, &name))
        return false;
    return btree_find(catalog, hfs_key(place->parent, name_span(&name), &room), record);
}

static bool find_by_key(const struct node *node, struct btree_cursor *record)
{
    if (!look_up(node, record))
        return false;
    return select_own(record, record->index, &node->entry.place);
}

bool hfs_find_record(struct node *node, struct btree_cursor *record)
{
    if (!find_where_it_was(node, record) && !find_by_key(node, record))
        return fail(node->volume->error, EIO, "its record cannot be found in the catalog");

    node->entry.place.location = location_of(record);
    return true;
}

bool hfs_find_next_record(struct node *node, struct btree_cursor *record)
{
    const struct place *place = &node->entry.place;
    bool holds_its_leaf = record->leaf.number == place->location >> INDEX_BITS;

    if (holds_its_leaf && select_own(record, place->location & INDEX_MASK, place))
        return true;
    return hfs_find_record(node, record);
}

struct node *hfs_find_stored(const struct node *folder, struct span name)
{
    struct catalog_key room;
    struct btree_cursor record;
    if (name.size > NAME_LIMIT)
        return NULL;

    struct span key = hfs_key(folder->entry.place.id, name, &room);
    if (!btree_find(hfs_catalog(folder->volume), key, &record))
        return NULL;

    uint32_t id = record_id(record.key, record.data);
    for (size_t i = 0; i < node_child_count(folder); i++)
        if (node_child(folder, i)->entry.place.id == id)
            return node_child(folder, i);
    return NULL;
}

/* ---- What it says ---- */

/* The two halves of the Finder's information, and the dates. */
struct fields {
    size_t finder_info[2], dates;
};

static struct fields fields_of(bool is_folder)
{
    static const struct fields file = {{FILE_FINDER_INFO, FILE_MORE_FINDER_INFO}, FILE_DATES};
    static const struct fields folder = {
        {FOLDER_FINDER_INFO, FOLDER_FINDER_INFO + FINDER_INFO_HALF}, FOLDER_DATES};
    return is_folder ? folder : file;
}

struct disk_name hfs_name_for_lost(uint32_t id)
{
    char made_up[NAME_LIMIT + 1];
    snprintf(made_up, sizeof made_up, "Lost folder %u", id);
    return name_of(span_of_string(made_up));
}

static struct disk_name name_of_lost(struct node *node)
{
    struct btree_cursor thread;
    if (hfs_find_record(node, &thread) && thread_name(thread.data).size)
        return name_of(thread_name(thread.data));
    return hfs_name_for_lost(node->entry.place.id);
}

static void describe_lost(struct node *node, struct disk_name *name)
{
    *name = name_of_lost(node);
    node->is_folder = true;
    node->broken = true;
    node->entry.metadata = (struct metadata){.created = NO_DATE, .modified = NO_DATE};
}

struct metadata hfs_metadata_of(struct span record)
{
    bool is_folder = get_u8(record, 0) == FOLDER_RECORD;
    struct fields fields = fields_of(is_folder);

    struct metadata metadata = {
        .known = KNOWN_CREATED | KNOWN_MODIFIED,
        .created = date_from_mac(get_be32(record, fields.dates + DATE_CREATED)),
        .modified = date_from_mac(get_be32(record, fields.dates + DATE_MODIFIED)),
    };

    for (size_t half = 0; half < COUNT(fields.finder_info); half++)
        span_put(SPAN(metadata.finder_info), half * FINDER_INFO_HALF,
                 span_slice(record, fields.finder_info[half], FINDER_INFO_HALF));
    if (!span_is_zero(SPAN(metadata.finder_info)))
        metadata.known |= KNOWN_FINDER_INFO;

    if (!is_folder) {
        metadata.known |= KNOWN_LOCK;
        metadata.locked = get_u8(record, FILE_FLAGS) & FLAG_LOCKED;
    }
    return metadata;
}

static void describe_forks(struct node *node, struct span record)
{
    /* No fork can be longer than the volume, whatever its record says. */
    const struct hfs *hfs = hfs_of(node->volume);
    uint64_t most = (uint64_t)hfs->units * hfs->unit_size + 1;

    node->entry.blocks = 0;
    for (enum fork which = DATA_FORK; which < FORKS; which++) {
        node->entry.size[which] = (uint32_t)MIN(get_be32(record, size_field(which)), most);
        node->entry.blocks += get_be32(record, room_field(which)) / BLOCK_SIZE;
    }
}

void hfs_describe_record(struct node *node, const struct btree_cursor *record)
{
    node->is_folder = get_u8(record->data, 0) == FOLDER_RECORD;
    node->misnamed = !name_obeys(&node->volume->filesystem->file_names, key_name(record->key));

    node->entry.metadata = hfs_metadata_of(record->data);
    if (!node->is_folder)
        describe_forks(node, record->data);
}

bool hfs_describe(struct node *node, struct disk_name *name)
{
    if (hfs_is_lost(node)) {
        describe_lost(node, name);
        return true;
    }

    struct btree_cursor record;
    if (!hfs_find_record(node, &record))
        return false;

    *name = name_of(key_name(record.key));
    hfs_describe_record(node, &record);
    return true;
}

static void put_finder_info(struct span record, struct fields fields, const uint8_t *info)
{
    for (size_t half = 0; half < COUNT(fields.finder_info); half++)
        span_put(record, fields.finder_info[half],
                 span_of(info + half * FINDER_INFO_HALF, FINDER_INFO_HALF));
}

static void put_lock(struct span record, bool is_locked)
{
    unsigned others = get_u8(record, FILE_FLAGS) & ~(unsigned)FLAG_LOCKED;
    put_u8(record, FILE_FLAGS, is_locked ? others | FLAG_LOCKED : others);
}

bool hfs_update(struct node *node, const struct metadata *given)
{
    struct metadata change =
        node->is_folder ? *given : metadata_derive(given, KNOWN_FINDER_INFO | KNOWN_LOCK);
    struct fields fields = fields_of(node->is_folder);

    struct btree_cursor record;
    if (!hfs_find_record(node, &record))
        return false;

    /* A type from another file system says nothing of flags or icons. */
    if (given->known & KNOWN_FINDER_INFO)
        put_finder_info(record.data, fields, change.finder_info);
    else if (change.known & KNOWN_FINDER_INFO)
        span_put(record.data, FILE_FINDER_INFO,
                 span_of(change.finder_info, FINDER_CREATOR + FINDER_CODE_SIZE));

    if ((change.known & KNOWN_LOCK) && !node->is_folder)
        put_lock(record.data, change.locked);
    if (change.known & KNOWN_CREATED)
        put_be32(record.data, fields.dates + DATE_CREATED, date_to_mac(change.created));
    if (change.known & KNOWN_MODIFIED)
        put_be32(record.data, fields.dates + DATE_MODIFIED, date_to_mac(change.modified));

    return btree_put_back(hfs_catalog(node->volume), &record);
}
