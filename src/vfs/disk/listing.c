/* From views to names: what a folder lists, and what each view is called there. */
#include "codec/wrapper/sidecar.h"
#include "vfs/disk/names.h"
#include "vfs/disk/previews.h"
#include "volume/naming.h"

static bool is_listed_by_alias(const struct disk *disk, const struct node *node)
{
    if (!node->alias)
        return false;
    if (!disk->options.fit_names)
        return true;

    /* A name that `fitnames` made up is there to stay, but these only stand in for a while. */
    return node->alias->text[0] == '.' || file_peek(node)->life == LONE_SIDECAR;
}

/* NULL for a view whose name has no ending of its own. */
static const char *ending_of(const struct disk *disk, struct view view)
{
    if (view.kind == VIEW_PREVIEW)
        return previews_ending(disk, view.node);
    if (is_bundle(view.kind))
        return names_bundle_ending(view.kind);
    return NULL;
}

void disk_append_name(const struct disk *disk, struct view view, struct buffer *name)
{
    const struct node *node = view.node;
    bool by_alias = is_listed_by_alias(disk, node);
    size_t start = name->size;

    if (view.kind == VIEW_SIDECAR)
        buffer_append(name, SPAN_OF_TEXT(SIDECAR_PREFIX));
    buffer_append(name, span_of_string(by_alias ? node->alias->text : node_name(node)));
    size_t stem_end = name->size;

    const char *ending = ending_of(disk, view);
    if (ending) {
        buffer_append(name, span_of_string(ending));
    } else if (!node->is_folder && !by_alias) {
        enum fork fork = view.kind == VIEW_FORK ? RESOURCE_FORK : DATA_FORK;
        suffix_append(disk->options.metadata, &node->entry.metadata, fork, name);
    }

    /* A name with no room for its suffix goes without, and its fork by a sidecar. */
    if (name->size - start > HOST_NAME_LIMIT)
        buffer_resize(name, stem_end);
}

bool disk_name_is_stable(const struct disk *disk, struct view view, const char *name)
{
    if (view.node->volume->read_only)
        return true;
    if (view.kind != VIEW_DATA || view.node->alias)
        return false;

    /* A suffix changes with the type, and a wrapper's name goes when it is closed. */
    enum metadata_mode mode = disk->options.metadata;
    bool may_change = mode == METADATA_NAPS || mode == METADATA_FILENAME || disk->options.bundle;
    if (may_change && !view.node->is_folder)
        return false;

    return strcmp(name, node_name(view.node)) == 0;
}

/* ---- Listing a folder ---- */

/* Lists a view unless a real file has its name, or that is too long. Returns whether it did. */
static bool list_if_reachable(const struct disk *disk, struct view view, struct buffer *views)
{
    LOCAL_BUFFER(name);
    disk_append_name(disk, view, &name);

    if (name.size > HOST_NAME_LIMIT)
        return false;
    if (tree_find(&disk->image->volumes.tree, view.node->parent, buffer_text(&name)))
        return false;

    BUFFER_PUSH(views, view);
    return true;
}

/* The view that is listed beside NAME: the fork under a NAPS name, or else the sidecar. */
static struct view second_file_of(const struct disk *disk, struct node *node)
{
    enum { LONGEST_SUFFIX = sizeof "#0123456789abcdefr" - 1 };

    bool by_suffix = disk->options.metadata == METADATA_NAPS && !node->alias &&
                     strlen(node_name(node)) + LONGEST_SUFFIX <= HOST_NAME_LIMIT;
    return (struct view){node, by_suffix ? VIEW_FORK : VIEW_SIDECAR};
}

static bool lists_second_file(const struct disk *disk, struct view view)
{
    if (!names_has_second_file(disk, view))
        return false;
    if (view.kind == VIEW_FORK || file_peek(view.node)->life == LONE_SIDECAR)
        return true;
    if (disk->options.no_sidecars)
        return false;

    /* With `bundle`, a sidecar is only for a fork whose bundle could not be listed. */
    return !disk->options.bundle || has_fork(view.node);
}

static void list_node(const struct disk *disk, struct node *node, struct buffer *views)
{
    if (disk->options.bundle && has_fork(node)) {
        struct view bundle = {node, names_bundle_of(node)};
        if (list_if_reachable(disk, bundle, views))
            return;
    }

    struct view second = second_file_of(disk, node);
    if (lists_second_file(disk, second))
        list_if_reachable(disk, second, views);

    struct view data = {node, VIEW_DATA};
    if (file_peek(node)->life != LONE_SIDECAR)
        BUFFER_PUSH(views, data);
}

/* What has been listed can no longer be kept from anyone. */
static void note_listed(struct disk *disk, struct node *node)
{
    struct file *file = node->state;
    if (!file)
        return;

    if (file->sidecar == SIDECAR_AWAITED && !file->views)
        file->sidecar = SIDECAR_BY_MODE;
    if (disk_caller_is(disk, file->maker))
        file->maker = 0;
}

bool disk_list(struct disk *disk, struct node *folder, struct buffer *views)
{
    if (folder->broken && node_child_count(folder) == 0)
        return fail(disk->error, EIO, "this folder is damaged");

    node_sort_children(folder);
    for (size_t i = 0; i < node_child_count(folder); i++) {
        struct node *node = node_child(folder, i);

        note_listed(disk, node);
        list_node(disk, node, views);
        if (previews_ending(disk, node))
            list_if_reachable(disk, (struct view){node, VIEW_PREVIEW}, views);
    }
    return buffer_check(views, disk->error);
}
