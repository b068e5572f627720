/* The vtable, and the files as it shows them. */
#include "fs/rdos/rdos.h"

#include "fs/filesystems.h"
#include "volume/metadata/type_names.h"

/* A wrong sector order leaves no fault for a check to find, so the probe itself turns it down. */
static bool rdos_probe(struct device *device)
{
    struct rdos rdos;
    unsigned fitness = rdos_find_layout(device, &rdos);
    if (!fitness)
        return false;
    if (rdos.layout->track_sectors != TRACK_SECTORS)
        return true;

    struct device *reordered = dos_order_open(device);
    if (!reordered)
        return false;

    bool is_best_order = fitness >= rdos_find_layout(reordered, &rdos);
    device_pop(reordered);
    return is_best_order;
}

/* A disk for saved games may have the system's entry, but only those sectors of it that it uses. */
static bool has_whole_system(const struct rdos *rdos)
{
    for (unsigned sector = 0; sector < rdos_file_in(rdos, 0).sectors; sector++)
        if (!device_holds(rdos->device, rdos_sector_offset(rdos, sector), SECTOR_SIZE))
            return false;
    return true;
}

static bool rdos_load(struct volume *volume)
{
    struct rdos *rdos = rdos_of(volume);
    if (!rdos_find_layout(volume->device, rdos))
        return fail(volume->error, EINVAL, "this disk has no RDOS catalog");

    volume->track_sectors = rdos->layout->track_sectors;
    volume->size = (uint64_t)TRACKS * volume->track_sectors * SECTOR_SIZE;
    volume->name = name_of(SPAN_OF_TEXT("RDOS"));
    volume->read_only = "RDOS disks can only be read";

    unsigned first_shown = has_whole_system(rdos) ? 0 : 1;
    for (unsigned slot = first_shown; slot < rdos->slots; slot++) {
        enum rdos_slot_kind kind = rdos_slot_kind(rdos, slot);
        if (kind == SLOT_LOST)
            volume->root->broken = true;

        struct place place = {.location = slot, .position = slot};
        if (kind == SLOT_FILE && !volume_add_node(volume->root, place))
            return false;
    }
    return true;
}

/* ---- Files ---- */

static struct rdos_file file_of(const struct node *node)
{
    return rdos_file_in(rdos_of(node->volume), node->entry.place.location);
}

static struct disk_name shown_name(struct span entry)
{
    struct disk_name name = name_of(span_slice(entry, 0, NAME_SIZE));
    for (size_t i = 0; i < name.length; i++)
        name.bytes[i] %= HIGH_BIT;

    while (name.length && name.bytes[name.length - 1] == ' ')
        name.length--;
    return name;
}

static uint8_t prodos_type_of(char type)
{
    switch (type) {
    case 'A':
        return PRODOS_BAS;
    case 'B':
        return PRODOS_BIN;
    case 'T':
        return PRODOS_TXT;
    default:
        return PRODOS_DOS_S;
    }
}

/* The catalog has only the room that a text was given. As on DOS, the zeros after it are left out.
 * A sector that cannot be read counts as full, so that reading the file fails. */
static uint32_t text_size(const struct rdos *rdos, struct rdos_file file, uint32_t room)
{
    uint8_t bytes[SECTOR_SIZE];
    uint32_t size = room;

    while (size) {
        uint32_t start = (size - 1) / SECTOR_SIZE * SECTOR_SIZE;
        if (!rdos_read_run(rdos, file.start, start, SPAN(bytes)))
            return size;

        for (; size > start; size--)
            if (bytes[size - 1 - start])
                return size;
    }
    return 0;
}

static uint32_t size_of(const struct volume *volume, struct rdos_file file)
{
    uint32_t stored = file.sectors * SECTOR_SIZE;
    if (volume->options->sectors)
        return stored;

    uint32_t size = MIN(file.length, stored);
    return file.type == 'T' ? text_size(rdos_of(volume), file, size) : size;
}

static bool rdos_describe(struct node *node, struct disk_name *name)
{
    struct rdos_file file = file_of(node);
    bool has_address = file.type == 'A' || file.type == 'B';

    node->entry.metadata = (struct metadata){.known = KNOWN_PRODOS_TYPE | KNOWN_DOS_TYPE,
                                             .created = NO_DATE,
                                             .modified = NO_DATE,
                                             .prodos_type = prodos_type_of(file.type),
                                             .aux_type = has_address ? file.address : 0};
    node->entry.size[DATA_FORK] = size_of(node->volume, file);
    node->entry.blocks = DIVIDE_UP(file.sectors, BLOCK_SIZE / SECTOR_SIZE);

    *name = shown_name(rdos_entry(rdos_of(node->volume), node->entry.place.location));
    return true;
}

static bool rdos_read(struct node *node, enum fork fork, uint32_t offset, struct span into)
{
    (void)fork;
    return rdos_read_run(rdos_of(node->volume), file_of(node).start, offset, into);
}

static void rdos_catalog(struct node *top, struct buffer *text)
{
    buffer_print(text, "  LEN %-*s LENGTH BLK\n", NAME_SIZE, "NAME");
    node_sort_children(top);

    FOR_EACH_NODE (node, top) {
        if (node->is_folder)
            continue;

        struct rdos_file file = file_of(node);
        buffer_print(text, "%c %03u %-*s %6u %03u\n", file.type, file.sectors, NAME_SIZE,
                     node_name(node), file.length, file.start);
    }
}

static bool rdos_allows(uint8_t byte, size_t index)
{
    (void)index;
    return byte >= ' ' && byte <= '~';
}

const struct filesystem rdos_filesystem = {
    .id = "rdos",
    .title = "RDOS",
    .file_names = {.limit = NAME_SIZE,
                   .allows = rdos_allows,
                   .is_padded = true,
                   .text = "an RDOS name is 1 to 24 ASCII characters"},
    .types = {.stored = KNOWN_PRODOS_TYPE,
              .parse = type_parse_prodos,
              .advice = "RDOS disks can only be read",
              .has_applesoft = true},
    .largest_fork = UINT8_MAX * SECTOR_SIZE,
    .state_size = sizeof(struct rdos),
    .fold = fold_ascii,
    .probe = rdos_probe,
    .load = rdos_load,
    .describe = rdos_describe,
    .space = rdos_space,
    .read = rdos_read,
    .check = rdos_check,
    .catalog = rdos_catalog,
};
