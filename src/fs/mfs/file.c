/* The bytes of a fork. */
#include "fs/mfs/mfs.h"

struct open_fork {
    struct volume *volume;
    struct mfs_entry entry;
    struct span fields;
    struct chain chain;
};

static bool open_fork(const struct node *node, enum fork fork, struct open_fork *open)
{
    open->volume = node->volume;
    open->fields = mfs_fork_fields(&open->entry, fork);
    if (!mfs_load_entry(node, &open->entry))
        return false;

    mfs_follow(mfs_of(node->volume), get_be16(open->fields, FORK_FIRST_UNIT), &open->chain);
    return true;
}

/* Reads or writes a range of the fork, a run of neighbouring units at a time. */
static bool transfer(struct open_fork *open, uint32_t offset, struct span bytes,
                     bool (*move)(struct device *, uint64_t, struct span))
{
    const struct mfs *mfs = mfs_of(open->volume);
    const struct chain *chain = &open->chain;

    while (bytes.size) {
        uint32_t first = offset / mfs->unit_size;
        if (first >= chain->length)
            return fail(open->volume->error, EIO, "its chain of blocks breaks off");

        uint32_t end = first + 1;
        while (end < chain->length && chain->units[end] == chain->units[end - 1] + 1)
            end++;

        struct span piece = span_slice(bytes, 0, (uint64_t)end * mfs->unit_size - offset);
        uint64_t at = mfs_unit_offset(mfs, chain->units[first]) + offset % mfs->unit_size;
        if (!move(open->volume->device, at, piece))
            return false;

        offset += (uint32_t)piece.size;
        bytes = span_from(bytes, piece.size);
    }
    return true;
}

static bool write_zeros(struct open_fork *open, uint32_t offset, uint64_t end)
{
    static const uint8_t zeros[8 * BLOCK_SIZE];
    for (uint64_t at = offset; at < end; at += sizeof zeros)
        if (!transfer(open, (uint32_t)at, span_slice(SPAN(zeros), 0, end - at), device_write))
            return false;
    return true;
}

static bool add_unit(struct open_fork *open)
{
    uint32_t last = mfs_last_unit(&open->chain);
    uint32_t unit;
    if (!mfs_allocate(open->volume, last, &unit))
        return false;

    if (last)
        mfs_put_link(mfs_of(open->volume), last, unit);
    open->chain.units[open->chain.length++] = (uint16_t)unit;
    return true;
}

/* Sets the fork's size and gives it `length` units. Bytes past the size are cleared. */
static bool reshape(struct open_fork *open, uint32_t size, uint32_t length)
{
    struct mfs *mfs = mfs_of(open->volume);
    struct chain *chain = &open->chain;

    for (; chain->length > length; chain->length--)
        mfs_put_link(mfs, mfs_last_unit(chain), LINK_FREE);
    while (chain->length < length)
        if (!add_unit(open))
            return false;

    if (length)
        mfs_put_link(mfs, mfs_last_unit(chain), LINK_END);
    mfs_put_fork(mfs, open->fields, chain, size);

    uint64_t end_of_unit = DIVIDE_UP((uint64_t)size, mfs->unit_size) * mfs->unit_size;
    return write_zeros(open, size, end_of_unit);
}

static uint32_t units_for(const struct node *node, uint64_t size)
{
    return (uint32_t)DIVIDE_UP(size, mfs_of(node->volume)->unit_size);
}

bool mfs_read(struct node *node, enum fork fork, uint32_t offset, struct span into)
{
    struct open_fork open;
    if (!open_fork(node, fork, &open))
        return false;
    return transfer(&open, offset, into, device_read);
}

bool mfs_resize(struct node *node, enum fork fork, uint32_t size)
{
    struct open_fork open;
    if (!open_fork(node, fork, &open))
        return false;

    if (!reshape(&open, size, units_for(node, size)))
        return false;
    if (!write_zeros(&open, node->entry.size[fork], size))
        return false;
    return mfs_save_entry(node, &open.entry);
}

bool mfs_write(struct node *node, enum fork fork, uint32_t offset, struct span bytes)
{
    struct open_fork open;
    if (!open_fork(node, fork, &open))
        return false;

    uint32_t size = node->entry.size[fork];
    uint32_t end = offset + (uint32_t)bytes.size;
    if (end > size) {
        /* Units that were allocated ahead of need are kept. */
        uint32_t length = MAX(units_for(node, end), open.chain.length);
        if (!reshape(&open, end, length) || !write_zeros(&open, size, offset))
            return false;
        if (!mfs_save_entry(node, &open.entry))
            return false;
    }

    return transfer(&open, offset, bytes, device_write);
}
