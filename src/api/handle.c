/* Opening, making and closing images, and finding files in them. */
#include "api/handle.h"

#include "base/io.h"
#include "transfer/blank.h"
#include "vfs/walk.h"

#include <stdlib.h>

const char *orchardfs_version(void)
{
    return ORCHARDFS_VERSION;
}

/* ---- Finding ---- */

bool handle_root(struct orchardfs *handle, struct vnode *root)
{
    struct vfs *vfs = handle->vfs;
    if (!vfs)
        return fail(&handle->error, EBADF, "the image is not open");

    vfs_make_room(vfs);

    /* vfs_root() would look for one disk in a zip of several files. */
    return vfs->options.need == VFS_DISK ? vfs_start(vfs, root) : vfs_root(vfs, root);
}

bool handle_find(struct orchardfs *handle, const char *path, struct vnode *found)
{
    struct vnode root;
    struct route route;
    if (!handle_root(handle, &root) || !path_follow(handle->vfs, root, path, &route))
        return false;

    *found = route.end;
    return true;
}

/* ---- Opening ---- */

static bool find_filesystem(const char *id, const struct filesystem **found, struct error *error)
{
    *found = filesystem_named(id);
    if (!*found)
        return fail(error, EINVAL, "there is no file system named %s", id);
    return true;
}

/* A path that the host has all of must be an image, and so cannot be a folder. */
static enum vfs_need need_of(const char *path)
{
    struct stat status;
    size_t length = path_find_start(path, &status);

    bool goes_on = length && path[length];
    return goes_on ? VFS_ANYTHING : VFS_DISK;
}

bool handle_close(struct orchardfs *handle)
{
    bool ok = vfs_close(handle->vfs);
    handle->vfs = NULL;
    return ok;
}

static bool is_writable(struct orchardfs *handle, struct vnode root)
{
    if (!vnode_is_direct(handle->vfs, root) || !vnode_is_root(root))
        return fail(&handle->error, EROFS, NESTED_IS_READ_ONLY);

    const char *obstacle = image_read_only(root.disk->image);
    if (obstacle)
        return fail(&handle->error, EROFS, "%s", obstacle);
    return true;
}

static bool is_as_asked(struct orchardfs *handle, const struct image_options *options)
{
    struct vnode root;
    if (!handle_root(handle, &root))
        return false;
    if (vnode_is_shelf(root) && !vfs_honours_choice(handle->vfs, &root))
        return false;

    /* A repair says itself what it cannot write, and only if there is something to mend. */
    bool must_be_writable = options->access == ACCESS_WRITE && !options->repairing;
    return must_be_writable ? is_writable(handle, root) : true;
}

bool handle_open(struct orchardfs *handle, const char *path, const char *filesystem,
                 struct image_options options)
{
    if (filesystem && !find_filesystem(filesystem, &options.filesystem, &handle->error))
        return false;

    struct vfs_options tree = {.need = need_of(path), .image = options};
    handle->vfs = vfs_open(path, &tree, &handle->error);
    if (!handle->vfs)
        return false;

    if (is_as_asked(handle, &options))
        return true;
    handle_close(handle);
    return false;
}

int orchardfs_open(const char *path, enum orchardfs_access access, struct orchardfs **image)
{
    return orchardfs_open_as(path, NULL, access, image);
}

int orchardfs_open_as(const char *path, const char *filesystem, enum orchardfs_access access,
                      struct orchardfs **image)
{
    return orchardfs_open_encoded(path, filesystem, NULL, access, image);
}

int orchardfs_open_encoded(const char *path, const char *filesystem, const char *encoding,
                           enum orchardfs_access access, struct orchardfs **image)
{
    *image = calloc(1, sizeof **image);
    if (!*image)
        return -ENOMEM;

    bool writes = access == ORCHARDFS_READ_WRITE;
    struct image_options options = {.access = writes ? ACCESS_WRITE : ACCESS_READ};
    if (encoding && !encoding_find(encoding, &options.volume.encoding, &(*image)->error))
        return handle_failure(*image);

    return handle_open(*image, path, filesystem, options) ? 0 : handle_failure(*image);
}

static bool make_disk(const char *path, const char *filesystem, struct blank blank,
                      struct error *error)
{
    if (!filesystem)
        filesystem = blank_usual_filesystem(path, NULL)->id;
    if (!find_filesystem(filesystem, &blank.filesystem, error))
        return false;

    if (!blank.name)
        return fail(error, EINVAL, "give the volume a name");
    if (blank.size % BLOCK_SIZE)
        return fail(error, EINVAL, "the size is not a multiple of %d", BLOCK_SIZE);

    return blank_save(&blank, ENCODING_DEFAULT, path, false, error);
}

int orchardfs_create(const char *path, const char *filesystem, const char *volume_name,
                     uint64_t size, struct orchardfs **image)
{
    *image = calloc(1, sizeof **image);
    if (!*image)
        return -ENOMEM;

    struct blank blank = {.name = volume_name, .size = size, .now = date_from_host(time(NULL))};
    if (!make_disk(path, filesystem, blank, &(*image)->error))
        return handle_failure(*image);

    struct image_options options = {.access = ACCESS_WRITE};
    return handle_open(*image, path, NULL, options) ? 0 : handle_failure(*image);
}

int orchardfs_close(struct orchardfs *image)
{
    if (!image)
        return 0;

    int status = handle_close(image) ? 0 : handle_failure(image);
    buffer_free(&image->backup);
    free(image);
    return status;
}

const char *orchardfs_error(const struct orchardfs *image)
{
    return image ? image->error.message : "out of memory";
}
