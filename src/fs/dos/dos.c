/* The vtable, and what concerns a volume as a whole. */
#include "fs/dos/dos.h"

#include "base/charset.h"
#include "fs/filesystems.h"
#include "volume/metadata/type_names.h"

static bool allows_digit(uint8_t byte, size_t index)
{
    (void)index;
    return byte >= '0' && byte <= '9';
}

static void dos_default_type(const char *name, struct metadata *metadata)
{
    metadata->known |= KNOWN_PRODOS_TYPE | KNOWN_DOS_TYPE;
    metadata->prodos_type = ends_with(name, ".txt") ? PRODOS_TXT : PRODOS_BIN;
    metadata->aux_type = 0;
}

static bool dos_parse_type(const char *text, struct metadata *metadata)
{
    metadata->known |= KNOWN_PRODOS_TYPE;
    if (dos_type_parse(text, &metadata->prodos_type))
        return true;

    if (!prodos_type_parse(text, &metadata->prodos_type))
        return false;
    return dos_type_letters(metadata->prodos_type) != NULL;
}

/* The lists, and a sector for a header that may not fit. */
static uint64_t dos_overhead(const uint64_t size[FORKS])
{
    uint64_t with_header = DIVIDE_UP(size[DATA_FORK] + header_size_of(TYPE_B), SECTOR_SIZE);
    uint64_t without_header = MAX(DIVIDE_UP(size[DATA_FORK], SECTOR_SIZE), 1);
    uint64_t lists = DIVIDE_UP(with_header, PAIRS);
    return lists + with_header - without_header;
}

static bool dos_set_name(struct volume *volume, struct span name)
{
    struct dos *dos = dos_of(volume);
    dos->contents_changed = true;
    return dos_parse_volume_number(name, &dos->contents[CONTENTS_VOLUME], volume->error);
}

static bool dos_flush(struct volume *volume)
{
    struct dos *dos = dos_of(volume);
    if (!dos->contents_changed)
        return true;

    dos->contents_changed = false;
    return dos_write_sector(&dos->geometry, dos_contents_at(&dos->geometry), 0,
                            SPAN(dos->contents));
}

/* DOS prints one letter, by the highest bit of the type. */
static char letter_of(unsigned type)
{
    size_t bits = 0;
    for (; type; type >>= 1)
        bits++;
    return "TIABSRAB"[bits];
}

/* DOS prints only the low byte of the count of sectors. */
static void print_file(const struct node *node, struct buffer *text)
{
    uint8_t entry[ENTRY_SIZE];
    if (!dos_read_entry(node->volume, node->entry.place.location, entry))
        return;

    char spelling[SPELLING_SIZE];
    struct disk_name name = dos_shown_name(span_from(SPAN(entry), ENTRY_NAME));
    name_spell(name_span(&name), spelling);

    char lock = entry[ENTRY_TYPE] & TYPE_LOCKED ? '*' : ' ';
    char letter = letter_of(entry[ENTRY_TYPE] & (TYPE_LOCKED - 1));
    buffer_print(text, "%c%c %03u %s\n", lock, letter, entry[ENTRY_SECTORS], spelling);
}

static void dos_catalog(struct node *node, struct buffer *text)
{
    buffer_print(text, "DISK VOLUME %03u\n\n", dos_of(node->volume)->contents[CONTENTS_VOLUME]);
    node_sort_children(node);

    FOR_EACH_NODE (file, node)
        if (!file->is_folder)
            print_file(file, text);
}

const struct filesystem dos_filesystem = {
    .id = "dos",
    .title = "DOS",
    .file_names = {.limit = NAME_LIMIT,
                   .allows = dos_allows,
                   .is_padded = true,
                   .text = "a DOS name is 1 to 30 ASCII characters, starts with a letter, has no "
                           "comma and does not end in a space"},
    .volume_names = {.limit = 3,
                     .allows = allows_digit,
                     .text = "a DOS volume's name is a number from 1 to 254"},
    .types = {.stored = KNOWN_PRODOS_TYPE,
              .parse = dos_parse_type,
              .advice = "give T, I, A, B, S, R, AA or BB",
              .text_ending = ".txt",
              .has_applesoft = true,
              .shapes_data = true},
    .yields = true,
    .largest_fork = MOST_PAIRS * SECTOR_SIZE,
    .default_blocks = 280,
    .state_size = sizeof(struct dos),
    .fold = fold_ascii,
    .default_type = dos_default_type,
    .probe = dos_probe,
    .glance = dos_glance,
    .load = dos_load,
    .describe = dos_describe,
    .space = dos_space,
    .overhead = dos_overhead,
    .read = dos_read,
    .seek = dos_seek,
    .create = dos_create,
    .write = dos_write,
    .resize = dos_resize,
    .update = dos_update,
    .move = dos_move,
    .remove = dos_remove,
    .set_name = dos_set_name,
    .flush = dos_flush,
    .format = dos_format,
    .make_bootable = dos_make_bootable,
    .find_remains = dos_find_remains,
    .weigh_wreck = dos_weigh_wreck,
    .load_wreck = dos_load_wreck,
    .check = dos_check,
    .catalog = dos_catalog,
};
