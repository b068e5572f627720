#include "transfer/source.h"

#include "base/io.h"
#include "volume/path.h"
#include "volume/volume.h"

/* The length of the path of the file that `path` goes on past, or 0 if there is none. */
static size_t find_outer_file(const char *path, struct stat *status)
{
    size_t length = path_find_start(path, status);
    if (!length || !path[length])
        return 0;

    bool may_be_image = S_ISREG(status->st_mode) || S_ISBLK(status->st_mode);
    return may_be_image ? length : 0;
}

bool source_goes_past_file(const char *path)
{
    struct stat status;
    return find_outer_file(path, &status) > 0;
}

static bool is_same_file(const char *path, const struct stat *status)
{
    struct stat other;
    if (stat(path, &other) != 0)
        return false;
    return other.st_dev == status->st_dev && other.st_ino == status->st_ino;
}

bool source_open(struct source *source, const char *path, const char *being_written,
                 const struct source_options *options, struct error *error)
{
    *source = (struct source){.options = options, .error = error};

    struct stat status;
    size_t length = find_outer_file(path, &status);
    if (!length)
        return host_source_open(source, path);

    /* A large transaction reaches the file before it ends, and would be read half made. */
    if (is_same_file(being_written, &status))
        return fail(error, EINVAL,
                    "this is in the image that is being written; take it from a copy of the image");

    if (image_source_open(source, path, length))
        return true;

    /* After a plain file, a slash and no more means nothing. */
    bool is_plain_file = !source->vfs && error->code == EINVAL && path_is_spent(path + length);
    return is_plain_file ? host_source_open(source, path) : false;
}

void source_close(struct source *source)
{
    if (source->kind)
        source->kind->close(source);
}

const struct node *source_native_node(const struct source *source)
{
    const struct node *node = source->node;
    return node && !node->volume->filesystem->is_collection ? node : NULL;
}

void path_trim_slashes(const char *path, struct buffer *trimmed)
{
    buffer_print(trimmed, "%s", path);
    while (trimmed->size > 1 && trimmed->data[trimmed->size - 1] == '/')
        buffer_resize(trimmed, trimmed->size - 1);
}

bool path_names_content(const char *path)
{
    const char *leaf = path_leaf(path);
    return !leaf[0] || strcmp(leaf, ".") == 0 || strcmp(leaf, "..") == 0;
}
