/* Whether the catalog's records agree with one another: folders, threads and counts. */
#include "fs/hfs/survey.h"

/* ---- Where each record belongs ---- */

static uint32_t parent_id_of(const struct node *node)
{
    return node == node->volume->root ? ABOVE_ROOT_ID : node->parent->entry.place.id;
}

/* The name that a node is shown by, which is unique in its folder. */
static struct disk_name shown_name(const struct node *node)
{
    struct disk_name name = node->volume->name;
    if (node != node->volume->root)
        name_unspell(node_name(node), &name);
    return name_of(name.length ? span_slice(name_span(&name), 0, NAME_LIMIT)
                               : SPAN_OF_TEXT("Untitled"));
}

static bool mend_place(struct survey *survey, struct node *node)
{
    struct btree_cursor holder;
    struct catalog_key room;
    struct disk_name name = shown_name(node);
    struct span key = hfs_key(parent_id_of(node), name_span(&name), &room);
    if (btree_find(hfs_catalog(survey->volume), key, &holder))
        return true;
    survey->scan->is_unfinished = true;
    if (hfs_is_lost(node))
        return hfs_add_folder(survey->volume, node->entry.place.id, key,
                              volume_now(survey->volume));
    return hfs_rekey(node, parent_id_of(node), name_span(&name));
}

static bool renumber_folder(struct survey *survey, struct node *folder)
{
    struct btree_cursor record;
    uint32_t id;
    if (!hfs_find_record(folder, &record) || !hfs_new_id(survey->volume, &id))
        return false;
    survey->scan->is_unfinished = true;
    put_be32(record.data, FOLDER_ID, id);
    return btree_put_back(hfs_catalog(survey->volume), &record);
}

static bool check_place(struct survey *survey, struct node *node)
{
    const struct place *place = &node->entry.place;
    if (hfs_is_lost(node))
        return !FOUND(survey, FINDING_LOST_DIRECTORY, node,
                      "the catalog has no record of this folder") ||
               mend_place(survey, node);
    if (place->parent != parent_id_of(node))
        return !FOUND(survey, FINDING_MISPLACED, node, "its folder, ID %u, cannot be reached",
                      place->parent) ||
               mend_place(survey, node);
    return !node->is_folder || !survey_needs_id(survey, node) ||
           !FOUND(survey, FINDING_FILE_NUMBER, node, "its ID, %u, is not its own", place->id) ||
           renumber_folder(survey, node);
}

/* ---- Threads ---- */

enum thread_state { NO_THREAD, RIGHT_THREAD, WRONG_THREAD };

struct threads {
    struct survey *survey;
    struct buffer states;    /* a byte for each node of `by_id` */
    struct buffer leftovers; /* IDs */
};

static bool note_thread(void *context, const struct btree_cursor *thread)
{
    struct threads *self = context;
    struct btree_cursor record;
    uint32_t id = get_be32(thread->key, KEY_ID);
    size_t index = is_thread(thread->data) ? survey_index_of(self->survey, id) : SIZE_MAX;
    if (index == SIZE_MAX) {
        if (is_thread(thread->data))
            BUFFER_PUSH(&self->leftovers, id);
        return true;
    }
    struct node *node = survey_node(self->survey, index);
    if (hfs_is_lost(node))
        return true;
    if (!hfs_find_record(node, &record))
        return false;
    bool is_right = get_u8(thread->data, 0) == (node->is_folder ? FOLDER_THREAD : FILE_THREAD) &&
                    get_be32(thread->data, THREAD_PARENT) == node->entry.place.parent &&
                    !hfs_compare_names(get_counted(thread->data, THREAD_NAME, NAME_LIMIT),
                                       key_name(record.key));
    put_u8(buffer_span(&self->states), index, is_right ? RIGHT_THREAD : WRONG_THREAD);
    return true;
}

