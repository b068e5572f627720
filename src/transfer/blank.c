#include "transfer/blank.h"

#include "base/charset.h"
#include "volume/change.h"
#include "volume/parcel.h"

enum { BOOT_BYTES = 2 * BLOCK_SIZE };

static bool copy_file(struct node *from, struct node *folder)
{
    LOCAL_PARCEL(parcel);
    struct error *error = folder->volume->error;
    if (!parcel_load(&parcel, from, true)) {
        *error = *from->volume->error;
        return fail_about(error, node_name(from));
    }
    struct node *copy = node_create(folder, parcel.name, false);
    if (copy && parcel_store(&parcel, copy))
        return true;
    if (error->code == ENOSPC)
        error_advise(error, "make it larger, with --size");
    return fail_about(error, parcel.name);
}

/* Only the first is essential: a disk may start something other than BASIC or the Finder. */
static bool copy_system_files(struct volume *source, struct image *image)
{
    const char *const *names = source->filesystem->system_files;
    for (size_t i = 0; names[i]; i++) {
        struct node *file = tree_find(source->tree, source->root, names[i]);
        if (!file && i == 0)
            return fail(image->error, ENOENT,
                        "the disk to boot from has no %s; choose a startup disk", names[i]);
        if (file && !copy_file(file, image->tree.root))
            return false;
    }
    return true;
}

static bool make_bootable(const struct blank *blank, struct buffer *disk, struct error *error)
{
    struct volume *source = blank->boot_from;
    struct image_options options = {.access = ACCESS_WRITE, .volume.no_sparse = true};
    if (source->filesystem != blank->filesystem)
        return fail(error, EINVAL, "a %s disk cannot boot from a %s one", blank->filesystem->title,
                    source->filesystem->title);
    struct medium *medium = memory_medium_open(disk, error);
    struct image *image = medium ? image_open_medium(medium, "", &options) : NULL;
    if (!image)
        return false;
    image->fixed_time = blank->now;
    bool ok = image_finish(image, copy_system_files(source, image));
    if (!image_close(image) || !ok)
        return false;
    if (device_read(source->device, 0, span_slice(buffer_span(disk), 0, BOOT_BYTES)))
        return true;
    *error = *source->error;
    return false;
}

bool blank_build(const struct blank *blank, struct buffer *disk, struct disk_name *name,
                 struct error *error)
{
    LOCAL_BUFFER(composed);
    const struct filesystem *filesystem = blank->filesystem;
    if (!name_check(&filesystem->volume_names, name_compose(blank->name, &composed), name, error))
        return fail_about(error, blank->name);
    buffer_resize(disk, (size_t)block_offset(blank->blocks));
    return buffer_check(disk, error) &&
           filesystem->format(buffer_span(disk), name_span(name), blank->now, error) &&
           (!blank->boot_from || make_bootable(blank, disk, error));
}
