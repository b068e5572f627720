#include "transfer/save.h"

#include "block/container/new_file.h"
#include "block/store/image_file.h"

enum { TRACK_SIZE = 4096, LARGEST_HYBRID = 32 << 20, MOST_MISSING = 256 << 20 };

bool volume_save(struct volume *volume, const char *path, bool replace, bool *drops_tags)
{
    struct device *device = volume->device;
    struct reader bytes;
    /* Whole tracks after the volume may hold another system's half of the disk. */
    bool keeps_rest = device->size % TRACK_SIZE == 0 && device->size <= LARGEST_HYBRID;
    LOCAL_NEW_FILE(file) = {.device = device,
                            .size = keeps_rest ? MAX(volume->size, device->size) : volume->size,
                            .volume_name = name_span(&volume->name),
                            .track_sectors = volume->track_sectors};
    if (file.size > device->size + MOST_MISSING)
        return fail(volume->error, EFBIG, "the volume claims to be larger than any such disk");
    if ((device->ops->load_tags && !device->ops->load_tags(device, &file.tags)) ||
        !new_file_lay_out(&file, path, &bytes))
        return false;
    *drops_tags = !span_is_zero(buffer_span(&file.tags));
    return image_file_save(path, bytes, (struct saving){replace, volume->filesystem->may_be_huge});
}
