#include "image/image.h"

#include "image/forkless.h"
#include "image/host_fork.h"
#include "volume/change.h"
#include "volume/path.h"

#include <stdlib.h>

/* An image with nothing loaded. It takes over the store, even on failure. */
static struct image *new_image(struct store *store, const char *path,
                               const struct image_options *options)
{
    struct error *error = store->medium->error;
    struct image *image = malloc(sizeof *image);
    if (!image) {
        device_pop(&store->device);
        (void)fail_memory(error);
        return NULL;
    }

    *image = (struct image){
        .error = error,
        .options = *options,
        .store = store,
        .device = &store->device,
        .volumes = {
            .error = error, .store = store, .options = options->volume, .fixed_time = NO_DATE}};
    buffer_print(&image->path, "%s", path);

    store->sync_each_commit = options->sync;
    store->takes_turns = options->access == ACCESS_SHARED;
    return image;
}

static bool start_watching(struct store *store)
{
    store->watch = watch_open(store->medium);
    if (!store->watch)
        return false;

    store->watch->status = store->seen;
    return true;
}

/* A Disk Copy 6 image without its map may seem to load, and would then give wrong bytes. */
static bool load_unless_forkless(struct image *image)
{
    bool is_loaded = image_load(image);
    if (!forkless_check(image->device))
        return false;

    if (!is_loaded)
        forkless_advise(image->device);
    return is_loaded;
}

struct image *image_open_medium(struct medium *medium, const char *path,
                                const struct image_options *options)
{
    medium->traffic = options->traffic;
    struct store *store = store_open(medium);
    if (!store)
        return NULL;

    struct image *image = new_image(store, path, options);
    if (!image)
        return NULL;

    /* The watch comes first, so that it sees a write that is made during the load. */
    bool is_ready = options->watched ? start_watching(store) : true;
    if (!is_ready || !load_unless_forkless(image)) {
        image_close(image);
        return NULL;
    }
    return image;
}

static bool load_host_fork(void *medium, struct device *data, struct buffer *fork)
{
    struct host_place place = {.file = file_medium_file(medium)};
    place.name = file_medium_name(medium, &place.folder);
    return host_fork_load(place, data, fork);
}

struct image *image_open(const char *path, const struct image_options *options, struct error *error)
{
    struct medium *medium = file_medium_open(path, options->access, error);
    if (!medium)
        return NULL;

    medium->resource_fork = (struct fork_source){load_host_fork, medium};
    return image_open_medium(medium, path, options);
}

bool image_close(struct image *image)
{
    if (!image)
        return true;

    store_abort(image->store);
    bool ok = store_sync(image->store);

    image_strip(image);
    device_pop(image->device);
    buffer_free(&image->path);
    free(image);
    return ok;
}

const char *image_read_only(const struct image *image)
{
    const char *reason = NULL;
    FOR_EACH_VOLUME (volume, &image->volumes) {
        if (!volume->read_only && !volume->root->sealed)
            return NULL;
        if (!reason)
            reason = volume->read_only;
    }
    return reason;
}

size_t image_weight(const struct image *image)
{
    enum { NODE_WEIGHT = 320 }; /* with its name, and its share of the index */

    size_t weight = (size_t)CACHE_LINES * CACHE_LINE;
    weight += (size_t)image->volumes.tree.last_id * NODE_WEIGHT;
    weight += image->volumes.tree.pool.room.size;
    for (const struct device *device = image->device; device; device = device->below)
        weight += device->weight;
    return weight;
}

struct image *image_of(const struct volume *volume)
{
    return (struct image *)(void *)((uint8_t *)volume->set - offsetof(struct image, volumes));
}

bool image_finish(struct image *image, bool ok)
{
    return volumes_finish(&image->volumes, image->device, ok);
}

void image_describe_containers(const struct image *image, struct buffer *text)
{
    LOCAL_BUFFER(list);
    if (image->partitions.scheme)
        buffer_print(&list, "%s", image->partitions.scheme);

    for (const struct device *device = image->device; device; device = device->below) {
        if (!device->container)
            continue;
        if (list.size)
            buffer_prepend(&list, SPAN_OF_TEXT(", "));
        buffer_prepend(&list, span_of_string(device->container));
    }

    buffer_print(text, "%s", list.size ? buffer_text(&list) : "raw");
}

struct node *image_find(struct image *image, const char *path)
{
    const char *rest = path;
    struct node *node = node_follow(image->volumes.tree.root, &rest);

    if (!node) {
        error_set(image->error, ENOENT, "%s: no such file or folder on the disk", path);
        return NULL;
    }
    if (!path_is_spent(rest)) {
        error_set(image->error, ENOTDIR, "%s: %s is not a folder", path, node_name(node));
        return NULL;
    }
    return node;
}
