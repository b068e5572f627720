#include "transfer/blank.h"

#include "base/charset.h"
#include "transfer/save.h"

enum { DOS_3_2_SIZE = 35 * 13 * SECTOR_SIZE };

/* Anything larger is left for the file system to refuse, in its own words. */
#define LARGEST_TRIED (UINT64_C(4) << 30)

static bool format(const struct blank *blank, struct spool *disk, struct error *error)
{
    LOCAL_BUFFER(composed);
    struct disk_name name;
    const struct filesystem *filesystem = blank->filesystem;
    uint64_t size =
        blank->size ? MIN(blank->size, LARGEST_TRIED) : block_offset(filesystem->default_blocks);
    if (!name_check(&filesystem->volume_names, name_compose(blank->name, &composed), &name, error))
        return fail_about(error, blank->name);
    struct medium *medium =
        spool_resize(disk, size, error) ? scratch_medium_open(disk, error) : NULL;
    struct store *store = medium ? store_open(medium) : NULL;
    if (!store)
        return false;
    bool ok =
        filesystem->format(&store->device, name_span(&name), blank->now) && store_commit(store);
    device_pop(&store->device);
    return ok;
}

static bool make_bootable(struct image *image, struct volume *source)
{
    const struct filesystem *filesystem = image->volumes.first->filesystem;
    if (source->filesystem != filesystem)
        return fail(image->error, EINVAL, "a %s disk cannot boot from a %s one", filesystem->title,
                    source->filesystem->title);
    return image_finish(image, filesystem->make_bootable(image->volumes.first, source));
}

struct image *blank_build(const struct blank *blank, struct spool *disk, struct error *error)
{
    struct image_options options = {.access = ACCESS_WRITE, .volume.no_sparse = true};
    struct medium *medium = format(blank, disk, error) ? scratch_medium_open(disk, error) : NULL;
    struct image *image = medium ? image_open_medium(medium, "", &options) : NULL;
    if (!image)
        return NULL;
    image->volumes.fixed_time = blank->now;
    image->volumes.first->size = disk->size; /* what lies past its last block is saved with it */
    if (!blank->boot_from || make_bootable(image, blank->boot_from))
        return image;
    image_close(image);
    return NULL;
}

bool blank_save(const struct blank *blank, const char *path, bool replace, struct error *error)
{
    LOCAL_SPOOL(disk);
    struct blank sized = *blank;
    bool drops_tags;
    if (!sized.size && ends_with(path, ".d13"))
        sized.size = DOS_3_2_SIZE;
    struct image *image = blank_build(&sized, &disk, error);
    bool ok = image && volume_save(image->volumes.first, path,
                                   replace ? REPLACE_FILE : REPLACE_NOTHING, &drops_tags);
    return image_close(image) && ok;
}
