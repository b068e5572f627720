/* A file's two forks. */
#include "fs/hfs/hfs.h"

struct open_fork {
    struct btree_cursor record;
    struct hfs_fork fork;
};

static bool open_fork(struct node *node, enum fork which, struct open_fork *open)
{
    if (!hfs_find_record(node, &open->record))
        return false;

    open->fork = hfs_fork_of_file(node->volume, open->record.data, which);
    return true;
}

static bool save_size(struct open_fork *open, uint32_t size)
{
    put_be32(open->record.data, size_field(open->fork.which), size);
    return btree_put_back(hfs_catalog(open->fork.volume), &open->record);
}

bool hfs_read(struct node *node, enum fork which, uint32_t offset, struct span into)
{
    struct open_fork open;

    if (!open_fork(node, which, &open))
        return false;
    return hfs_fork_read(&open.fork, offset, into);
}

static bool shrink(struct open_fork *open, uint32_t size)
{
    if (!hfs_fork_trim(&open->fork, size))
        return false;
    return save_size(open, size);
}

static bool grow_with_zeros(struct open_fork *open, uint32_t old_size, uint32_t size)
{
    if (!hfs_fork_extend(&open->fork, size))
        return false;
    if (!hfs_fork_clear(&open->fork, old_size, size))
        return false;
    return save_size(open, size);
}

bool hfs_resize(struct node *node, enum fork which, uint32_t size)
{
    struct open_fork open;
    uint32_t old_size = node->entry.size[which];

    if (!open_fork(node, which, &open))
        return false;
    return size < old_size ? shrink(&open, size) : grow_with_zeros(&open, old_size, size);
}

/* Units that Mac OS allocated ahead of need are kept. */
static bool grow_for_write(struct open_fork *open, uint32_t size, uint32_t start, uint32_t end)
{
    static const uint8_t zeros[BLOCK_SIZE];

    if (!hfs_fork_extend(&open->fork, end))
        return false;
    if (!hfs_fork_clear(&open->fork, size, start))
        return false;

    /* What an earlier file left there must not stay in the rest of the last block. */
    uint32_t last_block = end - end % BLOCK_SIZE;
    bool ends_in_new_block = last_block >= size && last_block < end;
    if (ends_in_new_block && !hfs_fork_write(&open->fork, last_block, SPAN(zeros)))
        return false;

    return save_size(open, end);
}

bool hfs_write(struct node *node, enum fork which, uint32_t offset, struct span bytes)
{
    struct open_fork open;
    uint32_t size = node->entry.size[which];
    uint32_t end = offset + (uint32_t)bytes.size;

    if (!open_fork(node, which, &open))
        return false;
    if (end > size && !grow_for_write(&open, size, offset, end))
        return false;
    return hfs_fork_write(&open.fork, offset, bytes);
}
