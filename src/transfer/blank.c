#include "transfer/blank.h"

#include "base/charset.h"

#include <assert.h>

enum { DOS_3_2_SIZE = 35 * 13 * SECTOR_SIZE, USUAL_PARTITION_SIZE = 32 << 20 };

/* Anything larger is left for the file system to refuse, in its own words. */
#define LARGEST_TRIED (UINT64_C(4) << 30)

const struct filesystem *blank_usual_filesystem(const char *path, const struct volume *boot_from)
{
    if (boot_from && boot_from->filesystem->format)
        return boot_from->filesystem;
    if (ends_with(path, ".d13"))
        return filesystem_named("dos");
    if (ends_with(path, ".hfv") || ends_with(path, ".hda"))
        return filesystem_named("hfs");
    return FILESYSTEMS[0];
}

static uint64_t size_of(const struct blank *blank)
{
    if (!blank->size)
        return block_offset(blank->filesystem->default_blocks);
    return MIN(blank->size, LARGEST_TRIED);
}

static bool format(const struct blank *blank, enum encoding encoding, struct spool *disk,
                   struct error *error)
{
    LOCAL_BUFFER(composed);
    const struct filesystem *filesystem = blank->filesystem;

    if (!filesystem->format)
        return fail(error, ENOTSUP, "%s disks can only be read, not made", filesystem->title);

    struct disk_name name;
    const char *spelling = name_compose(blank->name, &composed);
    bool has_scripts = filesystem->types.stored & KNOWN_FINDER_INFO;
    if (!has_scripts)
        encoding = ENCODING_DEFAULT;
    if (!name_check_in(&filesystem->volume_names, encoding, spelling, &name, error))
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

struct image *blank_build_in(const struct blank *blank, enum encoding encoding, struct spool *disk,
                             struct error *error)
{
    if (!format(blank, encoding, disk, error))
        return NULL;

    struct medium *medium = scratch_medium_open(disk, error);
    if (!medium)
        return NULL;

    struct image_options options = {.access = ACCESS_WRITE,
                                    .volume = {.no_sparse = true, .encoding = encoding}};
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

struct image *blank_build(const struct blank *blank, struct spool *disk, struct error *error)
{
    return blank_build_in(blank, ENCODING_DEFAULT, disk, error);
}

bool blank_save(const struct blank *blank, enum encoding encoding, const char *path, bool replace,
                struct error *error)
{
    struct drive_plan plan = {.map = drive_map_for(path)};
    if (plan.map != MAP_NONE)
        return blank_save_drive(blank, encoding, &blank->name, 1, &plan, path, replace, error);

    LOCAL_SPOOL(disk);
    struct blank sized = *blank;
    if (!sized.size && ends_with(path, ".d13"))
        sized.size = DOS_3_2_SIZE;

    struct image *image = blank_build_in(&sized, encoding, &disk, error);
    if (!image)
        return false;

    bool drops_tags;
    enum replacing replacing = replace ? REPLACE_FILE : REPLACE_NOTHING;
    bool is_saved = volume_save(image->volumes.first, path, replacing, &drops_tags);
    bool is_closed = image_close(image);
    return is_saved && is_closed;
}

bool blank_save_drive(const struct blank *blank, enum encoding encoding, const char *const *names,
                      size_t count, const struct drive_plan *plan, const char *path, bool replace,
                      struct error *error)
{
    struct spool disks[MOST_NEW_VOLUMES] = {0};
    struct volume *volumes[MOST_NEW_VOLUMES] = {0};
    assert(count > 0 && count <= MOST_NEW_VOLUMES);

    /* The file systems with no folders were made for floppies. */
    struct blank each = *blank;
    if (!each.size && each.filesystem->has_folders)
        each.size = USUAL_PARTITION_SIZE;

    size_t built = 0;
    while (built < count) {
        each.name = names[built];
        struct image *image = blank_build_in(&each, encoding, &disks[built], error);
        if (!image)
            break;
        volumes[built++] = image->volumes.first;
        each.boot_from = NULL;
    }

    bool ok = built == count && drive_save(volumes, count, plan, path, replace);

    for (size_t i = 0; i < built; i++)
        if (!image_close(image_of(volumes[i])))
            ok = false;
    for (size_t i = 0; i < count; i++)
        spool_free(&disks[i]);
    return ok;
}
