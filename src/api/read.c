/* The calls that only read. Their paths go on through any file that opens as a volume. */
#include "volume/read.h"
#include "api/handle.h"
#include "codec/preview/preview.h"
#include "codec/text/convert.h"

/* ---- Folders ---- */

static bool find_folder(struct orchardfs *handle, const char *path, struct vnode *folder)
{
    if (!handle_find(handle, path, folder))
        return false;

    bool may_be_image = !vnode_is_folder(*folder) && vnode_is_on_shelf(*folder);
    if (may_be_image && !vnode_show(handle->vfs, folder))
        return false;

    if (!vnode_is_folder(*folder))
        return fail(&handle->error, ENOTDIR, "%s is not a folder", path);
    return true;
}

int orchardfs_list(struct orchardfs *image, const char *path,
                   int (*visit)(void *context, const char *name), void *context)
{
    struct vnode found;
    if (!find_folder(image, path, &found))
        return handle_failure(image);

    /* All is copied first, since `visit` may change the folder, or close its image. */
    LOCAL_BUFFER(names);
    struct node *folder = found.view.node;
    bool is_damaged = folder->broken;
    node_sort_children(folder);
    for (size_t i = 0; i < node_child_count(folder); i++)
        buffer_print(&names, "%s%c", node_name(node_child(folder, i)), '\0');
    if (!buffer_check(&names, &image->error))
        return handle_failure(image);

    for (size_t at = 0; at < names.size; at += strlen(buffer_text(&names) + at) + 1) {
        int status = visit(context, buffer_text(&names) + at);
        if (status != 0)
            return status;
    }

    if (!is_damaged)
        return 0;
    error_set(&image->error, EIO, "%s: this folder is damaged, and files may be missing from it",
              path[0] ? path : "/");
    return handle_failure(image);
}

/* ---- Files as they are stored ---- */

int orchardfs_stat(struct orchardfs *image, const char *path, struct orchardfs_status *status)
{
    struct vnode found;
    if (!handle_find(image, path, &found))
        return handle_failure(image);

    const struct node *node = found.view.node;
    *status = (struct orchardfs_status){.size = node->entry.size[DATA_FORK],
                                        .resource_size = node->entry.size[RESOURCE_FORK],
                                        .modified = date_to_host(node->entry.metadata.modified),
                                        .is_folder = node->is_folder,
                                        .is_locked = node->entry.metadata.locked};
    return 0;
}

int64_t orchardfs_read(struct orchardfs *image, const char *path, enum orchardfs_fork fork,
                       uint64_t offset, void *bytes, size_t size)
{
    struct vnode file;
    if (!handle_find(image, path, &file))
        return handle_failure(image);

    struct span into = span_of(bytes, size);
    file.view.kind = fork == ORCHARDFS_DATA_FORK ? VIEW_DATA : VIEW_FORK;
    if (!vnode_read(image->vfs, file, offset, &into))
        return handle_failure(image);
    return (int64_t)into.size;
}

/* ---- What is given whole, as by getxattr() ---- */

static int64_t give(struct orchardfs *handle, const struct buffer *value, struct span room)
{
    if (room.size && room.size < value->size) {
        error_set(&handle->error, ERANGE, "the value takes %zu bytes", value->size);
        return handle_failure(handle);
    }

    span_put(room, 0, buffer_span(value));
    return (int64_t)value->size;
}

int64_t orchardfs_get_attribute(struct orchardfs *image, const char *path, const char *name,
                                void *value, size_t size)
{
    struct vnode file;
    if (!handle_find(image, path, &file))
        return handle_failure(image);

    LOCAL_BUFFER(found);
    if (!vnode_get_attribute(image->vfs, file, name, &found))
        return handle_failure(image);
    return give(image, &found, span_of(value, size));
}

static bool load_text(struct node *node, struct buffer *text, struct error *error)
{
    const struct metadata *metadata = &node->entry.metadata;
    if (!node_is_readable(node))
        return false;
    if (!converter_for(metadata))
        return fail(error, ENOTSUP, "a file of this type is not converted to text");
    if (node->entry.size[DATA_FORK] > LARGEST_TEXT)
        return fail(error, EFBIG, "text of more than %d MiB is not converted", LARGEST_TEXT >> 20);

    LOCAL_BUFFER(bytes);
    if (!node_load(node, DATA_FORK, &bytes))
        return false;

    if (convert_to_text(metadata, buffer_span(&bytes), text) == NOT_CONVERTED)
        return fail(error, ENOTSUP, "it holds records or other bytes that are not text");
    return true;
}

int64_t orchardfs_read_text(struct orchardfs *image, const char *path, char *text, size_t size)
{
    struct vnode file;
    if (!handle_find(image, path, &file))
        return handle_failure(image);

    LOCAL_BUFFER(converted);
    if (!load_text(file.view.node, &converted, &image->error))
        return handle_failure(image);
    return give(image, &converted, span_of(text, size));
}

static bool make_preview(const struct whole_file *file, struct preview *preview,
                         struct error *error)
{
    if (!preview_choose(file, preview))
        return false;

    if (preview->previewer)
        return preview_finish(preview, error);
    if (preview->specimen.refusal)
        return fail(error, ENOTSUP, "it has no preview: %s", preview->specimen.refusal);
    return fail(error, ENOTSUP, "a file of this kind has no preview");
}

int64_t orchardfs_read_preview(struct orchardfs *image, const char *path, const char **extension,
                               void *bytes, size_t size)
{
    struct vnode found;
    if (!handle_find(image, path, &found) || !node_is_readable(found.view.node))
        return handle_failure(image);

    struct whole_file file;
    whole_file_of(found.view.node, &file);

    LOCAL_PREVIEW(preview);
    if (!make_preview(&file, &preview, &image->error))
        return handle_failure(image);

    if (extension)
        *extension = preview_ending(preview.previewer);
    return give(image, &preview.bytes, span_of(bytes, size));
}
