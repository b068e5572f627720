#include "volume/volume.h"

#include "volume/image.h"

#include <stdlib.h>
#include <strings.h>

enum { LARGEST_FLOPPY = 1440 * 1024, MOST_EARLY = 32 };

struct early {
    struct node *node, *folder;
};

const struct filesystem *const FILESYSTEMS[] = {&prodos_filesystem, &pascal_filesystem,
                                                &mfs_filesystem,    &hfs_filesystem,
                                                &dos_filesystem,    NULL};

const struct filesystem *filesystem_named(const char *id)
{
    const struct filesystem *const *each = FILESYSTEMS;
    while (*each && strcasecmp((*each)->id, id) != 0)
        each++;
    return *each;
}

void filesystem_list(bool titles, struct buffer *text)
{
    for (const struct filesystem *const *each = FILESYSTEMS; *each; each++) {
        if (each != FILESYSTEMS)
            buffer_print(text, "%s", each[1] ? ", " : " or ");
        buffer_print(text, "%s", titles ? (*each)->title : (*each)->id);
    }
}

const struct filesystem *filesystem_probe(struct device *device)
{
    const struct filesystem *const *each = FILESYSTEMS;
    while (*each && !(*each)->probe(device))
        each++;
    return *each;
}

const struct filesystem *filesystem_find(struct device *device, const struct filesystem *wanted)
{
    if (!wanted)
        return filesystem_probe(device);
    return wanted->probe(device) ? wanted : NULL;
}

static struct volume *new_volume(struct image *image, const struct filesystem *filesystem,
                                 struct device *device)
{
    /* Both copies of the state follow the structure. */
    size_t state_size = DIVIDE_UP(filesystem->state_size, sizeof(void *)) * sizeof(void *);
    struct volume *volume = calloc(1, sizeof *volume + 2 * state_size);
    if (!volume) {
        if (device != image->device)
            device_pop(device);
        (void)fail_memory(image->error);
        return NULL;
    }
    *volume = (struct volume){.filesystem = filesystem,
                              .image = image,
                              .tree = &image->tree,
                              .error = image->error,
                              .options = &image->options.volume,
                              .device = device,
                              .owns_device = device != image->device,
                              .read_only = device->read_only,
                              .state = volume + 1,
                              .saved_state = (uint8_t *)(volume + 1) + state_size};
    struct volume **last = &image->volumes;
    while (*last)
        last = &(*last)->next;
    return *last = volume;
}

struct volume *volume_load(struct image *image, const struct filesystem *filesystem,
                           struct device *device, struct node *folder, const char *prefix)
{
    struct volume *volume = new_volume(image, filesystem, device);
    struct node *root = volume ? tree_new_node(volume->tree, volume) : NULL;
    if (!root)
        return NULL;
    volume->root = root;
    root->is_folder = root->fixed = true;
    root->entry.metadata.created = root->entry.metadata.modified = NO_DATE;
    if (!folder)
        image->tree.root = root;
    if (!filesystem->load(volume))
        return NULL;
    if (!folder)
        image->is_unread = image->options.lazy && filesystem->find && volume->size > LARGEST_FLOPPY;
    if (filesystem->load_tree && (folder || !image->is_unread) && !filesystem->load_tree(volume))
        return NULL;
    if (!folder)
        return volume;

    LOCAL_BUFFER(name);
    buffer_print(&name, "%s", prefix);
    buffer_append(&name, name_span(&volume->name));
    root->entry.place.position = (uint32_t)node_child_count(folder);
    if (!tree_attach(volume->tree, root, folder, buffer_span(&name)))
        return NULL;
    root->twin = false; /* volumes may share a name */
    return volume;
}

bool volume_graft(struct node *folder, uint64_t start, uint64_t size,
                  const struct filesystem *filesystem, const char *prefix, struct volume **grafted)
{
    struct device *slice = slice_open(folder->volume->device, start, size);
    *grafted = NULL;
    if (!slice)
        return false;
    const struct filesystem *found = filesystem_find(slice, filesystem);
    if (!found) {
        device_pop(slice);
        return true;
    }
    *grafted = volume_load(folder->volume->image, found, slice, folder, prefix);
    return *grafted != NULL;
}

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

void volume_free(struct volume *volume)
{
    if (volume->filesystem->unload)
        volume->filesystem->unload(volume);
    if (volume->owns_device)
        device_pop(volume->device);
    buffer_free(&volume->early);
    buffer_free(&volume->refusal);
    free(volume);
}
