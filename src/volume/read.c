#include "volume/read.h"

bool node_is_readable(const struct node *node)
{
    if (node->is_folder)
        return fail(node->volume->error, EISDIR, "this is a folder");
    return !node->broken || fail(node->volume->error, EIO, "its directory entry is damaged");
}

bool node_read(struct node *node, enum fork fork, uint64_t offset, struct span into)
{
    if (!node_is_readable(node))
        return false;
    if (!span_holds(span_of(NULL, node->entry.size[fork]), offset, into.size))
        return fail(node->volume->error, EINVAL, "a read passes the end of the file");
    return !into.size || node->volume->filesystem->read(node, fork, (uint32_t)offset, into);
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
    return buffer_check(into, node->volume->error) && node_read(node, fork, 0, room);
}

bool node_seek(struct node *node, enum fork fork, bool hole, uint64_t *offset)
{
    const struct filesystem *filesystem = node->volume->filesystem;
    uint32_t size = node->entry.size[fork];
    uint32_t found = (uint32_t)MIN(*offset, size);
    if (found < size && filesystem->seek && !filesystem->seek(node, fork, hole, &found))
        return false;
    if (*offset >= size || (!hole && found == size))
        return fail(node->volume->error, ENXIO, "there is no data past that offset");
    *offset = hole && !filesystem->seek ? size : found;
    return true;
}

void node_blame(const struct node *node)
{
    LOCAL_BUFFER(path);
    node_path(node, &path);
    error_about(node->volume->error, path.size ? buffer_text(&path) : "/");
}
