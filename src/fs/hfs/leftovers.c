/* Searching the catalog's nodes for records that its tree no longer has. No offset leads to one, so
 * each is known only by its looks. */
#include "fs/hfs/leftovers.h"

#include "fs/hfs/btree_node.h"

#include <stdlib.h>

enum { FILE_VERSION = 0x03, SHORTEST_RECORD = 1 + KEY_NAME + 2 + THREAD_NAME + 2 };

struct search {
    struct volume *volume;
    const struct buffer *index;
    struct buffer *leftovers;
};

/* ---- The nodes that the volume has ---- */

struct indexed {
    uint32_t id;
    struct node *node;
};

static int by_id(const void *left, const void *right)
{
    const struct indexed *a = left;
    const struct indexed *b = right;
    return order_of(a->id, b->id);
}

bool hfs_index_nodes(struct volume *volume, struct buffer *index)
{
    FOR_EACH_NODE (node, volume->root) {
        struct indexed item = {node->entry.place.id, node};
        if (node->volume == volume)
            BUFFER_PUSH(index, item);
    }
    if (!buffer_check(index, volume->error))
        return false;

    qsort(buffer_span(index).data, BUFFER_COUNT(index, struct indexed), sizeof(struct indexed),
          by_id);
    return true;
}

struct node *hfs_node_of(const struct buffer *index, uint32_t id)
{
    struct indexed wanted = {.id = id};
    const struct indexed *found =
        bsearch(&wanted, buffer_span(index).data, BUFFER_COUNT(index, struct indexed),
                sizeof wanted, by_id);
    return found ? found->node : NULL;
}

/* ---- What a record looks like ---- */

/* Whether the volume has given it to a file or a folder. A spare header does not know how many. */
static bool is_given_id(const struct volume *volume, uint32_t id)
{
    if (id < FIRST_FREE_ID)
        return false;
    return hfs_of(volume)->is_from_spare || id < get_be32(hfs_mdb(volume), MDB_NEXT_ID);
}

static bool has_sound_sizes(const struct hfs *hfs, struct span file)
{
    for (enum fork which = DATA_FORK; which < FORKS; which++) {
        uint32_t room = get_be32(file, room_field(which));
        if (room % hfs->unit_size || room / hfs->unit_size > hfs->units)
            return false;
        if (get_be32(file, size_field(which)) > room)
            return false;
    }
    return true;
}

/* The bytes that the data of a record takes, or 0 if it is none that we look for. */
static size_t data_size(const struct hfs *hfs, struct span key, struct span data)
{
    bool is_named = key_name(key).size > 0;

    switch (get_u8(data, 0)) {
    case FOLDER_RECORD:
        return is_named ? FOLDER_SIZE : 0;
    case FILE_RECORD:
        if (!is_named || get_u8(data, FILE_VERSION))
            return 0;
        return has_sound_sizes(hfs, data) ? FILE_SIZE : 0;
    case FOLDER_THREAD:
        if (is_named || get_u8(data, THREAD_NAME) > NAME_LIMIT)
            return 0;
        return THREAD_NAME + 1 + (size_t)get_u8(data, THREAD_NAME);
    default:
        return 0;
    }
}

/* The key at the start of `bytes`, without its padding. It is empty if there is none. */
static struct span key_at(struct span bytes)
{
    size_t stated = get_u8(bytes, 0);
    size_t name_size = get_u8(bytes, 1 + KEY_NAME);
    size_t size = KEY_NAME + 1 + name_size;

    /* Early systems delete a record by giving its key no length. */
    bool fits_name = stated == size || stated == (size | 1) || stated == 0;
    return fits_name && name_size <= NAME_LIMIT ? span_slice(bytes, 1, size) : NO_SPAN;
}

/* Returns the size of the record that `bytes` start with, or 0 if they start with none. */
static size_t recognise(const struct volume *volume, struct span bytes, struct leftover *found)
{
    struct span key = key_at(bytes);
    if (!key.size)
        return 0;

    size_t data_offset = 1 + (key.size | 1);
    struct span data = span_from(bytes, data_offset);
    size_t size = data_size(hfs_of(volume), key, data);
    if (!size || size > data.size)
        return 0;

    struct span name = is_thread(data) ? thread_name(data) : key_name(key);
    uint32_t id = record_id(key, data);
    uint32_t parent = record_parent(key, data);
    if (!is_given_id(volume, id) || id == parent)
        return 0;
    if (parent != ROOT_ID && !is_given_id(volume, parent))
        return 0;
    if (!name.size || span_is_zero(name) || memchr(name.data, ':', name.size))
        return 0;

    *found = (struct leftover){.id = id, .parent = parent, .name = name_of(name)};
    span_put(SPAN(found->data), 0, span_slice(data, 0, size));
    return data_offset + size + size % 2;
}

/* ---- Searching ---- */

/* A node's records, and what it no longer counts, end before the table of their offsets. */
static void search_node(struct search *self, struct span node, bool is_cut_off)
{
    size_t count = get_be16(node, NODE_COUNT);
    bool has_header = get_u8(node, NODE_KIND) == LEAF_NODE && count <= MOST_RECORDS;
    size_t end = offset_field(has_header ? count : 0);
    size_t slack = has_header ? get_be16(node, end) : end;

    for (size_t at = NODE_RECORDS; at + SHORTEST_RECORD <= end;) {
        struct leftover found;
        size_t size = recognise(self->volume, span_slice(node, at, end - at), &found);

        if (size && !hfs_node_of(self->index, found.id)) {
            found.is_lost = is_cut_off && at < slack && get_u8(node, at) != 0;
            found.serial = (uint32_t)BUFFER_COUNT(self->leftovers, struct leftover);
            BUFFER_PUSH(self->leftovers, found);
        }
        at += MAX(size, 2);
    }
}

