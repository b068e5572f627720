/* From the catalog's leaves to the tree of nodes. A file is never dropped for want of its folder:
 * one whose record is lost is made up, and one that cannot be placed goes in the root. */
#include "fs/hfs/hfs.h"

#include <stdlib.h>

/* What is known of a folder's ID, best first. */
enum evidence { ITS_RECORD, ITS_THREAD, AN_ITEM_IN_IT };

struct folder {
    struct place place;
    enum evidence evidence;
    bool is_visited;
    struct node *node;
};

struct loader {
    struct volume *volume;
    struct buffer items; /* the places of files and folders */
    struct buffer folders;
    uint32_t last_parent;
    struct btree_cursor record; /* of the last item that was added, as neighbours share a leaf */
};

static void add_folder(struct loader *self, struct place place, enum evidence evidence)
{
    struct folder folder = {.place = place, .evidence = evidence};
    BUFFER_PUSH(&self->folders, folder);
}

static bool collect(void *context, const struct btree_cursor *record)
{
    struct loader *self = context;
    enum record_type type = get_u8(record->data, 0);
    struct place place = hfs_place_of(record);
    place.position = (uint32_t)BUFFER_COUNT(&self->items, struct place);

    if (type == FOLDER_RECORD)
        add_folder(self, place, ITS_RECORD);
    if (type == FOLDER_THREAD)
        add_folder(self, place, ITS_THREAD);
    if (is_thread(record->data))
        return true;

    if (place.parent != self->last_parent) {
        struct place made_up = {.id = place.parent, .parent = ROOT_ID, .is_lost = true};
        add_folder(self, made_up, AN_ITEM_IN_IT);
        self->last_parent = place.parent;
    }

    BUFFER_PUSH(&self->items, place);
    return true;
}

static int by_id(const void *left, const void *right)
{
    const struct folder *a = left;
    const struct folder *b = right;

    if (a->place.id != b->place.id)
        return order_of(a->place.id, b->place.id);
    if (a->evidence != b->evidence)
        return order_of(a->evidence, b->evidence);
    return order_of(a->place.position, b->place.position);
}

/* The best evidence of a folder, or NULL if there is none. */
static struct folder *find_folder(const struct loader *self, uint32_t id)
{
    struct folder *folders = BUFFER_ITEMS(&self->folders, struct folder);
    size_t count = BUFFER_COUNT(&self->folders, struct folder);

    size_t low = 0;
    for (size_t high = count; low < high;) {
        size_t middle = (low + high) / 2;
        if (folders[middle].place.id < id)
            low = middle + 1;
        else
            high = middle;
    }

    bool is_found = low < count && folders[low].place.id == id;
    return is_found ? &folders[low] : NULL;
}

/* Adds the folder, and those above it, if they are not there yet. NULL if that fails. */
static struct node *node_for_folder(struct loader *self, uint32_t id, unsigned height)
{
    struct node *root = self->volume->root;
    struct folder *folder = is_reserved_id(id) ? NULL : find_folder(self, id);
    if (!folder || height > DEEPEST_FOLDER)
        return root;

    /* One that is visited but has no node yet is inside itself. */
    if (folder->is_visited)
        return folder->node ? folder->node : root;
    folder->is_visited = true;

    struct node *parent = node_for_folder(self, folder->place.parent, height + 1);
    if (!parent)
        return NULL;
    if (node_depth(parent) >= DEEPEST_FOLDER)
        parent = root;

    folder->node = volume_add_node(parent, folder->place);
    return folder->node;
}

/* As volume_add_node(), which would read the leaf anew for each of its records. */
static bool add_node(struct loader *self, struct node *folder, struct place place)
{
    struct tree *tree = self->volume->tree;
    struct node *node = tree_new_node(tree, self->volume);
    if (!node)
        return false;

    node->entry.place = place;
    if (!hfs_find_next_record(node, &self->record))
        return false;

    hfs_describe_record(node, &self->record);
    return tree_attach(tree, node, folder, key_name(self->record.key));
}

static bool add_item(struct loader *self, struct place place)
{
    bool is_root = place.location == self->volume->root->entry.place.location;
    if (is_root)
        return true;

    const struct folder *folder = is_reserved_id(place.id) ? NULL : find_folder(self, place.id);
    bool is_that_folder = folder && folder->place.location == place.location;
    if (is_that_folder)
        return node_for_folder(self, place.id, 0) != NULL;

    struct node *parent = node_for_folder(self, place.parent, 0);
    if (!parent)
        return false;
    return add_node(self, parent, place);
}

static bool describe_root(const struct loader *self)
{
    struct volume *volume = self->volume;
    struct node *root = volume->root;
    const struct folder *folder = find_folder(self, ROOT_ID);

    if (!folder || folder->evidence != ITS_RECORD) {
        root->entry.place = (struct place){.id = ROOT_ID, .parent = ABOVE_ROOT_ID, .is_lost = true};
        root->broken = true;
        return true;
    }

    struct disk_name name;
    root->entry.place = folder->place;
    if (!hfs_describe(root, &name))
        return false;

    if (hfs_of(volume)->is_from_spare)
        volume->name = name_of(span_slice(name_span(&name), 0, VOLUME_NAME_LIMIT));
    return true;
}

/* After damage, a folder's count of its items tells whether any were lost. */
static void mark_incomplete_folders(struct volume *volume)
{
    FOR_EACH_NODE (node, volume->root) {
        struct btree_cursor record;
        if (!node->is_folder || hfs_is_lost(node))
            continue;
        if (hfs_find_record(node, &record))
            node->broken = get_be16(record.data, FOLDER_VALENCE) > node_child_count(node);
    }
}

static bool collect_all(struct loader *self, struct btree_survey *survey)
{
    struct btree *catalog = hfs_catalog(self->volume);

    if (!btree_survey_visiting(catalog, survey, collect, self))
        return false;
    hfs_of(self->volume)->catalog_is_proven = !survey->fault && !survey->flaw;
    if (!survey->fault)
        return true;

    /* The survey has salvaged leaves that the index does not lead to. */
    buffer_free(&self->items);
    buffer_free(&self->folders);
    self->last_parent = 0;
    return btree_each(catalog, survey, collect, self);
}

static bool load_catalog(struct loader *self)
{
    LOCAL_SURVEY(survey);
    struct volume *volume = self->volume;

    if (!collect_all(self, &survey))
        return false;
    if (!buffer_check(&self->items, volume->error) || !buffer_check(&self->folders, volume->error))
        return false;

    if (self->folders.size)
        qsort(self->folders.data, BUFFER_COUNT(&self->folders, struct folder),
              sizeof(struct folder), by_id);

    if (!describe_root(self))
        return false;

    tree_expect(volume->tree, BUFFER_COUNT(&self->items, struct place));
    for (size_t i = 0; i < BUFFER_COUNT(&self->items, struct place); i++)
        if (!add_item(self, BUFFER_ITEMS(&self->items, struct place)[i]))
            return false;

    if (survey.fault)
        mark_incomplete_folders(volume);
    return true;
}

bool hfs_load(struct volume *volume)
{
    if (!hfs_load_mdb(volume))
        return false;
    hfs_load_bitmap(volume);
    hfs_open_trees(volume);

    struct loader loader = {.volume = volume};
    bool ok = load_catalog(&loader);

    buffer_free(&loader.items);
    buffer_free(&loader.folders);
    return ok;
}