/* Mac OS finds a folder by its thread, but needs a file's only to follow an alias. */
static bool check_record(struct survey *survey, struct node *node, enum thread_state thread)
{
    struct btree_cursor record;
    if (hfs_is_lost(node) || survey_needs_id(survey, node))
        return true;
    if (!hfs_find_record(node, &record))
        return false;
    unsigned valence = get_be16(record.data, FOLDER_VALENCE);
    if (node->is_folder && valence != MIN(node_child_count(node), UINT16_MAX) &&
        FOUND(survey, FINDING_COUNT, node, "it holds %zu items, but counts %u",
              node_child_count(node), valence)) {
        put_be16(record.data, FOLDER_VALENCE, MIN(node_child_count(node), UINT16_MAX));
        if (!btree_put_back(hfs_catalog(survey->volume), &record))
            return false;
    }
    bool needs_one = node->is_folder || get_u8(record.data, FILE_FLAGS) & FLAG_HAS_THREAD;
    return thread == RIGHT_THREAD || (thread == NO_THREAD && !needs_one) ||
           !FOUND(survey, node->is_folder ? FINDING_BAD_THREAD : FINDING_LINK, node,
                  "the record that leads from its ID to its name is %s",
                  thread ? "wrong" : "missing") ||
           hfs_set_thread(survey->volume, record.key, record.data);
}

static bool check_records(struct threads *self)
{
    struct survey *survey = self->survey;
    struct btree *catalog = hfs_catalog(survey->volume);
    struct catalog_key room;
    buffer_resize(&self->states, survey_node_count(survey));
    if (!btree_each(catalog, &survey->trees[CATALOG_TREE], note_thread, self) ||
        !buffer_check(&self->states, catalog->error) ||
        !buffer_check(&self->leftovers, catalog->error))
        return false;
    FOR_EACH_NODE (node, survey->volume->root) {
        size_t index = survey_index_of(survey, node->entry.place.id);
        if (!check_record(survey, node, get_u8(buffer_span(&self->states), index)))
            return false;
    }
    for (size_t i = 0; i < BUFFER_COUNT(&self->leftovers, uint32_t); i++) {
        uint32_t id = BUFFER_ITEMS(&self->leftovers, uint32_t)[i];
        if (FOUND(survey, FINDING_LINK, survey->volume->root, "a thread is left over for ID %u",
                  id) &&
            !btree_remove(catalog, hfs_key(id, NO_SPAN, &room)))
            return false;
    }
    return true;
}

/* ---- What the header says of the catalog ---- */

static void check_count(struct survey *survey, size_t field, size_t width, size_t count,
                        const char *what)
{
    struct span mdb = hfs_mdb(survey->volume);
    uint64_t stated = get_number(mdb, field, width, true);
    if (stated != count &&
        FOUND(survey, FINDING_COUNT, survey->volume->root,
              "there are %zu %s, but the header counts %ju", count, what, (uintmax_t)stated))
        put_number(mdb, field, width, true, count);
}

static void check_header(struct survey *survey)
{
    struct volume *volume = survey->volume;
    struct btree_cursor root;
    size_t all[2] = {0};
    size_t in_root[2] = {0};
    FOR_EACH_NODE (node, volume->root) {
        all[node->is_folder] += node != volume->root;
        in_root[node->is_folder] += node->parent == volume->root;
    }
    check_count(survey, MDB_FILES, 4, all[false], "files");
    check_count(survey, MDB_FOLDERS, 4, all[true], "folders");
    check_count(survey, MDB_ROOT_FILES, 2, in_root[false], "files in the root");
    check_count(survey, MDB_ROOT_FOLDERS, 2, in_root[true], "folders in the root");
    if (!hfs_is_lost(volume->root) && hfs_find_record(volume->root, &root) &&
        hfs_compare_names(key_name(root.key), name_span(&volume->name)) &&
        FOUND(survey, FINDING_HEADER, volume->root,
              "the header and the root folder differ in name"))
        put_counted(hfs_mdb(volume), MDB_NAME, VOLUME_NAME_LIMIT, key_name(root.key));
}

bool survey_catalog(struct survey *survey)
{
    struct threads threads = {.survey = survey};
    FOR_EACH_NODE (node, survey->volume->root)
        if (!check_place(survey, node))
            return false;
    if (survey->scan->is_unfinished)
        return true;
    check_header(survey);
    bool ok = check_records(&threads);
    buffer_free(&threads.states);
    buffer_free(&threads.leftovers);
    return ok;
}
