/* Finding a volume, and reading as much of its directory as can be trusted. */
#include "fs/pascal/pascal.h"

static bool has_volume_name(struct span header)
{
    unsigned length = get_u8(header, ENTRY_NAME);
    if (length == 0 || length > VOLUME_NAME_LIMIT)
        return false;
    return get_u8(header, ENTRY_NAME + 1) >= ' ';
}

bool pascal_probe(struct device *device)
{
    uint8_t bytes[ENTRY_SIZE];
    struct span header = SPAN(bytes);
    if (!device_read(device, block_offset(DIRECTORY_BLOCK), header))
        return false;

    /* The header is the entry of an untyped file, which covers the boot blocks and directory. */
    unsigned end = get_le16(header, ENTRY_END);
    if (get_le16(header, ENTRY_START) != 0)
        return false;
    if (end != DIRECTORY_END && end != DUPLICATE_DIRECTORY_END)
        return false;
    if ((get_u8(header, ENTRY_TYPE) & TYPE_MASK) != 0)
        return false;

    return has_volume_name(header) && get_le16(header, HEADER_BLOCKS) >= end;
}

/* A block that cannot be read hides only its own entries. Only the header is needed. */
static bool read_directory(struct volume *volume)
{
    struct pascal *pascal = pascal_of(volume);

    for (size_t i = 0; i < DIRECTORY_BLOCKS; i++) {
        struct span block = span_slice(SPAN(pascal->directory), block_offset(i), BLOCK_SIZE);
        if (!device_read(volume->device, block_offset(DIRECTORY_BLOCK + i), block))
            span_clear(block);
    }

    /* The header's sector may be readable though the rest of its block is not. */
    struct span header = pascal_slot(pascal, 0);
    if (span_is_zero(header))
        return device_read(volume->device, block_offset(DIRECTORY_BLOCK), header);
    return true;
}

static void describe_volume(struct volume *volume)
{
    struct pascal *pascal = pascal_of(volume);
    struct span header = pascal_slot(pascal, 0);

    pascal->first_block = get_le16(header, ENTRY_END);
    pascal->total_blocks = get_le16(header, HEADER_BLOCKS);

    volume->size = block_offset(pascal->total_blocks);
    volume->name = name_of(get_counted(header, ENTRY_NAME, VOLUME_NAME_LIMIT));
    volume->root->entry.metadata.modified = pascal_get_date(header, HEADER_DATE);
}

/* Takes the duplicate directory in place of the first, if it has the same header and is whole. */
static void try_duplicate(struct volume *volume)
{
    struct pascal *pascal = pascal_of(volume);
    if (pascal->first_block != DUPLICATE_DIRECTORY_END)
        return;

    struct pascal second = *pascal;
    if (!device_read(volume->device, block_offset(DIRECTORY_END), SPAN(second.directory)))
        return;
    if (!span_equal(pascal_slot(&second, 0), pascal_slot(pascal, 0)))
        return;
    if (pascal_has_lost_entries(&second))
        return;

    *pascal = second;
    pascal->relies_on_duplicate = true;
}

static bool load_slot(struct volume *volume, size_t slot)
{
    struct pascal *pascal = pascal_of(volume);
    uint64_t offset = block_offset(DIRECTORY_BLOCK) + slot * ENTRY_SIZE;
    if (!pascal->relies_on_duplicate && !device_holds(volume->device, offset, ENTRY_SIZE)) {
        volume->root->broken = true;
        return true;
    }

    enum slot_state state = pascal_slot_state(pascal, slot);
    if (state == SLOT_LOST || state == SLOT_TORN)
        volume->root->broken = true;
    if (state == SLOT_LOST || state == SLOT_DELETED)
        return true;

    struct pascal_file *file = pascal_add_file(pascal);
    span_put(SPAN(file->entry), 0, pascal_slot(pascal, slot));

    struct node *node = volume_add_node(volume->root, (struct place){.location = file->key});
    if (!node)
        return false;
    if (state == SLOT_TORN)
        node->broken = true;
    return true;
}

bool pascal_load(struct volume *volume)
{
    struct pascal *pascal = pascal_of(volume);
    if (!read_directory(volume))
        return false;

    describe_volume(volume);
    if (pascal_has_lost_entries(pascal))
        try_duplicate(volume);

    for (size_t slot = 1; slot <= pascal_counted_slots(pascal); slot++)
        if (!load_slot(volume, slot))
            return false;

    pascal_sort(pascal);
    return true;
}
