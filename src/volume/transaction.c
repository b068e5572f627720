/* Where a change begins and ends: the disk, the tree and each volume's state move together. */
#include "block/store/store.h"
#include "volume/change.h"

bool volume_may_grow(const struct volume *volume)
{
    enum { MOST_GROWTH = 64 << 20 }; /* any more, and the header may be what is wrong */
    return volume->device->ops->grow && volume->size <= volume->device->size + MOST_GROWTH;
}

bool volume_begin_change(struct volume *volume)
{
    if (volume->read_only)
        return fail(volume->error, EROFS, "%s", volume->read_only);
    if (volume->changed)
        return true;

    memcpy(volume->saved_state, volume->state, volume->filesystem->state_size);
    volume->changed = true;

    if (!volume_may_grow(volume))
        return true;
    return volume->device->ops->grow(volume->device, volume->size);
}

static bool commit(struct volume_set *set, struct device *top)
{
    FOR_EACH_VOLUME (volume, set)
        if (volume->changed && !volume->filesystem->flush(volume))
            return false;

    for (struct device *device = top; device; device = device->below) {
        bool needs_seal = device->ops->seal && store_has_changes(set->store);
        if (needs_seal && !device->ops->seal(device))
            return false;
    }

    return store_commit(set->store);
}

static void undo(struct volume_set *set)
{
    FOR_EACH_VOLUME (volume, set) {
        if (volume->changed)
            memcpy(volume->state, volume->saved_state, volume->filesystem->state_size);
        volume->changed = false;
    }

    store_abort(set->store);
    tree_rollback(&set->tree);
}

bool volumes_finish(struct volume_set *set, struct device *top, bool ok)
{
    if (!ok || !commit(set, top)) {
        undo(set);
        return false;
    }

    FOR_EACH_VOLUME (volume, set)
        volume->changed = false;
    tree_commit(&set->tree);
    return true;
}
