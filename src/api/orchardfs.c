/* The public library: a third front end on the folder layer. */
#include "orchardfs/orchardfs.h"

#include "base/charset.h"
#include "base/io.h"
#include "image/check.h"
#include "transfer/blank.h"
#include "transfer/import.h"
#include "vfs/disk/disk.h"
#include "volume/change.h"
#include "volume/drive.h"

#include <limits.h>
#include <stdlib.h>

struct orchardfs {
    struct error error;
    struct memos memos;
    struct disk disk; /* has no image if the open failed */
};

static int result(const struct orchardfs *handle, bool ok)
{
    return ok ? 0 : -handle->error.code;
}

static struct node *find(struct orchardfs *handle, const char *path)
{
    if (handle->disk.image)
        return image_find(handle->disk.image, path);
    error_set(&handle->error, EBADF, "the image is not open");
    return NULL;
}

static enum fork fork_of(enum orchardfs_fork fork)
{
    return fork == ORCHARDFS_DATA_FORK ? DATA_FORK : RESOURCE_FORK;
}

int orchardfs_open(const char *path, enum orchardfs_access access, struct orchardfs **image)
{
    return orchardfs_open_as(path, NULL, access, image);
}

int orchardfs_open_as(const char *path, const char *filesystem, enum orchardfs_access access,
                      struct orchardfs **image)
{
    struct orchardfs *handle = *image = calloc(1, sizeof *handle);
    if (!handle)
        return -ENOMEM;
    struct image_options options = {.access = access == ORCHARDFS_READ_WRITE ? ACCESS_WRITE
                                                                             : ACCESS_READ};
    options.filesystem = filesystem ? filesystem_named(filesystem) : NULL;
    if (filesystem && !options.filesystem)
        return result(handle,
                      fail(&handle->error, EINVAL, "there is no file system named %s", filesystem));
    struct image *opened = image_open(path, &options, &handle->error);
    if (opened && options.access == ACCESS_WRITE && image_read_only(opened)) {
        error_set(&handle->error, EROFS, "%s", image_read_only(opened));
        image_close(opened);
        opened = NULL;
    }
    memos_start(&handle->memos, 0);
    if (opened)
        disk_start(&handle->disk, opened, &(struct disk_options){0}, &handle->memos);
    return result(handle, opened);
}

int orchardfs_create(const char *path, const char *filesystem, const char *volume_name,
                     uint64_t size, struct orchardfs **image)
{
    struct error error;
    struct blank blank = {.filesystem = filesystem_named(filesystem),
                          .name = volume_name,
                          .size = size,
                          .now = date_from_host(time(NULL))};
    if (!blank.filesystem)
        error_set(&error, EINVAL, "there is no file system named %s", filesystem);
    else if (size % BLOCK_SIZE)
        error_set(&error, EINVAL, "the size is not a multiple of %d", BLOCK_SIZE);
    else if (blank_save(&blank, path, false, &error))
        return orchardfs_open(path, ORCHARDFS_READ_WRITE, image);
    if (!(*image = calloc(1, sizeof **image)))
        return -ENOMEM;
    (*image)->error = error;
    return result(*image, false);
}

int orchardfs_close(struct orchardfs *image)
{
    if (!image)
        return 0;
    disk_stop(&image->disk);
    int status = result(image, image_close(image->disk.image));
    free(image);
    return status;
}

const char *orchardfs_error(const struct orchardfs *image)
{
    return image ? image->error.message : "out of memory";
}

int orchardfs_list(struct orchardfs *image, const char *path,
                   int (*visit)(void *context, const char *name), void *context)
{
    LOCAL_BUFFER(names);
    struct node *folder = find(image, path);
    if (!folder || !(folder->is_folder || fail(&image->error, ENOTDIR, "%s is not a folder", path)))
        return result(image, false);
    /* The names are copied first, since `visit` may change the folder. */
    node_sort_children(folder);
    for (size_t i = 0; i < node_child_count(folder); i++)
        buffer_print(&names, "%s%c", node_name(node_child(folder, i)), '\0');
    int status = result(image, buffer_check(&names, &image->error));
    for (size_t at = 0; status == 0 && at < names.size; at += strlen(buffer_text(&names) + at) + 1)
        status = visit(context, buffer_text(&names) + at);
    return status;
}

