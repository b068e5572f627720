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

/* Fails if the fork is damaged. */
static bool parse(struct span fork, struct folders *folders)
{
    struct resources resources = {.fork = fork};
    for (struct resource each; resources_next(&resources, &each);) {
        uint16_t id = (uint16_t)each.id;
        if (each.type != resource_type("FOBJ") || id == 0 || id >= FIRST_SPECIAL_ID ||
            !each.has_name || find(folders, id))
            continue;
        if (folders->count == MOST_FOLDERS || each.is_damaged ||
            !span_holds(each.body, FOLDER_PARENT, 2))
            return false;
        folders->list[folders->count++] =
            (struct folder){id, get_be16(each.body, FOLDER_PARENT), each.name, NULL};
    }
    return true;
}

/* A folder whose parent is unknown, or is inside it, goes in the root. */
static bool add_folder(struct volume *volume, struct folders *folders, struct folder *folder)
{
    if (folder->node)
        return true;
    folder->node = tree_new_node(volume->tree, volume);
    if (!folder->node)
        return false;
    folder->node->is_folder = folder->node->fixed = true;
    folder->node->entry.metadata = volume->root->entry.metadata;
    folder->node->entry.place.location = folder->id;
    struct folder *parent = find(folders, folder->parent);
    if (parent && !add_folder(volume, folders, parent))
        return false;
    bool placed = parent && parent->node->parent;
    return tree_attach(volume->tree, folder->node, placed ? parent->node : volume->root,
                       folder->name);
}

bool mfs_load_folders(struct volume *volume)
{
    struct node *root = volume->root;
    struct node *desktop = tree_find(volume->tree, root, "Desktop");
    struct folders folders = {.count = 0};
    LOCAL_BUFFER(fork);
    if (!desktop || desktop->entry.size[RESOURCE_FORK] > LARGEST_DESKTOP ||
        !node_load(desktop, RESOURCE_FORK, &fork) || !parse(buffer_span(&fork), &folders))
        return true;

    size_t files = node_child_count(root);
    for (size_t i = 0; i < folders.count; i++)
        if (!add_folder(volume, &folders, &folders.list[i]))
            return false;
    /* Backwards, as taking a child away puts the last one in its place. */
    for (size_t i = files; i-- > 0;) {
        struct node *file = node_child(root, i);
        struct span info = SPAN(file->entry.metadata.finder_info);
        const struct folder *folder =
            find(&folders, get_be16(info, ENTRY_FOLDER - ENTRY_FINDER_INFO));
        struct disk_name name;
        if (folder && !(mfs_describe(file, &name) &&
                        tree_attach(volume->tree, file, folder->node, name_span(&name))))
            return false;
    }
    return true;
}
