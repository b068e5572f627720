/* Checking and repairing. */
#include "api/handle.h"
#include "image/backup.h"

#include <limits.h>
#include <stdlib.h>

static enum orchardfs_severity severity_of(const struct finding *finding)
{
    return finding_is_damage(finding->kind) ? ORCHARDFS_DAMAGE : ORCHARDFS_NOTE;
}

static int count_damage(const struct scan *scan)
{
    return (int)MIN(scan->damage, INT_MAX);
}

int orchardfs_check(struct orchardfs *image,
                    void (*visit)(void *context, enum orchardfs_severity severity, const char *path,
                                  const char *message),
                    void *context)
{
    struct vnode root;
    if (!handle_root(image, &root))
        return handle_failure(image);

    struct scan scan = {0};
    scan_image(root.disk->image, &scan);
    int status = scan.failed ? handle_failure(image) : count_damage(&scan);

    for (size_t i = 0; visit && i < scan_count(&scan); i++) {
        const struct finding *finding = scan_finding(&scan, i);
        visit(context, severity_of(finding), finding->path, finding->message);
    }
    scan_free(&scan);
    return status;
}

/* Leaves the handle closed: one that is open for a repair would let any write worsen the damage. */
static bool repair(struct orchardfs *handle, const char *path, const char *filesystem,
                   struct scan *scan)
{
    struct image_options options = {.access = ACCESS_WRITE, .repairing = true};
    if (!handle_open(handle, path, filesystem, options))
        return false;

    struct vnode root;
    bool ok = handle_root(handle, &root);
    if (ok && vnode_is_shelf(root))
        ok = vnode_find_disk(handle->vfs, &root);
    if (ok)
        ok = repair_with_backup(root.disk->image, scan, &handle->backup);

    bool is_closed = handle_close(handle);
    return ok && is_closed;
}

int orchardfs_repair(const char *path, const char *filesystem, unsigned flags,
                     void (*visit)(void *context, enum orchardfs_severity severity,
                                   const char *path, const char *message, const char *remedy),
                     void *context, struct orchardfs **image)
{
    *image = calloc(1, sizeof **image);
    if (!*image)
        return -ENOMEM;

    struct orchardfs *handle = *image;
    if (flags & ~(unsigned)ORCHARDFS_FREE_UNOWNED) {
        error_set(&handle->error, EINVAL, "a flag is not known to this version");
        return handle_failure(handle);
    }

    struct scan scan = {.free_unowned = flags & ORCHARDFS_FREE_UNOWNED};
    bool ok = repair(handle, path, filesystem, &scan);
    if (ok)
        ok = handle_open(handle, path, filesystem, (struct image_options){.access = ACCESS_READ});
    int status = ok ? count_damage(&scan) : handle_failure(handle);

    for (size_t i = 0; visit && i < scan_count(&scan); i++) {
        LOCAL_BUFFER(remedy);
        const struct finding *finding = scan_finding(&scan, i);
        if (finding->mended)
            finding_remedy(finding, &remedy);
        visit(context, severity_of(finding), finding->path, finding->message,
              finding->mended ? buffer_text(&remedy) : NULL);
    }
    scan_free(&scan);
    return status;
}

const char *orchardfs_backup(const struct orchardfs *image)
{
    return image && image->backup.size ? buffer_text(&image->backup) : NULL;
}
