/* Adding, moving and removing records, with the threads and the counts that follow them. */
#include "fs/hfs/hfs.h"

static uint32_t id_of(const struct node *node)
{
    return node->entry.place.id;
}

bool hfs_new_id(struct volume *volume, uint32_t *id)
{
    *id = MAX(get_be32(hfs_mdb(volume), MDB_NEXT_ID), FIRST_FREE_ID);
    put_be32(hfs_mdb(volume), MDB_NEXT_ID, *id + 1);
    return *id < UINT32_MAX || fail(volume->error, ENOSPC, "the volume has used up its file IDs");
}

/* ---- Threads ---- */

/* A file need not have one. */
static bool remove_thread(struct volume *volume, uint32_t id)
{
    struct catalog_key room;
    return btree_remove(hfs_catalog(volume), hfs_key(id, NO_SPAN, &room)) ||
           volume->error->code == ENOENT;
}

bool hfs_set_thread(struct volume *volume, struct span key, struct span record)
{
    struct btree *catalog = hfs_catalog(volume);
    struct catalog_key room;
    struct btree_cursor old;
    uint8_t bytes[THREAD_SIZE] = {0};
    struct span thread = SPAN(bytes);
    struct span own_key = hfs_key(get_be32(record, id_field(record)), NO_SPAN, &room);
    bool exists = btree_find(catalog, own_key, &old);
    if (exists)
        span_put(thread, 0, old.data);
    put_u8(thread, 0, get_u8(record, 0) == FOLDER_RECORD ? FOLDER_THREAD : FILE_THREAD);
    put_be32(thread, THREAD_PARENT, get_be32(key, KEY_ID));
    put_counted(thread, THREAD_NAME, NAME_LIMIT, key_name(key));
    return (!exists || btree_remove(catalog, own_key)) && btree_insert(catalog, own_key, thread);
}

/* ---- Counts ---- */

static void add_to_count(struct span mdb, size_t field, size_t width, int change)
{
    int64_t count = (int64_t)get_number(mdb, field, width, true) + change;
    put_number(mdb, field, width, true, (uint64_t)MAX(count, 0));
}

/* Call while the tree of nodes still shows the folder as it was. */
static bool count_entry(struct node *folder, const struct node *node, int change)
{
    struct volume *volume = folder->volume;
    struct span mdb = hfs_mdb(volume);
    struct btree_cursor record;
    int64_t valence = (int64_t)node_child_count(folder) + change;
    if (valence > MOST_IN_FOLDER && change > 0)
        return fail(volume->error, ENOSPC, "an HFS folder holds at most %d items", MOST_IN_FOLDER);
    if (!hfs_find_record(folder, &record))
        return false;
    put_be16(record.data, FOLDER_VALENCE, (uint64_t)valence);
    add_to_count(mdb, node->is_folder ? MDB_FOLDERS : MDB_FILES, 4, change);
    if (folder == volume->root) {
        add_to_count(mdb, node->is_folder ? MDB_ROOT_FOLDERS : MDB_ROOT_FILES, 2, change);
        put_be32(record.data, FOLDER_DATES + 4, date_to_mac(volume_now(volume)));
    }
    return btree_put_back(hfs_catalog(volume), &record);
}

/* ---- Records ---- */

bool hfs_add_folder(struct volume *volume, uint32_t id, struct span key, wall_time now)
{
    uint8_t bytes[FOLDER_SIZE] = {FOLDER_RECORD};
    put_be32(SPAN(bytes), FOLDER_ID, id);
    put_be32(SPAN(bytes), FOLDER_DATES, date_to_mac(now));
    put_be32(SPAN(bytes), FOLDER_DATES + 4, date_to_mac(now));
    return btree_insert(hfs_catalog(volume), key, SPAN(bytes)) &&
           hfs_set_thread(volume, key, SPAN(bytes));
}

static bool add_file(struct volume *volume, uint32_t id, struct span key)
{
    uint8_t bytes[FILE_SIZE] = {FILE_RECORD};
    put_be32(SPAN(bytes), FILE_ID, id);
    return btree_insert(hfs_catalog(volume), key, SPAN(bytes));
}

/* A node that has just been put in the catalog is listed last. */
static bool settle_at(struct node *node, struct span key)
{
    struct btree_cursor record;
    if (!btree_find(hfs_catalog(node->volume), key, &record))
        return false;
    node->entry.place = hfs_place_of(&record);
    node->entry.place.position = UINT32_MAX;
    return true;
}

bool hfs_create(struct node *node, struct node *folder, struct span name)
{
    struct volume *volume = node->volume;
    struct catalog_key room;
    struct span key = hfs_key(id_of(folder), name, &room);
    uint32_t id;
    if (!count_entry(folder, node, 1) || !hfs_new_id(volume, &id))
        return false;
    bool added =
        node->is_folder ? hfs_add_folder(volume, id, key, NO_DATE) : add_file(volume, id, key);
    return added && settle_at(node, key);
}

bool hfs_rekey(struct node *node, uint32_t parent, struct span name)
{
    struct btree *catalog = hfs_catalog(node->volume);
    struct catalog_key rooms[2];
    struct btree_cursor record;
    struct btree_cursor thread;
    struct span key = hfs_key(parent, name, &rooms[0]);
    if (!hfs_find_record(node, &record) || !btree_remove(catalog, record.key) ||
        !btree_insert(catalog, key, record.data))
        return false;
    bool has_thread =
        node->is_folder || btree_find(catalog, hfs_key(id_of(node), NO_SPAN, &rooms[1]), &thread);
    return (!has_thread || hfs_set_thread(node->volume, key, record.data)) && settle_at(node, key);
}

bool hfs_move(struct node *node, struct node *folder, struct span name, const struct place *vacated)
{
    (void)vacated;
    if (folder != node->parent &&
        !(count_entry(node->parent, node, -1) && count_entry(folder, node, 1)))
        return false;
    return hfs_rekey(node, id_of(folder), name);
}

static void forget_blessing(struct span mdb, uint32_t id)
{
    for (size_t field = MDB_BLESSED; field < MDB_BLESSED + 3 * sizeof id; field += sizeof id)
        if (get_be32(mdb, field) == id)
            put_be32(mdb, field, 0);
}

bool hfs_remove(struct node *node)
{
    struct volume *volume = node->volume;
    struct btree_cursor record;
    if (!count_entry(node->parent, node, -1) || !hfs_find_record(node, &record))
        return false;
    for (enum fork which = DATA_FORK; which < FORKS && !node->is_folder; which++) {
        struct hfs_fork fork = hfs_fork_of_file(volume, record.data, which);
        if (!hfs_fork_trim(&fork, 0))
            return false;
    }
    forget_blessing(hfs_mdb(volume), id_of(node));
    return btree_remove(hfs_catalog(volume), record.key) && remove_thread(volume, id_of(node));
}

bool hfs_set_name(struct volume *volume, struct span name)
{
    put_counted(hfs_mdb(volume), MDB_NAME, VOLUME_NAME_LIMIT, name);
    hfs_of(volume)->spare_is_due = true;
    return hfs_rekey(volume->root, ABOVE_ROOT_ID, name);
}
