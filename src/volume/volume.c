#include "volume/volume.h"

#include <assert.h>
#include <stdlib.h>

/* Adds a volume to the set, which from then on frees it. */
static struct volume *new_volume(struct volume_set *set, const struct filesystem *filesystem,
                                 struct device *device)
{
    /* Both copies of the state follow the structure. */
    size_t state_size = DIVIDE_UP(filesystem->state_size, sizeof(void *)) * sizeof(void *);
    struct volume *volume = calloc(1, sizeof *volume + 2 * state_size);
    if (!volume) {
        (void)fail_memory(set->error);
        return NULL;
    }
    *volume = (struct volume){.filesystem = filesystem,
                              .set = set,
                              .tree = &set->tree,
                              .error = set->error,
                              .options = &set->options,
                              .device = device,
                              .read_only = device->read_only,
                              .state = volume + 1,
                              .saved_state = (uint8_t *)(volume + 1) + state_size};

    struct volume **last = &set->first;
    while (*last)
        last = &(*last)->next;
    *last = volume;
    return volume;
}

static bool make_root(struct volume *volume)
{
    struct node *root = tree_new_node(volume->tree, volume);
    if (!root)
        return false;

    root->is_folder = true;
    root->fixed = true;
    root->entry.metadata.created = NO_DATE;
    root->entry.metadata.modified = NO_DATE;
    volume->root = root;
    return true;
}

static struct volume *new_first_volume(struct volume_set *set, const struct filesystem *filesystem,
                                       struct device *device)
{
    assert(!set->first);

    struct volume *volume = new_volume(set, filesystem, device);
    if (!volume || !make_root(volume))
        return NULL;

    set->tree.root = volume->root;
    return volume;
}

struct volume *volume_load(struct volume_set *set, const struct filesystem *filesystem,
                           struct device *device)
{
    struct volume *volume = new_first_volume(set, filesystem, device);
    return volume && filesystem->load(volume) ? volume : NULL;
}

struct volume *volume_load_wreck(struct volume_set *set, const struct filesystem *filesystem,
                                 struct device *device)
{
    struct volume *volume = new_first_volume(set, filesystem, device);
    return volume && filesystem->load_wreck(volume) ? volume : NULL;
}

struct volume *volume_graft(struct node *folder, const struct filesystem *filesystem,
                            struct device *slice, const char *prefix)
{
    LOCAL_BUFFER(name);

    struct volume *volume = new_volume(folder->volume->set, filesystem, slice);
    if (!volume) {
        device_pop(slice);
        return NULL;
    }
    volume->owns_device = true;
    if (!make_root(volume) || !filesystem->load(volume))
        return NULL;

    struct node *root = volume->root;
    buffer_print(&name, "%s", prefix);
    buffer_append(&name, name_span(&volume->name));
    root->entry.place.position = (uint32_t)node_child_count(folder);
    if (!tree_attach(volume->tree, root, folder, buffer_span(&name)))
        return NULL;

    root->twin = false; /* volumes may share a name */
    return volume;
}

struct node *volume_add_node(struct node *folder, struct place place)
{
    struct volume *volume = folder->volume;
    struct disk_name name;

    struct node *node = tree_new_node(volume->tree, volume);
    if (!node)
        return NULL;

    node->entry.place = place;
    if (!volume->filesystem->describe(node, &name))
        return NULL;
    return tree_attach(volume->tree, node, folder, name_span(&name)) ? node : NULL;
}

static void free_volume(struct volume *volume)
{
    if (volume->filesystem->unload)
        volume->filesystem->unload(volume);
    if (volume->owns_device)
        device_pop(volume->device);
    buffer_free(&volume->refusal);
    free(volume);
}

void volumes_unload(struct volume_set *set)
{
    tree_free(&set->tree);
    while (set->first) {
        struct volume *volume = set->first;
        set->first = volume->next;
        free_volume(volume);
    }
}

wall_time volume_now(const struct volume *volume)
{
    wall_time fixed = volume->set->fixed_time;
    return fixed != NO_DATE ? fixed : date_from_host(time(NULL));
}
