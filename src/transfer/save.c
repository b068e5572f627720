#include "transfer/save.h"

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

bool volume_save(struct volume *volume, const char *path, enum replacing replacing,
                 bool *drops_tags)
{
    struct device *device = volume->device;
    LOCAL_NEW_FILE(file) = {.device = device,
                            .size = size_to_save(volume),
                            .volume_name = name_span(&volume->name),
                            .track_sectors = volume->track_sectors};
    if (file.size > device->size + MOST_MISSING)
        return fail(volume->error, EFBIG, "the volume claims to be larger than any such disk");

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
