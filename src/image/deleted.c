#include "image/deleted.h"

#include "volume/remains.h"

static bool show_remains(struct volume *volume)
{
    struct remains remains = {0};
    const struct filesystem *filesystem = volume->filesystem;

    if (filesystem->find_remains && !filesystem->find_remains(volume, &remains)) {
        remains_free(&remains);
        return false;
    }

    struct kept_source kept = image_of(volume)->options.kept;
    if (kept.add && !filesystem->is_drive)
        kept.add(kept.context, volume, &remains);
    return remains_show(volume, &remains);
}

bool image_show_remains(struct image *image)
{
    FOR_EACH_VOLUME (volume, &image->volumes)
        if (!volume->filesystem->is_collection && !show_remains(volume))
            return false;
    return true;
}

size_t image_count_lost_files(struct image *image)
{
    struct error earlier = *image->error;
    size_t count = 0;

    FOR_EACH_VOLUME (volume, &image->volumes) {
        struct remains remains = {0};
        const struct filesystem *filesystem = volume->filesystem;

        if (filesystem->find_remains && filesystem->find_remains(volume, &remains))
            count += remains.lost_files;
        remains_free(&remains);
    }

    *image->error = earlier;
    return count;
}
