/* The bytes of a file, which lie in one run of blocks. */
#include "fs/pascal/pascal.h"

uint32_t pascal_size_of(const struct pascal_file *file)
{
    if (length_of(file) == 0)
        return 0;

    uint32_t last_bytes = get_le16(SPAN(file->entry), ENTRY_LAST_BYTES);
    return (length_of(file) - 1) * BLOCK_SIZE + MIN(last_bytes, BLOCK_SIZE);
}

/* Where in the volume a file's bytes start. Any file's growth may change that. */
static uint64_t offset_of(const struct node *node)
{
    return block_offset(start_of(pascal_file_of(node)));
}

bool pascal_read(struct node *node, enum fork fork, uint32_t offset, struct span into)
{
    (void)fork;
    struct volume *volume = node->volume;

    uint64_t start = offset_of(node) + offset;
    if (start + into.size > volume->size)
        return fail(volume->error, EIO, "it runs past the end of the volume");
    return device_read(volume->device, start, into);
}

static bool write_zeros(struct volume *volume, uint64_t start, uint64_t end)
{
    static const uint8_t zeros[8 * BLOCK_SIZE];

    for (; start < end; start += sizeof zeros)
        if (!device_write(volume->device, start, span_slice(SPAN(zeros), 0, end - start)))
            return false;
    return true;
}

/* Sets the length in bytes, and clears from `zero_from` to `zero_to` and past the file's end. */
static bool set_size(struct node *node, uint32_t size, uint32_t zero_from, uint32_t zero_to)
{
    struct volume *volume = node->volume;
    struct pascal_file *file = pascal_file_of(node);
    uint32_t length = MAX(DIVIDE_UP(size, BLOCK_SIZE), 1);

    if (length <= length_of(file))
        set_extent(file, start_of(file), length);
    else if (!pascal_make_room(volume, file, length))
        return false;

    file = pascal_file_of(node); /* the files may have been sorted */
    put_le16(SPAN(file->entry), ENTRY_LAST_BYTES, size - (length - 1) * BLOCK_SIZE);

    uint64_t start = block_offset(start_of(file));
    if (!write_zeros(volume, start + zero_from, start + zero_to))
        return false;
    return write_zeros(volume, start + size, start + block_offset(length));
}

bool pascal_resize(struct node *node, enum fork fork, uint32_t size)
{
    return set_size(node, size, node->entry.size[fork], size);
}

bool pascal_write(struct node *node, enum fork fork, uint32_t offset, struct span bytes)
{
    uint32_t size = node->entry.size[fork];
    uint32_t end = offset + (uint32_t)bytes.size;

    if (end > size && !set_size(node, end, size, offset))
        return false;
    return device_write(node->volume->device, offset_of(node) + offset, bytes);
}
