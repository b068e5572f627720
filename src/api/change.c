/* The calls that change an image. Each is one transaction, in the image that was opened directly.
 */
#include "volume/change.h"

#include "api/handle.h"
#include "base/charset.h"
#include "base/io.h"
#include "codec/text/convert.h"
#include "transfer/import.h"
#include "volume/drive.h"

/* ---- Starting and ending ---- */

static bool leads_into_file(struct orchardfs *handle, struct vnode root, const char *path)
{
    bool passes_file = !image_find(root.disk->image, path) && handle->error.code == ENOTDIR;
    if (!passes_file)
        return false;

    /* Whether the rest of the path is there does not matter. */
    struct route route;
    path_follow(handle->vfs, root, path, &route);
    return !vnode_is_direct(handle->vfs, route.volume);
}

/* The image in which `path` is to be changed, or NULL if that lies in a nested one. */
static struct image *begin(struct orchardfs *handle, const char *path)
{
    struct vnode root;
    if (!handle_root(handle, &root))
        return NULL;

    bool is_outermost = vnode_is_direct(handle->vfs, root) && vnode_is_root(root);
    if (!is_outermost || leads_into_file(handle, root, path)) {
        error_set(&handle->error, EROFS, NESTED_IS_READ_ONLY);
        return NULL;
    }
    return root.disk->image;
}

/* Commits the transaction if `ok`, and else undoes it. Returns what the call does. */
static int finish(struct orchardfs *handle, bool ok)
{
    bool is_committed = image_finish(handle->vfs->direct->image, ok);
    vfs_note_change(handle->vfs);
    return is_committed ? 0 : handle_failure(handle);
}

/* ---- Finding ---- */

static struct node *find_file(struct image *image, const char *path)
{
    struct node *node = image_find(image, path);
    if (node && node->is_folder) {
        error_set(image->error, EISDIR, "%s is a folder", path);
        return NULL;
    }
    return node;
}

static struct node *create_file(struct image *image, const char *path)
{
    LOCAL_BUFFER(name);
    struct node *folder;

    if (!import_destination(image, path, &folder, &name))
        return NULL;
    return node_create(folder, buffer_text(&name), false);
}

/* The folder that `path` is to be in. Its last name is appended to `name`. */
static struct node *find_folder_above(struct image *image, const char *path, struct buffer *name)
{
    LOCAL_BUFFER(above);
    buffer_print(&above, "%s", path);
    while (ends_with(buffer_text(&above), "/"))
        buffer_resize(&above, above.size - 1);

    const char *leaf = path_leaf(buffer_text(&above));
    name_compose(leaf, name);
    buffer_resize(&above, above.size - strlen(leaf));

    struct node *folder = image_find(image, buffer_text(&above));
    return folder ? drive_folder_for(folder, buffer_text(name)) : NULL;
}

/* ---- Bytes ---- */

/* As finish(), for a change to a file's content. */
static int finish_writing(struct orchardfs *handle, struct node *file, bool ok)
{
    return finish(handle, ok ? node_touch(file) : false);
}

int orchardfs_write(struct orchardfs *image, const char *path, enum orchardfs_fork fork,
                    const void *bytes, size_t size)
{
    struct image *direct = begin(image, path);
    if (!direct)
        return handle_failure(image);

    bool exists = image_find(direct, path);
    struct node *file = exists ? find_file(direct, path) : create_file(direct, path);
    if (!file)
        return finish(image, false);

    return finish_writing(image, file, node_set_fork(file, fork_of(fork), span_of(bytes, size)));
}

int orchardfs_write_at(struct orchardfs *image, const char *path, enum orchardfs_fork fork,
                       uint64_t offset, const void *bytes, size_t size)
{
    struct image *direct = begin(image, path);
    struct node *file = direct ? find_file(direct, path) : NULL;
    if (!file || !node_is_writable(file))
        return handle_failure(image);
    if (!size)
        return 0;

    bool is_written = node_write(file, fork_of(fork), offset, span_of(bytes, size));
    return finish_writing(image, file, is_written);
}

