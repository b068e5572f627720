/* The vtable, and what concerns a volume as a whole. */
#include "fs/prodos/prodos.h"

#include "base/charset.h"
#include "fs/filesystems.h"
#include "volume/metadata/type_names.h"
#include "volume/startup.h"

enum { ROOT_BLOCKS = 4, FEWEST_BLOCKS = 8 };

static int32_t prodos_fold(int32_t character)
{
    return character == ' ' ? '.' : fold_ascii(character);
}

static void prodos_default_type(const char *name, struct metadata *metadata)
{
    metadata->known |= KNOWN_PRODOS_TYPE;
    metadata->aux_type = 0;
    metadata->prodos_type = ends_with(name, ".SYSTEM") ? PRODOS_SYS
                            : ends_with(name, ".txt")  ? PRODOS_TXT
                                                       : PRODOS_BIN;
}

static struct space prodos_space(const struct volume *volume)
{
    const struct prodos *prodos = prodos_of(volume);
    return (struct space){BLOCK_SIZE, prodos->total_blocks, prodos->free_blocks, 0};
}

static uint64_t prodos_overhead(const uint64_t size[FORKS])
{
    enum { INDEXED_BYTES = 256 * BLOCK_SIZE };
    uint64_t blocks = size[RESOURCE_FORK] > 0; /* the extended key block */
    for (size_t i = 0; i < FORKS; i++)
        if (size[i] > BLOCK_SIZE)
            blocks += DIVIDE_UP(size[i], INDEXED_BYTES) + (size[i] > INDEXED_BYTES);
    return blocks;
}

static bool prodos_set_name(struct volume *volume, struct span name)
{
    uint8_t header[ENTRY_SIZE];
    uint32_t location = location_of(VOLUME_DIRECTORY_BLOCK, 0);
    if (!device_read(volume->device, location, SPAN(header)))
        return false;
    prodos_put_name(SPAN(header), name, volume->options->uppercase);
    return device_write(volume->device, location, SPAN(header));
}

static bool prodos_make_bootable(struct volume *volume, struct volume *source)
{
    static const char *const prodos_8[] = {"PRODOS", "BASIC.SYSTEM", NULL};
    static const char *const gs_os[] = {"PRODOS",       "SYSTEM",         "ICONS",
                                        "BASIC.SYSTEM", "BASIC.LAUNCHER", NULL};
    /* On a IIgs system disk, PRODOS only loads one of these. */
    const struct node *system = tree_find(source->tree, source->root, "SYSTEM");
    bool is_gs_os = system && (tree_find(source->tree, system, "START.GS.OS") ||
                               tree_find(source->tree, system, "P16"));
    return startup_copy_files(volume, source, is_gs_os ? gs_os : prodos_8) &&
           startup_copy_boot_blocks(volume, source);
}

static bool prodos_format(struct device *device, struct span name, wall_time now)
{
    uint8_t start[32 * BLOCK_SIZE] = {0}; /* as far as the longest bitmap goes */
    struct span disk = span_slice(SPAN(start), 0, device->size);
    /* A 32 MB file has one block more than a volume can number. */
    uint64_t total = device->size / BLOCK_SIZE - (device->size == block_offset(MOST_BLOCKS + 1));
    if (total < FEWEST_BLOCKS || total > MOST_BLOCKS || device->size % BLOCK_SIZE)
        return fail(device->error, EINVAL, "a ProDOS volume has %d to %d blocks", FEWEST_BLOCKS,
                    MOST_BLOCKS);

    uint32_t bitmap_block = VOLUME_DIRECTORY_BLOCK + ROOT_BLOCKS;
    for (uint32_t number = VOLUME_DIRECTORY_BLOCK; number + 1 < bitmap_block; number++) {
        put_le16(disk, block_offset(number) + DIRECTORY_NEXT, number + 1);
        put_le16(disk, block_offset(number + 1) + DIRECTORY_PREVIOUS, number);
    }
    struct span header = span_slice(disk, location_of(VOLUME_DIRECTORY_BLOCK, 0), ENTRY_SIZE);
    prodos_init_header(header, VOLUME_HEADER);
    prodos_put_name(header, name, false);
    prodos_put_date(header, ENTRY_CREATED, now);
    put_u8(header, ENTRY_ACCESS, HEADER_ACCESS);
    put_le16(header, VOLUME_BITMAP, bitmap_block);
    put_le16(header, VOLUME_BLOCKS, total);

    struct span bitmap = span_from(disk, block_offset(bitmap_block));
    for (size_t block = bitmap_block + prodos_bitmap_blocks((uint32_t)total); block < total;
         block++)
        put_bit(bitmap, block, true);
    return device_write(device, 0, disk);
}

#define NAME_RULE                                                                  \
    {                                                                              \
        .limit = NAME_LIMIT, .allows = prodos_allows,                              \
        .text = "a ProDOS name is a letter, then up to 14 letters, digits or dots" \
    }

const struct filesystem prodos_filesystem = {
    .id = "prodos",
    .title = "ProDOS",
    .file_names = NAME_RULE,
    .volume_names = NAME_RULE,
    .types = {.stored = KNOWN_PRODOS_TYPE,
              .parse = type_parse_prodos,
              .advice = "give $00 to $FF, or a name such as BIN",
              .text_ending = ".txt",
              .has_applesoft = true},
    .has_folders = true,
    .has_forks = true,
    .largest_fork = LARGEST_EOF,
    .default_blocks = 280,
    .state_size = sizeof(struct prodos),
    .fold = prodos_fold,
    .default_type = prodos_default_type,
    .probe = prodos_probe,
    .load = prodos_load,
    .describe = prodos_describe,
    .space = prodos_space,
    .overhead = prodos_overhead,
    .read = prodos_read,
    .seek = prodos_seek,
    .create = prodos_create,
    .write = prodos_write,
    .resize = prodos_resize,
    .update = prodos_update,
    .move = prodos_move,
    .move_to_top = prodos_move_to_top,
    .remove = prodos_remove,
    .set_name = prodos_set_name,
    .flush = prodos_flush,
    .format = prodos_format,
    .make_bootable = prodos_make_bootable,
    .check = prodos_check,
    .catalog = prodos_catalog,
};
