/* A zip archive that holds one file is that file. */
#include "base/io.h"
#include "block/container/container.h"
#include "block/container/zip.h"

struct zipped {
    struct device device;
    struct spool content;
};

struct census {
    size_t files;
    struct zip_member last;
};

static bool zipped_recognise(struct span head, uint64_t size)
{
    (void)size;
    return zip_recognise(head);
}

static bool count_file(void *context, const char *path, const struct zip_member *member)
{
    struct census *census = context;
    if (!member->is_folder && strcmp(path_leaf(path), ".DS_Store") != 0) {
        census->files++;
        census->last = *member;
    }
    return true;
}

static bool zipped_read(struct device *device, uint64_t offset, struct span into)
{
    return reader_read(spool_reader(&((struct zipped *)device)->content, device->error), offset,
                       &into);
}

static void zipped_release(struct device *device)
{
    spool_free(&((struct zipped *)device)->content);
}

static struct device *zipped_open(struct device *outer, struct span head)
{
    static const struct device_ops ops = {.read = zipped_read, .release = zipped_release};
    struct census census = {0};
    (void)head;
    if (!zip_list(device_reader(outer), outer->zip_depth, count_file, &census))
        return NULL;
    if (census.files != 1) {
        error_set(outer->error, EISDIR,
                  "this ZIP archive holds %zu files; `orchardfs ls` lists them, and a path may go "
                  "on into one",
                  census.files);
        return NULL;
    }
    struct zipped *zipped = device_new(sizeof *zipped, &ops, outer);
    if (!zipped)
        return NULL;
    if (!zip_extract(device_reader(outer), &census.last, &zipped->content)) {
        device_pop(&zipped->device);
        return NULL;
    }
    zipped->device.size = zipped->content.size;
    zipped->device.weight = zipped->content.memory.capacity;
    zipped->device.read_only = DECODED_IS_READ_ONLY;
    zipped->device.zip_depth++;
    return &zipped->device;
}

const struct container zip_container = {"ZIP", zipped_recognise, zipped_open, NULL};
