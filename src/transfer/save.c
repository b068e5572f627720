#include "transfer/save.h"

#include "base/charset.h"
#include "block/container/new_file.h"
#include "block/store/image_file.h"

enum { TRACK_SIZE = 4096, LARGEST_HYBRID = 32 << 20, MOST_MISSING = 256 << 20 };

/* Whether `bytes` has all that the image's file has: the same, or the same sectors in another
 * order. Either can be written while it is read, since no sector leaves its track. */
static bool keeps_all_of(struct image *image, const struct new_file *file, struct reader bytes)
{
    struct device *whole = &image->store->device;
    if (whole->zip_depth || bytes.size != whole->size)
        return false;

    bool is_all_sectors = file->device->size == whole->size && file->size == whole->size;
    return is_all_sectors || reader_equal(bytes, device_reader(whole));
}

static uint64_t size_to_save(const struct volume *volume)
{
    uint64_t whole = volume->device->size;

    /* Whole tracks after the volume may hold another system's half of the disk. */
    bool keeps_rest = whole % TRACK_SIZE == 0 && whole <= LARGEST_HYBRID;
    return keeps_rest ? MAX(volume->size, whole) : volume->size;
}

/* Fills in all that a new file needs but the tags. */
static bool describe(struct volume *volume, struct new_file *file)
{
    *file = (struct new_file){.device = volume->device,
                              .size = size_to_save(volume),
                              .volume_name = name_span(&volume->name),
                              .track_sectors = volume->track_sectors};
    if (file->size > volume->device->size + MOST_MISSING)
        return fail(volume->error, EFBIG, "the volume claims to be larger than any such disk");
    return true;
}

bool volume_save(struct volume *volume, const char *path, enum replacing replacing,
                 bool *drops_tags)
{
    struct device *device = volume->device;
    LOCAL_NEW_FILE(file) = {0};
    if (!describe(volume, &file))
        return false;

    if (device->ops->load_tags && !device->ops->load_tags(device, &file.tags))
        return false;

    struct reader bytes;
    if (!new_file_lay_out(&file, path, &bytes))
        return false;
    if (replacing == REPLACE_SOURCE && !keeps_all_of(image_of(volume), &file, bytes))
        return fail(volume->error, EINVAL,
                    "this is the source itself, which holds more than the copy would; choose "
                    "another destination");

    /* A kind of file that has room for the tags has taken them. */
    *drops_tags = !span_is_zero(buffer_span(&file.tags));

    struct saving how = {replacing != REPLACE_NOTHING, volume->filesystem->may_be_huge};
    return image_file_save(path, bytes, how);
}

/* ---- Drives ---- */

enum drive_map drive_map_for(const char *path)
{
    return ends_with(path, ".hda") ? MAP_APM : MAP_NONE;
}

struct device *drive_device_of(struct image *image)
{
    return image->options.partition ? image->device->below : image->device;
}

static bool save_laid_out(struct device *drive, const char *path, bool replace)
{
    static const char *const floppy_endings[] = {".do", ".d13", ".dc42", ".image"};
    for (size_t i = 0; i < COUNT(floppy_endings); i++)
        if (ends_with(path, floppy_endings[i]))
            return fail(drive->error, EINVAL,
                        "a %s file holds a floppy disk; for a drive, use .hda, .hdv or .img",
                        floppy_endings[i]);

    LOCAL_NEW_FILE(file) = {.device = drive, .size = drive->size};
    struct reader bytes;
    if (!new_file_lay_out(&file, path, &bytes))
        return false;
    if (file.shuffled)
        return fail(drive->error, EINVAL, "a .dsk file of this size is a floppy disk; use .img");

    return image_file_save(path, bytes, (struct saving){.replace = replace, .sparse = true});
}

bool drive_save(struct volume *const *volumes, size_t count, const struct drive_plan *plan,
                const char *path, bool replace)
{
    struct error *error = volumes[0]->error;
    struct new_file contents[MOST_NEW_VOLUMES];
    LOCAL_NEW_DRIVE(drive) = {.map = plan->map, .drivers = plan->drivers, .count = count};

    for (size_t i = 0; i < count; i++) {
        const struct filesystem *filesystem = volumes[i]->filesystem;
        if (volumes[i]->track_sectors || !filesystem->format)
            return fail(error, EINVAL, "a drive cannot hold a %s volume", filesystem->title);
        if (!describe(volumes[i], &contents[i]))
            return false;

        drive.partitions[i] = (struct new_partition){.content = new_file_volume(&contents[i]),
                                                     .name = contents[i].volume_name,
                                                     .filesystem = filesystem->id};
    }

    if (!new_drive_lay_out(&drive, error))
        return false;
    return save_laid_out(&drive.device, path, replace);
}
