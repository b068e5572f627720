#include "transfer/blank.h"

#include "base/charset.h"
#include "volume/change.h"
#include "volume/whole_file.h"

enum { BOOT_BYTES = 2 * BLOCK_SIZE };

static bool copy_file(struct node *from, struct node *folder)
{
    struct whole_file file;
    struct error *error = folder->volume->error;
    whole_file_of(from, &file);
    struct node *copy = node_is_readable(from) ? node_create(folder, file.name, false) : NULL;
    if (copy && whole_file_store(&file, copy))
        return true;
    if (error->code == ENOSPC)
        error_advise(error, "make it larger, with --size");
    return fail_about(error, file.name);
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
    return device_read(source->device, 0, span_slice(buffer_span(disk), 0, BOOT_BYTES));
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
