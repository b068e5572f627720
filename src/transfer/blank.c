#include "transfer/blank.h"

#include "base/charset.h"
#include "transfer/save.h"

enum { DOS_3_2_SIZE = 35 * 13 * SECTOR_SIZE };

/* Anything larger is left for the file system to refuse, in its own words. */
#define LARGEST_TRIED (UINT64_C(4) << 30)

static uint64_t size_of(const struct blank *blank)
{
    if (!blank->size)
        return block_offset(blank->filesystem->default_blocks);
    return MIN(blank->size, LARGEST_TRIED);
}

static bool format(const struct blank *blank, struct spool *disk, struct error *error)
{
    LOCAL_BUFFER(composed);
    const struct filesystem *filesystem = blank->filesystem;

    if (!filesystem->format)
        return fail(error, ENOTSUP, "%s disks can only be read, not made", filesystem->title);

    struct disk_name name;
    if (!name_check(&filesystem->volume_names, name_compose(blank->name, &composed), &name, error))
        return fail_about(error, blank->name);

    if (!spool_resize(disk, size_of(blank), error))
        return false;
    struct medium *medium = scratch_medium_open(disk, error);
    if (!medium)
        return false;
    struct store *store = store_open(medium);
    if (!store)
        return false;

    bool ok = filesystem->format(&store->device, name_span(&name), blank->now);
    if (ok)
        ok = store_commit(store);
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
    if (!format(blank, disk, error))
        return NULL;

    struct medium *medium = scratch_medium_open(disk, error);
    if (!medium)
        return NULL;

    struct image_options options = {.access = ACCESS_WRITE, .volume.no_sparse = true};
    struct image *image = image_open_medium(medium, "", &options);
    if (!image)
        return NULL;
    image->volumes.fixed_time = blank->now;
    image->volumes.first->size = disk->size; /* what lies past its last block is saved with it */

    if (blank->boot_from && !make_bootable(image, blank->boot_from)) {
        image_close(image);
        return NULL;
    }
    return image;
}

bool blank_save(const struct blank *blank, const char *path, bool replace, struct error *error)
{
    LOCAL_SPOOL(disk);
    struct blank sized = *blank;
    if (!sized.size && ends_with(path, ".d13"))
        sized.size = DOS_3_2_SIZE;

    struct image *image = blank_build(&sized, &disk, error);
    if (!image)
        return false;

    bool drops_tags;
    enum replacing replacing = replace ? REPLACE_FILE : REPLACE_NOTHING;
    bool is_saved = volume_save(image->volumes.first, path, replacing, &drops_tags);
    bool is_closed = image_close(image);
    return is_saved && is_closed;
}
