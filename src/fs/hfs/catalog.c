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

    if (*id == UINT32_MAX)
        return fail(volume->error, ENOSPC, "the volume has used up its file IDs");
    return true;
}

/* ---- Threads ---- */

/* A file need not have one. */
static bool remove_thread(struct volume *volume, uint32_t id)
{
    struct catalog_key room;

    if (btree_remove(hfs_catalog(volume), hfs_key(id, NO_SPAN, &room)))
        return true;
    return volume->error->code == ENOENT;
}

/* Whether a node has a thread or, being a folder, must have one. */
static bool keeps_thread(const struct node *node)
{
    struct catalog_key room;
    struct btree_cursor thread;

    if (node->is_folder)
        return true;
    return btree_find(hfs_catalog(node->volume), hfs_key(id_of(node), NO_SPAN, &room), &thread);
}

bool hfs_set_thread(struct volume *volume, struct span key, struct span record)
{
    struct btree *catalog = hfs_catalog(volume);
    struct catalog_key room;
    struct btree_cursor old;
    uint8_t bytes[THREAD_SIZE] = {0};
    struct span thread = SPAN(bytes);
    struct span own_key = hfs_key(get_be32(record, id_field(record)), NO_SPAN, &room);

    /* One that is there keeps its reserved bytes. */
    bool exists = btree_find(catalog, own_key, &old);
    if (exists)
        span_put(thread, 0, old.data);

    put_u8(thread, 0, get_u8(record, 0) == FOLDER_RECORD ? FOLDER_THREAD : FILE_THREAD);
    put_be32(thread, THREAD_PARENT, get_be32(key, KEY_ID));
    put_counted(thread, THREAD_NAME, NAME_LIMIT, key_name(key));

    if (exists && !btree_remove(catalog, own_key))
        return false;
    return btree_insert(catalog, own_key, thread);
}

/* ---- Counts ---- */

static void add_to_count(struct span mdb, size_t field, size_t width, int change)
{
    int64_t count = (int64_t)get_number(mdb, field, width, true) + change;
    put_number(mdb, field, width, true, (uint64_t)MAX(count, 0));
}

void hfs_count_in_mdb(struct span mdb, const struct node *folder, const struct node *node,
                      int change)
{
    add_to_count(mdb, node->is_folder ? MDB_FOLDERS : MDB_FILES, sizeof(uint32_t), change);
    if (folder == folder->volume->root) {
        size_t field = node->is_folder ? MDB_ROOT_FOLDERS : MDB_ROOT_FILES;
        add_to_count(mdb, field, sizeof(uint16_t), change);
    }
}

/* Call while the tree of nodes still shows the folder as it was. */
static bool count_entry(struct node *folder, const struct node *node, int change)
{
    struct volume *volume = folder->volume;

    int64_t valence = (int64_t)node_child_count(folder) + change;
    if (valence > MOST_IN_FOLDER && change > 0)
        return fail(volume->error, ENOSPC, "an HFS folder holds at most %d items", MOST_IN_FOLDER);

    struct btree_cursor record;
    if (!hfs_find_record(folder, &record))
        return false;

    put_be16(record.data, FOLDER_VALENCE, (uint64_t)valence);
    hfs_count_in_mdb(hfs_mdb(volume), folder, node, change);
    if (folder == volume->root)
        put_be32(record.data, FOLDER_DATES + DATE_MODIFIED, date_to_mac(volume_now(volume)));

    return btree_put_back(hfs_catalog(volume), &record);
}

/* ---- Records ---- */

bool hfs_add_folder(struct volume *volume, uint32_t id, struct span key, wall_time now)
{
    uint8_t bytes[FOLDER_SIZE] = {FOLDER_RECORD};
    put_be32(SPAN(bytes), FOLDER_ID, id);
    put_be32(SPAN(bytes), FOLDER_DATES + DATE_CREATED, date_to_mac(now));
    put_be32(SPAN(bytes), FOLDER_DATES + DATE_MODIFIED, date_to_mac(now));

    if (!btree_insert(hfs_catalog(volume), key, SPAN(bytes)))
        return false;
    return hfs_set_thread(volume, key, SPAN(bytes));
}

static bool add_file(struct volume *volume, uint32_t id, struct span key)
{
    uint8_t bytes[FILE_SIZE] = {FILE_RECORD};
    put_be32(SPAN(bytes), FILE_ID, id);
    return btree_insert(hfs_catalog(volume), key, SPAN(bytes));
}

/* A node that has just been put in the catalog is listed last. */
static bool take_place(struct node *node, struct span key)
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

    if (!count_entry(folder, node, 1))
        return false;
    if (!hfs_new_id(volume, &id))
        return false;

    bool is_added =
        node->is_folder ? hfs_add_folder(volume, id, key, NO_DATE) : add_file(volume, id, key);
    if (!is_added)
        return false;
    return take_place(node, key);
}

bool hfs_rekey(struct node *node, uint32_t parent, struct span name)
{
    struct btree *catalog = hfs_catalog(node->volume);
    struct catalog_key room;
    struct span key = hfs_key(parent, name, &room);

    struct btree_cursor record;
    if (!hfs_find_record(node, &record))
        return false;

    /* The cursor has its own copy of the leaf, so the record outlives its removal. */
    if (!btree_remove(catalog, record.key))
        return false;
    if (!btree_insert(catalog, key, record.data))
        return false;

    if (keeps_thread(node) && !hfs_set_thread(node->volume, key, record.data))
        return false;
    return take_place(node, key);
}

bool hfs_move(struct node *node, struct node *folder, struct span name, const struct place *vacated)
{
    (void)vacated;

    if (folder != node->parent) {
        if (!count_entry(node->parent, node, -1) || !count_entry(folder, node, 1))
            return false;
    }
    return hfs_rekey(node, id_of(folder), name);
}

static void forget_blessing(struct span mdb, uint32_t id)
{
    enum { FOLDERS_NAMED = 3 };

    for (size_t i = 0; i < FOLDERS_NAMED; i++) {
        size_t field = MDB_BLESSED + i * sizeof id;
        if (get_be32(mdb, field) == id)
            put_be32(mdb, field, 0);
    }
}

static bool free_forks(struct volume *volume, struct span record)
{
    for (enum fork which = DATA_FORK; which < FORKS; which++) {
        struct hfs_fork fork = hfs_fork_of_file(volume, record, which);
        if (!hfs_fork_trim(&fork, 0))
            return false;
    }
    return true;
}

bool hfs_remove(struct node *node)
{
    struct volume *volume = node->volume;
    struct btree_cursor record;

    if (!count_entry(node->parent, node, -1))
        return false;
    if (!hfs_find_record(node, &record))
        return false;

    if (!node->is_folder && !free_forks(volume, record.data))
        return false;
    forget_blessing(hfs_mdb(volume), id_of(node));

    if (!btree_remove(hfs_catalog(volume), record.key))
        return false;
    return remove_thread(volume, id_of(node));
}

bool hfs_set_name(struct volume *volume, struct span name)
{
    put_counted(hfs_mdb(volume), MDB_NAME, VOLUME_NAME_LIMIT, name);
    hfs_of(volume)->spare_is_due = true;
    return hfs_rekey(volume->root, ABOVE_ROOT_ID, name);
}
