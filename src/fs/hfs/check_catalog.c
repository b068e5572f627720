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
        node_unspell_name(node, &name);

    if (!name.length)
        return name_of(SPAN_OF_TEXT("Untitled"));
    return name_of(encoding_cut(node->entry.name_encoding, name_span(&name), NAME_LIMIT));
}

static bool mend_place(struct survey *survey, struct node *node)
{
    struct btree_cursor holder;
    struct catalog_key room;
    struct disk_name name = shown_name(node);
    struct span key = hfs_key(parent_id_of(node), name_span(&name), &room);

    bool is_taken = btree_find(hfs_catalog(survey->volume), key, &holder);
    if (is_taken)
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

    if (!hfs_find_record(folder, &record))
        return false;
    if (!hfs_new_id(survey->volume, &id))
        return false;

    survey->scan->is_unfinished = true;
    put_be32(record.data, FOLDER_ID, id);
    return btree_put_back(hfs_catalog(survey->volume), &record);
}

static bool check_place(struct survey *survey, struct node *node)
{
    const struct place *place = &node->entry.place;

    if (hfs_is_lost(node)) {
        if (SHOULD_MEND(survey, FINDING_LOST_DIRECTORY, node,
                        "the catalog has no record of this folder"))
            return mend_place(survey, node);
    } else if (place->parent != parent_id_of(node)) {
        if (SHOULD_MEND(survey, FINDING_MISPLACED, node, "its folder, ID %u, cannot be reached",
                        place->parent))
            return mend_place(survey, node);
    } else if (node->is_folder && survey_needs_id(survey, node)) {
        if (SHOULD_MEND(survey, FINDING_FILE_NUMBER, node, "its ID, %u, is not its own", place->id))
            return renumber_folder(survey, node);
    }
    return true;
}

/* ---- Threads ---- */

enum thread_state { NO_THREAD, RIGHT_THREAD, WRONG_THREAD };

struct threads {
    struct survey *survey;
    struct buffer states;    /* a byte for each node of `by_id` */
    struct buffer leftovers; /* IDs */
    bool files_have_threads; /* some file has one, or says that it has */
};

static bool thread_leads_to(struct span thread, const struct node *node, struct span name)
{
    enum record_type type = node->is_folder ? FOLDER_THREAD : FILE_THREAD;

    if (get_u8(thread, 0) != type || get_be32(thread, THREAD_PARENT) != node->entry.place.parent)
        return false;
    return hfs_compare_names(thread_name(thread), name) == 0;
}

static bool note_thread(void *context, const struct btree_cursor *thread)
{
    struct threads *self = context;
    if (!is_thread(thread->data)) {
        bool is_file = get_u8(thread->data, 0) == FILE_RECORD;
        if (is_file && (get_u8(thread->data, FILE_FLAGS) & FLAG_HAS_THREAD))
            self->files_have_threads = true;
        return true;
    }

    uint32_t id = get_be32(thread->key, KEY_ID);
    size_t index = survey_index_of(self->survey, id);
    if (index == SIZE_MAX) {
        BUFFER_PUSH(&self->leftovers, id);
        return true;
    }

    struct node *node = survey_node(self->survey, index);
    if (!node->is_folder)
        self->files_have_threads = true;

    struct btree_cursor record;
    if (hfs_is_lost(node))
        return true;
    if (!hfs_find_record(node, &record))
        return false;

    bool is_right = thread_leads_to(thread->data, node, key_name(record.key));
    put_u8(buffer_span(&self->states), index, is_right ? RIGHT_THREAD : WRONG_THREAD);
    return true;
}

static bool check_valence(struct survey *survey, struct node *folder, struct btree_cursor *record)
{
    size_t items = node_child_count(folder);
    size_t expected = MIN(items, UINT16_MAX);
    unsigned valence = get_be16(record->data, FOLDER_VALENCE);

    if (valence == expected)
        return true;
    if (!SHOULD_MEND(survey, FINDING_COUNT, folder, "it holds %zu items, but counts %u", items,
                     valence))
        return true;

    put_be16(record->data, FOLDER_VALENCE, expected);
    return btree_put_back(hfs_catalog(survey->volume), record);
}

/* Mac OS finds a folder by its thread, but needs a file's only to follow an alias. */
static bool check_thread(struct survey *survey, struct node *node,
                         const struct btree_cursor *record, enum thread_state thread)
{
    bool needs_one = node->is_folder || (get_u8(record->data, FILE_FLAGS) & FLAG_HAS_THREAD);

    if (thread == RIGHT_THREAD)
        return true;
    if (thread == NO_THREAD && !needs_one)
        return true;

    const char *fault = thread == NO_THREAD ? "missing" : "wrong";
    bool mend = SHOULD_MEND(survey, node->is_folder ? FINDING_BAD_THREAD : FINDING_LINK, node,
                            "the record that leads from its ID to its name is %s", fault);
    if (!mend)
        return true;
    return hfs_set_thread(survey->volume, record->key, record->data);
}

