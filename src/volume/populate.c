/* Filling a volume's tree: all at once, or a few nodes early and the rest later. */
#include "volume/volume.h"

enum { MOST_EARLY = 32 };

struct early {
    struct node *node, *folder;
};

/* The node that was found early under that name, or else a new one. */
static struct node *node_for(struct node *folder, struct place place)
{
    struct volume *volume = folder->volume;
    for (size_t i = 0; i < BUFFER_COUNT(&volume->early, struct early); i++) {
        struct early early = BUFFER_ITEMS(&volume->early, struct early)[i];
        if (!early.node->is_gone || early.folder != folder ||
            early.node->entry.place.location != place.location)
            continue;
        struct node now = {.volume = volume, .entry.place = place};
        struct disk_name name;
        char spelling[SPELLING_SIZE] = "";
        if (volume->filesystem->describe(&now, &name) && now.is_folder == early.node->is_folder)
            name_spell(name_span(&name), spelling);
        early.node->is_gone = strcmp(spelling, node_name(early.node)) != 0;
        if (!early.node->is_gone)
            return early.node;
    }
    return tree_new_node(volume->tree, volume);
}

struct node *volume_add_node(struct node *folder, struct place place)
{
    struct volume *volume = folder->volume;
    struct node *node = node_for(folder, place);
    struct disk_name name;
    if (!node)
        return NULL;
    node->entry.place = place;
    if (!volume->filesystem->describe(node, &name) ||
        !tree_attach(volume->tree, node, folder, name_span(&name)))
        return NULL;
    return node;
}

bool volume_find_early(struct node *folder, const char *name)
{
    struct volume *volume = folder->volume;
    struct disk_name stored;
    struct place place;
    if (tree_find(volume->tree, folder, name))
        return true;
    if (BUFFER_COUNT(&volume->early, struct early) == MOST_EARLY || !name_unspell(name, &stored) ||
        !volume->filesystem->find(folder, name_span(&stored), &place))
        return false;
    volume->tree->recording = false;
    struct node *node = volume_add_node(folder, place);
    volume->tree->recording = true;
    struct early early = {node, folder};
    if (node)
        BUFFER_PUSH(&volume->early, early);
    return node;
}

bool volume_load_tree(struct volume *volume)
{
    struct tree *tree = volume->tree;
    const struct early *early = BUFFER_ITEMS(&volume->early, struct early);
    size_t count = BUFFER_COUNT(&volume->early, struct early);
    tree->recording = false;
    for (size_t i = 0; i < count; i++) {
        tree_detach(tree, early[i].node);
        early[i].node->is_gone = true;
    }
    bool ok = volume->filesystem->load_tree(volume);
    tree->recording = true;
    /* On a damaged disk, the tree may not lead to all that an index did. */
    for (size_t i = 0; i < count; i++)
        if (early[i].node->is_gone)
            tree_save(tree, early[i].node);
    tree_commit(tree);
    buffer_free(&volume->early);
    return ok;
}
