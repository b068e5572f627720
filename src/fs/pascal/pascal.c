/* The vtable, and what concerns a volume as a whole. */
#include "fs/pascal/pascal.h"

#include "base/charset.h"
#include "fs/filesystems.h"
#include "volume/metadata/type_names.h"
#include "volume/startup.h"

/* Apple Pascal counts blocks in signed integers. */
enum { MOST_NEW_BLOCKS = 32767 };

static void pascal_default_type(const char *name, struct metadata *metadata)
{
    metadata->known |= KNOWN_PASCAL_TYPE;

    if (ends_with(name, ".TEXT"))
        metadata->pascal_type = PASCAL_TEXT;
    else if (ends_with(name, ".CODE"))
        metadata->pascal_type = PASCAL_CODE;
    else
        metadata->pascal_type = PASCAL_DATA;
}

static bool pascal_parse_type(const char *text, struct metadata *metadata)
{
    if (!pascal_type_parse(text, &metadata->pascal_type))
        return type_parse_prodos(text, metadata);

    metadata->known |= KNOWN_PASCAL_TYPE;
    return true;
}

static bool pascal_set_name(struct volume *volume, struct span name)
{
    pascal_put_name(pascal_slot(pascal_of(volume), 0), VOLUME_NAME_LIMIT, name);
    return true;
}

static bool pascal_make_bootable(struct volume *volume, struct volume *source)
{
    static const char *const names[] = {"SYSTEM.APPLE", "SYSTEM.PASCAL", "SYSTEM.MISCINFO", NULL};

    if (!startup_copy_files(volume, source, names))
        return false;
    return startup_copy_boot_blocks(volume, source);
}

static bool pascal_format(struct device *disk, struct span name, wall_time now)
{
    uint64_t total = disk->size / BLOCK_SIZE;
    if (total <= DIRECTORY_END || total > MOST_NEW_BLOCKS || disk->size % BLOCK_SIZE)
        return fail(disk->error, EINVAL, "a Pascal volume has %d to %d blocks", DIRECTORY_END + 1,
                    MOST_NEW_BLOCKS);

    uint8_t bytes[ENTRY_SIZE] = {0};
    struct span header = SPAN(bytes);
    put_le16(header, ENTRY_END, DIRECTORY_END);
    pascal_put_name(header, VOLUME_NAME_LIMIT, name);
    put_le16(header, HEADER_BLOCKS, total);
    pascal_put_date(header, HEADER_DATE, now);

    return device_write(disk, block_offset(DIRECTORY_BLOCK), header);
}

const struct filesystem pascal_filesystem = {
    .id = "pascal",
    .title = "Pascal",
    .file_names =
        {.limit = NAME_LIMIT,
         .allows = pascal_allows,
         .text = "a Pascal name is 1 to 15 ASCII characters, with no space and none of $=?,[#:"},
    .volume_names =
        {.limit = VOLUME_NAME_LIMIT,
         .allows = pascal_allows,
         .text = "a Pascal volume name is 1 to 7 ASCII characters, with no space and none of "
                 "$=?,[#:"},
    .types = {.stored = KNOWN_PASCAL_TYPE,
              .parse = pascal_parse_type,
              .advice = "give a Pascal type, such as text, code or data",
              .text_ending = ".TEXT",
              .lacks_aux_type = true},
    .largest_fork = (MOST_BLOCKS - DIRECTORY_END) * BLOCK_SIZE,
    .default_blocks = 280,
    .state_size = sizeof(struct pascal),
    .fold = fold_ascii,
    .default_type = pascal_default_type,
    .probe = pascal_probe,
    .load = pascal_load,
    .describe = pascal_describe,
    .space = pascal_space,
    .read = pascal_read,
    .create = pascal_create,
    .write = pascal_write,
    .resize = pascal_resize,
    .update = pascal_update,
    .move = pascal_move,
    .remove = pascal_remove,
    .set_name = pascal_set_name,
    .flush = pascal_flush,
    .format = pascal_format,
    .make_bootable = pascal_make_bootable,
    .take_all = pascal_take_all,
    .find_remains = pascal_find_remains,
    .check = pascal_check,
    .catalog = pascal_catalog,
};