int orchardfs_stat(struct orchardfs *image, const char *path, struct orchardfs_status *status)
{
    const struct node *node = find(image, path);
    if (node)
        *status =
            (struct orchardfs_status){node->entry.size[DATA_FORK], node->entry.size[RESOURCE_FORK],
                                      date_to_host(node->entry.metadata.modified), node->is_folder,
                                      node->entry.metadata.locked};
    return result(image, node);
}

int64_t orchardfs_read(struct orchardfs *image, const char *path, enum orchardfs_fork fork,
                       uint64_t offset, void *bytes, size_t size)
{
    struct view view = {find(image, path), fork == ORCHARDFS_DATA_FORK ? VIEW_DATA : VIEW_FORK};
    struct span into = span_of(bytes, size);
    return view.node && disk_read(&image->disk, view, offset, &into) ? (int64_t)into.size
                                                                     : result(image, false);
}

int orchardfs_write(struct orchardfs *image, const char *path, enum orchardfs_fork fork,
                    const void *bytes, size_t size)
{
    LOCAL_BUFFER(name);
    struct node *folder;
    struct node *node = find(image, path);
    if (!image->disk.image)
        return result(image, false);
    if (!node && import_destination(image->disk.image, path, &folder, &name))
        node = node_create(folder, buffer_text(&name), false);
    bool ok = node && (!node->is_folder || fail(&image->error, EISDIR, "%s is a folder", path)) &&
              node_set_fork(node, fork_of(fork), span_of(bytes, size)) && node_touch(node);
    return result(image, image_finish(image->disk.image, ok));
}

/* The folder that `path` is to be in. Its last name is appended to `name`. */
static struct node *find_folder(struct orchardfs *handle, const char *path, struct buffer *name)
{
    LOCAL_BUFFER(above);
    buffer_print(&above, "%s", path);
    while (ends_with(buffer_text(&above), "/"))
        buffer_resize(&above, above.size - 1);
    const char *leaf = path_leaf(buffer_text(&above));
    name_compose(leaf, name);
    buffer_resize(&above, above.size - strlen(leaf));

    struct node *folder = find(handle, buffer_text(&above));
    return folder ? drive_folder_for(folder, buffer_text(name)) : NULL;
}

static int finish(struct orchardfs *handle, bool ok)
{
    return result(handle, handle->disk.image && image_finish(handle->disk.image, ok));
}

int orchardfs_mkdir(struct orchardfs *image, const char *path)
{
    LOCAL_BUFFER(name);
    struct node *folder = find_folder(image, path, &name);
    return finish(image, folder && node_create(folder, buffer_text(&name), true));
}

int orchardfs_rename(struct orchardfs *image, const char *from, const char *to)
{
    LOCAL_BUFFER(name);
    struct node *node = find(image, from);
    struct node *folder = node ? find_folder(image, to, &name) : NULL;
    return finish(image, folder && node_move(node, folder, buffer_text(&name)));
}

int orchardfs_remove(struct orchardfs *image, const char *path)
{
    struct node *node = find(image, path);
    return finish(image, node && node_remove(node));
}

int64_t orchardfs_get_attribute(struct orchardfs *image, const char *path, const char *name,
                                void *value, size_t size)
{
    LOCAL_BUFFER(found);
    struct view view = {find(image, path), VIEW_DATA};
    if (!view.node || !disk_get_attribute(&image->disk, view, name, &found) ||
        !(size == 0 || size >= found.size ||
          fail(&image->error, ERANGE, "the value takes %zu bytes", found.size)))
        return result(image, false);
    span_put(span_of(value, size), 0, buffer_span(&found));
    return (int64_t)found.size;
}

int orchardfs_set_attribute(struct orchardfs *image, const char *path, const char *name,
                            const void *value, size_t size)
{
    struct view view = {find(image, path), VIEW_DATA};
    return result(image,
                  view.node && disk_set_attribute(&image->disk, view, name, span_of(value, size)));
}

int orchardfs_check(struct orchardfs *image,
                    void (*visit)(void *context, enum orchardfs_severity severity, const char *path,
                                  const char *message),
                    void *context)
{
    struct scan scan = {0};
    if (!find(image, "/"))
        return result(image, false);
    scan_image(image->disk.image, &scan);
    int status = scan.failed ? result(image, false) : (int)MIN(scan.damage, INT_MAX);
    for (size_t i = 0; visit && i < scan_count(&scan); i++) {
        const struct finding *finding = scan_finding(&scan, i);
        visit(context, finding_is_damage(finding->kind) ? ORCHARDFS_DAMAGE : ORCHARDFS_NOTE,
              finding->path, finding->message);
    }
    scan_free(&scan);
    return status;
}
