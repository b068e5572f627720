/* The image is loaded anew, which gives a *fresh* tree. The *old* tree is then rebuilt in its
 * likeness, out of the old nodes as far as they go, and takes its place. */
#include "image/refresh.h"

#include <assert.h>
#include <stdio.h>

/* A fresh node's `state` is, in here, the node of the old tree that takes its place. */
static struct node *successor_of(const struct node *fresh)
{
    return fresh->state;
}

/* ---- Pairing the nodes ---- */

static bool is_alike(const struct node *old, const struct node *fresh)
{
    return metadata_equal(&old->entry.metadata, &fresh->entry.metadata) &&
           span_equal(SPAN(old->entry.size), SPAN(fresh->entry.size)) &&
           strcmp(node_name(old), node_name(fresh)) == 0;
}

/* The old node at a fresh one's path, or NULL. The fresh one's folder has had its turn. */
static struct node *find_at_same_path(const struct tree *old, const struct node *fresh)
{
    if (!fresh->parent)
        return old->root;

    const struct node *folder = successor_of(fresh->parent);
    return folder ? tree_find(old, folder, node_name(fresh)) : NULL;
}

/* Pairs the nodes, and leaves the others of the old tree marked as gone. */
static void match(struct tree *old, struct node *fresh_root, const struct observer *observer)
{
    FOR_EACH_NODE (node, old->root)
        node->is_gone = true;

    FOR_EACH_NODE (fresh, fresh_root) {
        struct node *node = find_at_same_path(old, fresh);
        bool is_unpaired = node && node->is_gone;
        if (!is_unpaired || node->is_folder != fresh->is_folder)
            continue;

        node->is_gone = false;
        fresh->state = node;
        if (observer && !is_alike(node, fresh))
            observer->node_changes(observer->context, node, fresh);
    }

    FOR_EACH_NODE (node, old->root)
        if (observer && node->is_gone)
            observer->node_changes(observer->context, node, NULL);
}

/* ---- Rebuilding the old tree ---- */

/* The old volumes are about to be freed, and even a node that is gone must have one. */
static void move_to_volume(struct tree *tree, struct volume *volume)
{
    FOR_EACH_NODE (node, tree->root)
        node->volume = volume;
    for (size_t i = 0; i < BUFFER_COUNT(&tree->removed, struct node *); i++)
        BUFFER_ITEMS(&tree->removed, struct node *)[i]->volume = volume;
    for (size_t i = 0; i < BUFFER_COUNT(&tree->unswept, struct node *); i++)
        BUFFER_ITEMS(&tree->unswept, struct node *)[i]->volume = volume;
}

static bool take_apart(struct tree *tree, struct node *node)
{
    while (node_child_count(node)) {
        struct node *last = node_child(node, node_child_count(node) - 1);
        if (!take_apart(tree, last))
            return false;
    }
    return tree_detach(tree, node);
}

static void copy_description(struct node *node, const struct node *fresh)
{
    node->volume = fresh->volume;
    node->entry = fresh->entry;
    node->is_folder = fresh->is_folder;
    node->fixed = fresh->fixed;
    node->sealed = fresh->sealed;
    node->broken = fresh->broken;
    node->misnamed = fresh->misnamed;
}

/* The node keeps its alias, unless that is now another's name. */
static bool attach_like(struct tree *tree, struct node *node, const struct node *fresh)
{
    char alias[SPELLING_SIZE] = "";
    if (node->alias)
        snprintf(alias, sizeof alias, "%s", node->alias->text);

    struct node *folder = successor_of(fresh->parent);
    assert(folder); /* folders come before their content */
    if (!tree_attach_as(tree, node, folder, node_name(fresh)))
        return false;
    node->twin = fresh->twin;

    bool keeps_alias = alias[0] && !tree_find(fresh->volume->tree, fresh->parent, alias);
    return keeps_alias ? tree_set_alias(tree, node, alias) : true;
}

static bool rebuild(struct tree *old, struct node *fresh_root)
{
    if (!take_apart(old, old->root))
        return false;

    FOR_EACH_NODE (fresh, fresh_root) {
        if (!successor_of(fresh))
            fresh->state = tree_new_node(old, fresh->volume);
        struct node *node = successor_of(fresh);
        if (!node)
            return false;

        copy_description(node, fresh);
        if (fresh->parent && !attach_like(old, node, fresh))
            return false;
    }
    return true;
}

/* The old tree takes the fresh one's place even if memory runs out, as its nodes are held. */
static bool keep_nodes(struct image *image, struct tree *old, const struct observer *observer)
{
    struct tree *tree = &image->volumes.tree;

    match(old, tree->root, observer);
    move_to_volume(old, image->volumes.first);
    bool ok = rebuild(old, tree->root);

    FOR_EACH_VOLUME (volume, &image->volumes)
        volume->root = ok ? successor_of(volume->root) : old->root;
    FOR_EACH_NODE (fresh, tree->root)
        fresh->state = NULL;

    tree_commit(old);
    tree_free(tree);
    *tree = *old;
    *old = (struct tree){0};
    return ok;
}

bool image_refresh(struct image *image, const struct observer *observer)
{
    struct image old = *image;
    if (!store_reload(image->store))
        return false;

    *image = (struct image){.error = old.error,
                            .options = old.options,
                            .path = old.path,
                            .store = old.store,
                            .device = &old.store->device,
                            .volumes = {.error = old.error,
                                        .store = old.store,
                                        .options = old.volumes.options,
                                        .fixed_time = old.volumes.fixed_time}};
    if (!image_load(image)) {
        image_strip(image);
        *image = old;
        return false;
    }

    bool ok = keep_nodes(image, &old.volumes.tree, observer);
    image_strip(&old);
    return ok;
}
