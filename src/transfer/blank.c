#include "transfer/blank.h"

#include "base/charset.h"
#include "block/container/container.h"
#include "block/store/image_file.h"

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
    bool ok = image_finish(image, source->filesystem->make_bootable(image->volumes, source));
    return image_close(image) && ok;
}

bool blank_build(const struct blank *blank, struct buffer *disk, struct disk_name *name,
                 struct error *error)
{
    LOCAL_BUFFER(composed);
    const struct filesystem *filesystem = blank->filesystem;
    if (!name_check(&filesystem->volume_names, name_compose(blank->name, &composed), name, error))
        return fail_about(error, blank->name);
    buffer_resize(disk, (size_t)block_offset(blank->blocks ? MIN(blank->blocks, 65537)
                                                           : filesystem->default_blocks));
    return buffer_check(disk, error) &&
           filesystem->format(buffer_span(disk), name_span(name), blank->now, error) &&
           (!blank->boot_from || make_bootable(blank, disk, error));
}

bool blank_save(const struct blank *blank, const char *path, bool replace, struct error *error)
{
    LOCAL_BUFFER(disk);
    LOCAL_BUFFER(tags);
    struct disk_name name;
    return blank_build(blank, &disk, &name, error) &&
           container_wrap(path, &disk, name_span(&name), &tags, error) &&
           image_file_save(path, buffer_span(&disk), replace, error);
}