static bool check_record(struct survey *survey, struct node *node, enum thread_state thread)
{
    if (hfs_is_lost(node) || survey_needs_id(survey, node))
        return true;

    struct btree_cursor record;
    if (!hfs_find_record(node, &record))
        return false;

    if (node->is_folder && !check_valence(survey, node, &record))
        return false;
    return check_thread(survey, node, &record, thread);
}

static bool check_leftover_thread(struct survey *survey, uint32_t id)
{
    struct catalog_key room;

    if (!SHOULD_MEND(survey, FINDING_LINK, survey->volume->root, "a thread is left over for ID %u",
                     id))
        return true;
    return btree_remove(hfs_catalog(survey->volume), hfs_key(id, NO_SPAN, &room));
}

static bool check_records(struct threads *self)
{
    struct survey *survey = self->survey;
    struct btree *catalog = hfs_catalog(survey->volume);

    buffer_resize(&self->states, survey_node_count(survey));
    if (!btree_each(catalog, &survey->trees[CATALOG_TREE], note_thread, self))
        return false;
    if (!buffer_check(&self->states, catalog->error) ||
        !buffer_check(&self->leftovers, catalog->error))
        return false;

    FOR_EACH_NODE (node, survey->volume->root) {
        /* A file gets a thread only when an alias is made to it, so often none need be read. */
        if (!node->is_folder && !self->files_have_threads)
            continue;

        size_t index = survey_index_of(survey, node->entry.place.id);
        if (!check_record(survey, node, get_u8(buffer_span(&self->states), index)))
            return false;
    }

    for (size_t i = 0; i < BUFFER_COUNT(&self->leftovers, uint32_t); i++)
        if (!check_leftover_thread(survey, BUFFER_ITEMS(&self->leftovers, uint32_t)[i]))
            return false;
    return true;
}

/* ---- What the header says of the catalog ---- */

static void check_count(struct survey *survey, size_t field, size_t width, size_t count,
                        const char *what)
{
    struct span mdb = hfs_mdb(survey->volume);
    uint64_t stated = get_number(mdb, field, width, true);
    if (stated == count)
        return;

    if (SHOULD_MEND(survey, FINDING_COUNT, survey->volume->root,
                    "there are %zu %s, but the header counts %ju", count, what, (uintmax_t)stated))
        put_number(mdb, field, width, true, count);
}

struct tally {
    size_t files, folders;
};

static void add_to_tally(struct tally *tally, const struct node *node)
{
    if (node->is_folder)
        tally->folders++;
    else
        tally->files++;
}

static void check_counts(struct survey *survey)
{
    struct node *root = survey->volume->root;
    struct tally all = {0};
    struct tally in_root = {0};

    FOR_EACH_NODE (node, root) {
        if (node != root)
            add_to_tally(&all, node);
        if (node->parent == root)
            add_to_tally(&in_root, node);
    }

    check_count(survey, MDB_FILES, sizeof(uint32_t), all.files, "files");
    check_count(survey, MDB_FOLDERS, sizeof(uint32_t), all.folders, "folders");
    check_count(survey, MDB_ROOT_FILES, sizeof(uint16_t), in_root.files, "files in the root");
    check_count(survey, MDB_ROOT_FOLDERS, sizeof(uint16_t), in_root.folders, "folders in the root");
}

static void check_name(struct survey *survey)
{
    struct volume *volume = survey->volume;
    struct btree_cursor root;

    if (hfs_is_lost(volume->root) || !hfs_find_record(volume->root, &root))
        return;
    if (hfs_compare_names(key_name(root.key), name_span(&volume->name)) == 0)
        return;

    if (SHOULD_MEND(survey, FINDING_HEADER, volume->root,
                    "the header and the root folder differ in name"))
        put_counted(hfs_mdb(volume), MDB_NAME, VOLUME_NAME_LIMIT, key_name(root.key));
}

bool survey_catalog(struct survey *survey)
{
    FOR_EACH_NODE (node, survey->volume->root)
        if (!check_place(survey, node))
            return false;
    if (survey->scan->is_unfinished)
        return true;

    check_counts(survey);
    check_name(survey);

    struct threads threads = {.survey = survey};
    bool ok = check_records(&threads);

    buffer_free(&threads.states);
    buffer_free(&threads.leftovers);
    return ok;
}
