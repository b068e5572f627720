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
    return remains_show(volume, &remains);
}

bool image_show_remains(struct image *image)
{
    FOR_EACH_VOLUME (volume, &image->volumes)
        if (!volume->filesystem->is_collection && !show_remains(volume))
            return false;
    return true;
}
