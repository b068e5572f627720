/* The vtable, and what concerns a volume as a whole. */
#include "fs/prodos/prodos.h"

#include "base/charset.h"
#include "fs/filesystems.h"
#include "volume/metadata/type_names.h"
#include "volume/startup.h"

/* A new volume. */
enum {
    FEWEST_BLOCKS = 8,
    ROOT_BLOCKS = 4,
    NEW_BITMAP_BLOCK = VOLUME_DIRECTORY_BLOCK + ROOT_BLOCKS,
    FORMATTED_BLOCKS = 32, /* which is past the end of the longest bitmap */
};

static int32_t prodos_fold(int32_t character)
{
    return character == ' ' ? '.' : fold_ascii(character);
}

static void prodos_default_type(const char *name, struct metadata *metadata)
{
    metadata->known |= KNOWN_PRODOS_TYPE;
    metadata->aux_type = 0;

    if (ends_with(name, ".SYSTEM"))
        metadata->prodos_type = PRODOS_SYS;
    else if (ends_with(name, ".txt"))
        metadata->prodos_type = PRODOS_TXT;
    else
        metadata->prodos_type = PRODOS_BIN;
}

static struct space prodos_space(const struct volume *volume)
{
    const struct prodos *prodos = prodos_of(volume);
    return (struct space){
        .unit = BLOCK_SIZE, .total = prodos->total_blocks, .free = prodos->free_blocks};
}

static uint64_t index_blocks_for(uint64_t size)
{
    enum { BYTES_PER_INDEX = POINTERS_PER_INDEX * BLOCK_SIZE };

    if (size <= BLOCK_SIZE)
        return 0;
    if (size <= BYTES_PER_INDEX)
        return 1;
    return DIVIDE_UP(size, BYTES_PER_INDEX) + 1; /* with the master index block */
}

static uint64_t prodos_overhead(const uint64_t size[FORKS])
{
    uint64_t blocks = index_blocks_for(size[DATA_FORK]) + index_blocks_for(size[RESOURCE_FORK]);
    if (size[RESOURCE_FORK] > 0)
        blocks++; /* the extended key block */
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

/* On a IIgs system disk, PRODOS only loads one of these files. */
static bool is_iigs_system_disk(struct volume *volume)
{
    const struct node *system = tree_find(volume->tree, volume->root, "SYSTEM");
    if (!system)
        return false;
    return tree_find(volume->tree, system, "START.GS.OS") || tree_find(volume->tree, system, "P16");
}

static bool prodos_make_bootable(struct volume *volume, struct volume *source)
{
    static const char *const prodos_8[] = {"PRODOS", "BASIC.SYSTEM", NULL};
    static const char *const gs_os[] = {"PRODOS",       "SYSTEM",         "ICONS",
                                        "BASIC.SYSTEM", "BASIC.LAUNCHER", NULL};
    const char *const *names = is_iigs_system_disk(source) ? gs_os : prodos_8;

    if (!startup_copy_files(volume, source, names))
        return false;
    return startup_copy_boot_blocks(volume, source);
}

static void lay_out_root(struct span disk, uint32_t total, struct span name, wall_time now)
{
    for (uint32_t number = VOLUME_DIRECTORY_BLOCK; number + 1 < NEW_BITMAP_BLOCK; number++) {
        put_le16(disk, block_offset(number) + DIRECTORY_NEXT, number + 1);
        put_le16(disk, block_offset(number + 1) + DIRECTORY_PREVIOUS, number);
    }

    struct span header = span_slice(disk, location_of(VOLUME_DIRECTORY_BLOCK, 0), ENTRY_SIZE);
    prodos_init_header(header, VOLUME_HEADER);
    prodos_put_name(header, name, false);
    prodos_put_date(header, ENTRY_CREATED, now);
    put_u8(header, ENTRY_ACCESS, HEADER_ACCESS);
    put_le16(header, VOLUME_BITMAP, NEW_BITMAP_BLOCK);
    put_le16(header, VOLUME_BLOCKS, total);
}

static void lay_out_bitmap(struct span disk, uint32_t total)
{
    struct span bitmap = span_from(disk, block_offset(NEW_BITMAP_BLOCK));
    uint32_t first_free = NEW_BITMAP_BLOCK + prodos_bitmap_blocks(total);

    for (uint32_t block = first_free; block < total; block++)
        put_bit(bitmap, block, true);
}

static bool prodos_format(struct device *device, struct span name, wall_time now)
{
    /* A 32 MB file has one block more than a volume can number. */
    uint64_t total = device->size / BLOCK_SIZE;
    if (total == MOST_BLOCKS + 1)
        total = MOST_BLOCKS;
    if (total < FEWEST_BLOCKS || total > MOST_BLOCKS || device->size % BLOCK_SIZE)
        return fail(device->error, EINVAL, "a ProDOS volume has %d to %d blocks", FEWEST_BLOCKS,
                    MOST_BLOCKS);

    uint8_t start[FORMATTED_BLOCKS * BLOCK_SIZE] = {0};
    struct span disk = span_slice(SPAN(start), 0, device->size);
    lay_out_root(disk, (uint32_t)total, name, now);
    lay_out_bitmap(disk, (uint32_t)total);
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
    .take_all = prodos_take_all,
    .find_remains = prodos_find_remains,
    .weigh_wreck = prodos_weigh_wreck,
    .load_wreck = prodos_load_wreck,
    .check = prodos_check,
    .catalog = prodos_catalog,
};
