#include "image/refresh.h"

#include <stdio.h>

/* A fresh node's `state` is, in here, the node of the old tree that takes its place. */
static struct node *successor_of(const struct node *fresh)
{
    return fresh->state;
}

static bool is_alike(const struct node *old, const struct node *fresh)
{
    return metadata_equal(&old->entry.metadata, &fresh->entry.metadata) &&
           span_equal(SPAN(old->entry.size), SPAN(fresh->entry.size)) &&
           strcmp(node_name(old), node_name(fresh)) == 0;
}

/* Pairs the nodes, and leaves the others of the old tree marked as gone. */
static void match(struct tree *old, struct node *fresh_root, const struct observer *observer)
{
    FOR_EACH_NODE (node, old->root)
        node->is_gone = true;
    FOR_EACH_NODE (fresh, fresh_root) {
        struct node *folder = fresh->parent ? successor_of(fresh->parent) : NULL;
        struct node *node = folder ? tree_find(old, folder, node_name(fresh)) : NULL;
        if (!fresh->parent)
            node = old->root;
        if (!node || !node->is_gone || node->is_folder != fresh->is_folder)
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

static bool take_apart(struct tree *tree, struct node *node)
{
    bool ok = true;
    while (ok && node_child_count(node))
        ok = take_apart(tree, node_child(node, node_child_count(node) - 1));
    return ok && tree_detach(tree, node);
}

static bool take_place(struct tree *tree, struct node *fresh)
{
    char alias[SPELLING_SIZE] = "";
    struct node *node = fresh->state ? fresh->state : tree_new_node(tree, fresh->volume);
    if (!(fresh->state = node))
        return false;
    if (node->alias)
        snprintf(alias, sizeof alias, "%s", node->alias->text);
    node->volume = fresh->volume;
    node->entry = fresh->entry;
    node->is_folder = fresh->is_folder;
    node->fixed = fresh->fixed;
    node->sealed = fresh->sealed;
    node->broken = fresh->broken;
    node->misnamed = fresh->misnamed;
    if (!fresh->parent)
        return true;
    if (!tree_attach_as(tree, node, successor_of(fresh->parent), node_name(fresh)))
        return false;
    node->twin = fresh->twin;
    return !alias[0] || tree_find(fresh->volume->tree, fresh->parent, alias) ||
           tree_set_alias(tree, node, alias);
}

static void give_volumes(struct tree *tree, struct volume *volume)
{
    FOR_EACH_NODE (node, tree->root)
        node->volume = volume;
    for (size_t i = 0; i < BUFFER_COUNT(&tree->removed, struct node *); i++)
        BUFFER_ITEMS(&tree->removed, struct node *)[i]->volume = volume;
}

/* Rebuilds the old tree in the likeness of the image's own, and puts it in that one's place. */
static bool keep_nodes(struct image *image, struct tree *old, const struct observer *observer)
{
    match(old, image->volumes.tree.root, observer);
    give_volumes(old, image->volumes.first);
    bool ok = take_apart(old, old->root);
    FOR_EACH_NODE (fresh, image->volumes.tree.root)
        ok = ok && take_place(old, fresh);
    FOR_EACH_VOLUME (volume, &image->volumes)
        volume->root = ok ? successor_of(volume->root) : old->root;
    FOR_EACH_NODE (fresh, image->volumes.tree.root)
        fresh->state = NULL;
    tree_commit(old);
    tree_free(&image->volumes.tree);
    image->volumes.tree = *old;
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