/* Sets a bit for each node that is marked as used, and is not among the leaves of the tree. */
static bool map_other_nodes(struct btree *catalog, const struct btree_survey *survey,
                            struct buffer *bits)
{
    LOCAL_BUFFER(holders);

    if (!map_load(catalog, bits, &holders) && !buffer_check(bits, catalog->error))
        return false;
    buffer_resize(bits, catalog->capacity / 8 + 1);
    if (!buffer_check(bits, catalog->error))
        return false;

    for (size_t i = 0; i < surveyed_leaf_count(survey); i++)
        put_bit(buffer_span(bits), surveyed_leaf(survey, i), false);
    return true;
}

static bool search_catalog(struct search *self, const struct btree_survey *survey)
{
    LOCAL_BUFFER(others);
    struct btree *catalog = hfs_catalog(self->volume);

    if (!map_other_nodes(catalog, survey, &others))
        return false;

    for (uint32_t number = 1; number < catalog->capacity; number++) {
        uint8_t bytes[NODE_SIZE];
        struct span node = SPAN(bytes);
        if (!tree_read(catalog, number, node) || span_is_zero(node))
            continue;

        /* A leaf may have been cut off by the loss of the very bytes that said it was one. */
        unsigned height = get_u8(node, NODE_HEIGHT);
        bool is_leaf = get_u8(node, NODE_KIND) == LEAF_NODE && height == 1;
        bool is_index = get_u8(node, NODE_KIND) == INDEX_NODE && height > 1;
        bool is_cut_off = get_bit(buffer_span(&others), number) && !is_index;
        if (is_leaf || is_cut_off)
            search_node(self, node, is_cut_off);
    }
    return buffer_check(self->leftovers, catalog->error);
}

/* ---- One copy of each ---- */

static int by_falling_id(const void *left, const void *right)
{
    const struct leftover *a = left;
    const struct leftover *b = right;
    return order_of(b->id, a->id);
}

/* Higher for the later of two copies of a record. A file is made empty, and then grows. */
static uint64_t lateness(const struct leftover *leftover)
{
    struct span data = SPAN(leftover->data);

    if (leftover_type(leftover) == FOLDER_THREAD)
        return 0;
    if (leftover_type(leftover) == FOLDER_RECORD)
        return get_be32(data, FOLDER_DATES + DATE_MODIFIED);

    uint32_t bytes =
        get_be32(data, size_field(DATA_FORK)) + get_be32(data, size_field(RESOURCE_FORK));
    return (uint64_t)get_be32(data, FILE_DATES + DATE_MODIFIED) << 32 | bytes;
}

static int best_first(const void *left, const void *right)
{
    const struct leftover *a = left;
    const struct leftover *b = right;

    if (a->id != b->id)
        return by_falling_id(a, b);
    if (leftover_type(a) != leftover_type(b))
        return order_of(leftover_type(a), leftover_type(b));
    if (a->is_lost != b->is_lost)
        return a->is_lost ? -1 : 1;
    if (lateness(a) != lateness(b))
        return order_of(lateness(b), lateness(a));
    return order_of(a->serial, b->serial);
}

static void keep_best_copies(struct buffer *leftovers)
{
    struct leftover *all = BUFFER_ITEMS(leftovers, struct leftover);
    size_t count = BUFFER_COUNT(leftovers, struct leftover);
    if (!count)
        return;

    qsort(all, count, sizeof *all, best_first);

    size_t kept = 1;
    for (size_t i = 1; i < count; i++)
        if (all[i].id != all[kept - 1].id)
            all[kept++] = all[i];
    buffer_resize(leftovers, kept * sizeof *all);
}

/* Gives a thread to each folder of which nothing is left but the deleted items in it. */
static void make_up_folders(const struct search *self)
{
    LOCAL_BUFFER(threads);

    for (size_t i = 0; i < BUFFER_COUNT(self->leftovers, struct leftover); i++) {
        const struct leftover *item = &BUFFER_ITEMS(self->leftovers, struct leftover)[i];
        if (hfs_node_of(self->index, item->parent) || item->parent == ROOT_ID)
            continue;
        if (hfs_leftover_of(self->leftovers, item->parent))
            continue;

        struct leftover thread = {.id = item->parent,
                                  .parent = ROOT_ID,
                                  .name = hfs_name_for_lost(item->parent),
                                  .data = {FOLDER_THREAD}};
        BUFFER_PUSH(&threads, thread);
    }

    buffer_append(self->leftovers, buffer_span(&threads));
    if (threads.failed)
        self->leftovers->failed = true;
}

bool hfs_find_leftovers(struct volume *volume, const struct btree_survey *survey,
                        const struct buffer *index, struct buffer *leftovers)
{
    struct search search = {volume, index, leftovers};

    if (!search_catalog(&search, survey))
        return false;
    keep_best_copies(leftovers);

    make_up_folders(&search);
    keep_best_copies(leftovers);
    return buffer_check(leftovers, volume->error);
}

struct leftover *hfs_leftover_of(const struct buffer *leftovers, uint32_t id)
{
    struct leftover wanted = {.id = id};
    return bsearch(&wanted, buffer_span(leftovers).data, BUFFER_COUNT(leftovers, struct leftover),
                   sizeof wanted, by_falling_id);
}
