/* The Finder's folders exist only as FOBJ resources in the file Desktop, which we never write. */
#include "base/resources.h"
#include "fs/mfs/mfs.h"

enum {
    FOLDER_PARENT = 12,
    FIRST_SPECIAL_ID = 0xFFFC, /* the trash, the desktop and the like */
    MOST_FOLDERS = DEEPEST_FOLDER,
    LARGEST_DESKTOP = 16 << 20,
};

struct folder {
    uint16_t id, parent;
    struct span name;
    struct node *node;
};

struct folders {
    struct folder list[MOST_FOLDERS];
    size_t count;
};

static struct folder *find(struct folders *folders, uint16_t id)
{
    for (size_t i = 0; i < folders->count; i++)
        if (folders->list[i].id == id)
            return &folders->list[i];
    return NULL;
}

static bool is_ordinary_folder(const struct resource *resource)
{
    uint16_t id = (uint16_t)resource->id;
    if (resource->type != resource_type("FOBJ") || !resource->has_name)
        return false;
    return id != 0 && id < FIRST_SPECIAL_ID;
}

/* Fails if the fork is damaged. */
static bool parse(struct span fork, struct folders *folders)
{
    struct resources resources = {.fork = fork};

    for (struct resource each; resources_next(&resources, &each);) {
        uint16_t id = (uint16_t)each.id;
        if (!is_ordinary_folder(&each) || find(folders, id))
            continue;

        bool is_whole = !each.is_damaged && span_holds(each.body, FOLDER_PARENT, 2);
        if (!is_whole || folders->count == MOST_FOLDERS)
            return false;

        folders->list[folders->count++] = (struct folder){
            .id = id, .parent = get_be16(each.body, FOLDER_PARENT), .name = each.name};
    }
    return true;
}

/* A folder whose parent is unknown, or is inside it, goes in the root. */
static bool add_folder(struct volume *volume, struct folders *folders, struct folder *folder)
{
    if (folder->node)
        return true;

    struct node *node = tree_new_node(volume->tree, volume);
    if (!node)
        return false;

    node->is_folder = true;
    node->fixed = true;
    node->entry.metadata = volume->root->entry.metadata;
    node->entry.place.location = folder->id;
    folder->node = node;

    struct folder *parent = find(folders, folder->parent);
    if (parent && !add_folder(volume, folders, parent))
        return false;

    bool parent_is_in_tree = parent && parent->node->parent;
    struct node *above = parent_is_in_tree ? parent->node : volume->root;
    return tree_attach(volume->tree, node, above, folder->name);
}

/* Appends the resource fork of the file Desktop. Fails if there is none to be had. */
static bool load_desktop(struct volume *volume, struct buffer *fork)
{
    struct node *desktop = tree_find(volume->tree, volume->root, "Desktop");
    if (!desktop || desktop->entry.size[RESOURCE_FORK] > LARGEST_DESKTOP)
        return false;
    return node_load(desktop, RESOURCE_FORK, fork);
}

static bool move_to_its_folder(struct node *file, struct folders *folders)
{
    uint16_t id = get_be16(SPAN(file->entry.metadata.finder_info), FINDER_FOLDER);
    const struct folder *folder = find(folders, id);
    if (!folder)
        return true;

    struct disk_name name;
    if (!mfs_describe(file, &name))
        return false;
    return tree_attach(file->volume->tree, file, folder->node, name_span(&name));
}

bool mfs_load_folders(struct volume *volume)
{
    LOCAL_BUFFER(fork);
    struct folders folders = {.count = 0};
    if (!load_desktop(volume, &fork) || !parse(buffer_span(&fork), &folders))
        return true;

    size_t files = node_child_count(volume->root);
    for (size_t i = 0; i < folders.count; i++)
        if (!add_folder(volume, &folders, &folders.list[i]))
            return false;

    /* Backwards, as taking a child away puts the last one in its place. */
    for (size_t i = files; i-- > 0;)
        if (!move_to_its_folder(node_child(volume->root, i), &folders))
            return false;
    return true;
}
