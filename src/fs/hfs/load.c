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
};

static void add_folder(struct loader *self, struct place place, enum evidence evidence)
{
    struct folder folder = {.place = place, .evidence = evidence};
    BUFFER_PUSH(&self->folders, folder);
}

static bool collect(void *context, const struct btree_cursor *record)
{
    struct loader *self = context;
    struct place place = hfs_place_of(record);
    enum record_type type = get_u8(record->data, 0);
    place.position = (uint32_t)BUFFER_COUNT(&self->items, struct place);
    if (type == FOLDER_RECORD || type == FOLDER_THREAD)
        add_folder(self, place, type == FOLDER_RECORD ? ITS_RECORD : ITS_THREAD);
    if (is_thread(record->data))
        return true;
    if (place.parent != self->last_parent)
        add_folder(self, (struct place){.id = place.parent, .parent = ROOT_ID, .is_lost = true},
                   AN_ITEM_IN_IT);
    self->last_parent = place.parent;
    BUFFER_PUSH(&self->items, place);
    return true;
}

static int by_id(const void *left, const void *right)
{
    const struct folder *a = left;
    const struct folder *b = right;
    if (a->place.id != b->place.id)
        return a->place.id < b->place.id ? -1 : 1;
    if (a->evidence != b->evidence)
        return a->evidence < b->evidence ? -1 : 1;
    return (a->place.position > b->place.position) - (a->place.position < b->place.position);
}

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
    return low < count && folders[low].place.id == id ? &folders[low] : NULL;
}

/* Adds the folder, and those above it, if they are not there yet. NULL if that fails. */
static struct node *node_for_folder(struct loader *self, uint32_t id, unsigned height)
{
    struct node *root = self->volume->root;
    struct folder *folder = id > BAD_BLOCKS_ID ? find_folder(self, id) : NULL;
    if (!folder || height > DEEPEST_FOLDER)
        return root;
    if (folder->is_visited)
        return folder->node ? folder->node : root;
    folder->is_visited = true;
    struct node *parent = node_for_folder(self, folder->place.parent, height + 1);
    if (parent && node_depth(parent) >= DEEPEST_FOLDER)
        parent = root;
    return folder->node = parent ? volume_add_node(parent, folder->place) : NULL;
}

static bool add_item(struct loader *self, struct place place)
{
    const struct folder *folder = place.id > BAD_BLOCKS_ID ? find_folder(self, place.id) : NULL;
    if (place.location == self->volume->root->entry.place.location)
        return true;
    if (folder && folder->place.location == place.location)
        return node_for_folder(self, place.id, 0);
    struct node *parent = node_for_folder(self, place.parent, 0);
    return parent && volume_add_node(parent, place);
}

static bool describe_root(const struct loader *self)
{
    struct volume *volume = self->volume;
    struct node *root = volume->root;
    const struct folder *folder = find_folder(self, ROOT_ID);
    struct disk_name name;
    if (!folder || folder->evidence != ITS_RECORD) {
        root->entry.place = (struct place){.id = ROOT_ID, .parent = ABOVE_ROOT_ID, .is_lost = true};
        root->broken = true;
        return true;
    }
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
    struct btree_cursor record;
    FOR_EACH_NODE (node, volume->root)
        if (node->is_folder && !hfs_is_lost(node) && hfs_find_record(node, &record))
            node->broken = get_be16(record.data, FOLDER_VALENCE) > node_child_count(node);
}

static bool load_catalog(struct loader *self)
{
    LOCAL_SURVEY(survey);
    struct volume *volume = self->volume;
    struct btree *catalog = hfs_catalog(volume);
    if (!btree_survey(catalog, &survey) || !btree_each(catalog, &survey, collect, self) ||
        !buffer_check(&self->items, volume->error) || !buffer_check(&self->folders, volume->error))
        return false;
    if (self->folders.size)
        qsort(self->folders.data, BUFFER_COUNT(&self->folders, struct folder),
              sizeof(struct folder), by_id);
    if (!describe_root(self))
        return false;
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
