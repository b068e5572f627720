#include "volume/read.h"

bool node_is_readable(const struct node *node)
{
    if (node->is_folder)
        return fail(node->volume->error, EISDIR, "this is a folder");
    if (node->entry.is_overwritten)
        return fail(node->volume->error, EIO,
                    "it has been overwritten since it was deleted, and cannot be had back");
    if (node->broken)
        return fail(node->volume->error, EIO, "its directory entry is damaged");
    return true;
}

bool node_read(struct node *node, enum fork fork, uint64_t offset, struct span into)
{
    if (!node_is_readable(node))
        return false;
    if (!span_holds(span_of(NULL, node->entry.size[fork]), offset, into.size))
        return fail(node->volume->error, EINVAL, "a read passes the end of the file");

    if (!into.size)
        return true;
    return node->volume->filesystem->read(node, fork, (uint32_t)offset, into);
}

static bool read_fork(const struct reader *reader, uint64_t offset, struct span into)
{
    return node_read((struct node *)reader->source, (enum fork)reader->number, offset, into);
}

struct reader node_reader(struct node *node, enum fork fork)
{
    return (struct reader){.read = read_fork,
                           .source = node,
                           .number = (int)fork,
                           .size = node->entry.size[fork],
                           .error = node->volume->error};
}

bool node_load(struct node *node, enum fork fork, struct buffer *into)
{
    struct span room = buffer_extend(into, node->entry.size[fork]);
    if (!buffer_check(into, node->volume->error))
        return false;
    return node_read(node, fork, 0, room);
}

/* `offset` lies within the fork. */
static bool seek_in_fork(struct node *node, enum fork fork, bool hole, uint32_t *offset)
{
    const struct filesystem *filesystem = node->volume->filesystem;
    if (filesystem->seek)
        return filesystem->seek(node, fork, hole, offset);

    /* All of it is data, and its end counts as a hole. */
    if (hole)
        *offset = node->entry.size[fork];
    return true;
}

bool node_seek(struct node *node, enum fork fork, bool hole, uint64_t *offset)
{
    uint32_t size = node->entry.size[fork];
    bool is_inside = *offset < size;
    uint32_t found = (uint32_t)MIN(*offset, size);
    if (is_inside && !seek_in_fork(node, fork, hole, &found))
        return false;

    bool lacks_data = !hole && found == size;
    if (!is_inside || lacks_data)
        return fail(node->volume->error, ENXIO, "there is no data past that offset");

    *offset = found;
    return true;
}

void node_blame(const struct node *node)
{
    LOCAL_BUFFER(path);
    node_path(node, &path);
    error_about(node->volume->error, path.size ? buffer_text(&path) : "/");
}
