/* Where a change begins and ends: the disk, the tree and each volume's state move together. */
#include "image/image.h"
#include "volume/change.h"

bool volume_may_grow(const struct volume *volume)
{
    enum { MOST_GROWTH = 64 << 20 }; /* any more, and the header may be what is wrong */
    return volume->device->ops->grow && volume->size <= volume->device->size + MOST_GROWTH;
}

bool volume_begin_change(struct volume *volume)
{
    struct device *device = volume->device;
    image_guard(volume->image);
    if (volume->read_only)
        return fail(volume->error, EROFS, "%s", volume->read_only);
    if (volume->changed)
        return true;
    memcpy(volume->saved_state, volume->state, volume->filesystem->state_size);
    volume->changed = true;
    return !volume_may_grow(volume) || device->ops->grow(device, volume->size);
}

static bool commit(struct image *image)
{
    for (struct volume *volume = image->volumes; volume; volume = volume->next)
        if (volume->changed && !volume->filesystem->flush(volume))
            return false;
    for (struct device *device = image->device; device; device = device->below)
        if (device->ops->seal && store_has_changes(image->store) && !device->ops->seal(device))
            return false;
    return store_commit(image->store);
}

bool image_finish(struct image *image, bool ok)
{
    ok = ok && commit(image);
    for (struct volume *volume = image->volumes; volume; volume = volume->next) {
        if (volume->changed && !ok)
            memcpy(volume->state, volume->saved_state, volume->filesystem->state_size);
        volume->changed = false;
    }
    if (ok) {
        tree_commit(&image->tree);
    } else {
        store_abort(image->store);
        tree_rollback(&image->tree);
    }
    return ok;
}
