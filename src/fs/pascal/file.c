#include "fs/pascal/pascal.h"

uint32_t pascal_size_of(const struct pascal_file *file)
{
    uint32_t last_bytes = get_le16(SPAN(file->entry), ENTRY_LAST_BYTES);
    return length_of(file) ? (length_of(file) - 1) * BLOCK_SIZE + MIN(last_bytes, BLOCK_SIZE) : 0;
}

bool pascal_read(struct node *node, enum fork fork, uint32_t offset, struct span into)
{
    (void)fork;
    struct volume *volume = node->volume;
    uint64_t start = block_offset(start_of(pascal_file_of(node))) + offset;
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

/* Sets the length, and clears from `zero_from` to `zero_to` and past the end of the file. */
static bool set_size(struct node *node, uint32_t size, uint32_t zero_from, uint32_t zero_to)
{
    struct volume *volume = node->volume;
    struct pascal_file *file = pascal_file_of(node);
    uint32_t length = MAX(DIVIDE_UP(size, BLOCK_SIZE), 1);
    if (length <= length_of(file))
        set_extent(file, start_of(file), length);
    else if (!pascal_make_room(volume, file, length))
        return false;
    file = pascal_file_of(node);
    put_le16(SPAN(file->entry), ENTRY_LAST_BYTES, size - (length - 1) * BLOCK_SIZE);
    uint64_t start = block_offset(start_of(file));
    return write_zeros(volume, start + zero_from, start + zero_to) &&
           write_zeros(volume, start + size, start + block_offset(length));
}

bool pascal_resize(struct node *node, enum fork fork, uint32_t size)
{
    return set_size(node, size, node->entry.size[fork], size);
}

bool pascal_write(struct node *node, enum fork fork, uint32_t offset, struct span bytes)
{
    uint32_t size = node->entry.size[fork];
    uint32_t end = offset + (uint32_t)bytes.size;
    return (end <= size || set_size(node, end, size, offset)) &&
           device_write(node->volume->device, block_offset(start_of(pascal_file_of(node))) + offset,
                        bytes);
}
