/* Filling an empty volume from another of any size. Entries are copied as they are, but for where
 * the forks lie, so file numbers and the Finder's folders carry over. */
#include "fs/mfs/mfs.h"

#include <stdlib.h>

struct target {
    struct node *file;
    enum fork fork;
};

static void take_header(struct volume *volume, const struct volume *source)
{
    struct span to = mfs_header(mfs_of(volume));
    struct span from = mfs_header(mfs_of(source));

    put_be32(to, HEADER_CREATED, get_be32(from, HEADER_CREATED));
    put_be32(to, HEADER_BACKED_UP, get_be32(from, HEADER_BACKED_UP));
    put_be16(to, HEADER_ATTRIBUTES, get_be16(from, HEADER_ATTRIBUTES) & VOLUME_LOCKS);
    put_be32(to, HEADER_NEXT_FILE_NUMBER, get_be32(from, HEADER_NEXT_FILE_NUMBER));
}

static bool write_piece(void *context, uint64_t offset, struct span bytes)
{
    const struct target *target = context;
    return mfs_write(target->file, target->fork, (uint32_t)offset, bytes);
}

static bool take_file(struct volume *volume, struct node *file)
{
    if (!node_is_readable(file))
        return false;

    struct node *copy = mfs_copy_entry(volume, file);
    if (!copy)
        return false;

    for (enum fork fork = DATA_FORK; fork < FORKS; fork++) {
        struct target target = {copy, fork};

        if (!mfs_resize(copy, fork, file->entry.size[fork]) || !node_refresh(copy))
            return false;
        if (!reader_each(node_reader(file, fork), write_piece, &target))
            return false;
    }
    return true;
}

static int by_location(const void *left, const void *right)
{
    uint32_t a = (*(struct node *const *)left)->entry.place.location;
    uint32_t b = (*(struct node *const *)right)->entry.place.location;

    if (a == b)
        return 0;
    return a < b ? -1 : 1;
}

/* In the directory's order, whichever of the Finder's folders they are shown in. */
static bool list_files(const struct volume *volume, struct buffer *files)
{
    FOR_EACH_NODE (node, volume->root)
        if (!node->is_folder)
            BUFFER_PUSH(files, node);
    if (!buffer_check(files, volume->error))
        return false;

    if (files->size)
        qsort(files->data, BUFFER_COUNT(files, struct node *), sizeof(struct node *), by_location);
    return true;
}

bool mfs_take_all(struct volume *volume, struct volume *source)
{
    LOCAL_BUFFER(files);

    if (source->root->broken)
        return fail(source->error, EIO, "the directory is damaged: repair a copy, and resize that");
    if (!list_files(source, &files))
        return false;

    if (!volume_begin_change(volume))
        return false;
    take_header(volume, source);

    for (size_t i = 0; i < BUFFER_COUNT(&files, struct node *); i++) {
        struct node *file = BUFFER_ITEMS(&files, struct node *)[i];
        if (!take_file(volume, file)) {
            node_blame(file);
            return false;
        }
    }
    return true;
}