int orchardfs_truncate(struct orchardfs *image, const char *path, enum orchardfs_fork fork,
                       uint64_t size)
{
    struct image *direct = begin(image, path);
    struct node *file = direct ? find_file(direct, path) : NULL;
    if (!file)
        return handle_failure(image);

    return finish_writing(image, file, node_resize(file, fork_of(fork), size));
}

/* ---- Text ---- */

static struct node *create_text_file(struct image *image, const char *path)
{
    struct node *file = create_file(image, path);
    if (!file)
        return NULL;

    struct metadata types = {0};
    convert_type_as_text(file->volume->filesystem, &types);
    convert_type_by_name(file->volume->filesystem, node_name(file), &types);
    return node_update(file, &types) ? file : NULL;
}

/* `original` is what the file held before, whose habits the new bytes keep. */
static bool store_text(struct node *file, struct span text, struct span original)
{
    LOCAL_BUFFER(bytes);
    struct error *error = file->volume->error;

    if (text.size > LARGEST_TEXT)
        return fail(error, EFBIG, "text of more than %d MiB is not converted", LARGEST_TEXT >> 20);
    if (!convert_from_text(&file->entry.metadata, text, original, &bytes, error))
        return false;
    return node_set_fork(file, DATA_FORK, buffer_span(&bytes));
}

static bool edit_text(struct node *file, struct span text)
{
    if (!converter_for(&file->entry.metadata))
        return fail(file->volume->error, ENOTSUP, "a file of this type is not converted from text");

    LOCAL_BUFFER(original);
    if (!node_load(file, DATA_FORK, &original))
        return false;
    return store_text(file, text, buffer_span(&original));
}

int orchardfs_write_text(struct orchardfs *image, const char *path, const char *text, size_t size)
{
    struct image *direct = begin(image, path);
    if (!direct)
        return handle_failure(image);

    bool exists = image_find(direct, path);
    struct node *file = exists ? find_file(direct, path) : create_text_file(direct, path);
    if (!file)
        return finish(image, false);

    return finish_writing(image, file, edit_text(file, span_of(text, size)));
}

/* ---- Names and attributes ---- */

int orchardfs_mkdir(struct orchardfs *image, const char *path)
{
    struct image *direct = begin(image, path);
    if (!direct)
        return handle_failure(image);

    LOCAL_BUFFER(name);
    struct node *above = find_folder_above(direct, path, &name);
    if (!above)
        return handle_failure(image);

    return finish(image, node_create(above, buffer_text(&name), true) != NULL);
}

int orchardfs_rename(struct orchardfs *image, const char *from, const char *to)
{
    struct image *direct = begin(image, from);
    if (!direct || !begin(image, to))
        return handle_failure(image);

    LOCAL_BUFFER(name);
    struct node *node = image_find(direct, from);
    struct node *folder = node ? find_folder_above(direct, to, &name) : NULL;
    if (!folder)
        return handle_failure(image);

    return finish(image, node_move(node, folder, buffer_text(&name)));
}

int orchardfs_remove(struct orchardfs *image, const char *path)
{
    struct image *direct = begin(image, path);
    struct node *node = direct ? image_find(direct, path) : NULL;
    if (!node)
        return handle_failure(image);

    return finish(image, node_remove(node));
}

int orchardfs_set_attribute(struct orchardfs *image, const char *path, const char *name,
                            const void *value, size_t size)
{
    struct image *direct = begin(image, path);
    struct node *node = direct ? image_find(direct, path) : NULL;
    if (!node)
        return handle_failure(image);

    /* This is a transaction of its own. */
    struct view view = {node, VIEW_DATA};
    bool ok = disk_set_attribute(image->vfs->direct, view, name, span_of(value, size));
    vfs_note_change(image->vfs);
    return ok ? 0 : handle_failure(image);
}
