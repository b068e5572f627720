#include "volume/volume.h"

#include "image/image.h"

#include <stdlib.h>

enum { LARGEST_FLOPPY = 1440 * 1024 };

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
