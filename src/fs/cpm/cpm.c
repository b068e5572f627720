/* The vtable, and what concerns a volume as a whole. */
#include "fs/cpm/cpm.h"

#include "fs/filesystems.h"
#include "volume/metadata/type_names.h"

#include <stdio.h>

/* Nothing marks a disk as CP/M's, and a blank one is all "unused" marks. So the directory must be
 * mostly sound, and must have been written to. */
static bool cpm_probe(struct device *device)
{
    struct cpm cpm;
    if (!cpm_read_directory(device, &cpm))
        return false;

    unsigned written = 0;
    unsigned lost = 0;
    for (unsigned slot = 0; slot < cpm.shape->slots; slot++) {
        enum cpm_slot_kind kind = cpm_slot_kind(&cpm, slot);
        if (kind == SLOT_LOST)
            lost++;
        else if (kind != SLOT_OTHER)
            written++;
    }
    return written > 0 && lost <= cpm.shape->slots / 4;
}

/* ---- Loading ---- */

static struct node *add_user_folder(struct volume *volume, unsigned user, unsigned position)
{
    struct node *folder = tree_new_node(volume->tree, volume);
    if (!folder)
        return NULL;

    folder->is_folder = true;
    folder->fixed = true;
    folder->entry.metadata = volume->root->entry.metadata;
    folder->entry.place = (struct place){.location = user, .position = position};

    char name[sizeof "4294967295"];
    snprintf(name, sizeof name, "%u", user);
    return tree_attach_as(volume->tree, folder, volume->root, name) ? folder : NULL;
}

/* Makes the folders first, so that each has its number even if a file is named the same. */
static bool add_folders(struct volume *volume, struct node *folders[USERS])
{
    const struct cpm *cpm = cpm_of(volume);
    folders[0] = volume->root;

    for (unsigned slot = 0; slot < cpm->shape->slots; slot++) {
        unsigned user = get_u8(cpm_entry(cpm, slot), ENTRY_USER);
        if (cpm_slot_kind(cpm, slot) != SLOT_EXTENT || folders[user])
            continue;

        folders[user] = add_user_folder(volume, user, MOST_SLOTS + user);
        if (!folders[user])
            return false;
    }
    return true;
}

/* The slots of a file's extents are in no order. */
static struct place place_of_file(const struct cpm *cpm, unsigned file)
{
    struct place place = {.location = file, .position = file};

    for (unsigned slot = 0; slot < cpm->shape->slots; slot++) {
        if (!cpm_is_of_file(cpm, slot, file))
            continue;

        place.position = MIN(place.position, slot);
        if (cpm_extent_number(cpm, slot) > cpm_extent_number(cpm, place.location))
            place.location = slot;
    }
    return place;
}

static bool cpm_load(struct volume *volume)
{
    struct cpm *cpm = cpm_of(volume);
    if (!cpm_read_directory(volume->device, cpm))
        return fail(volume->error, EINVAL, "a CP/M disk has 140K or 800K");

    volume->size = cpm->shape->size;
    volume->name = name_of(SPAN_OF_TEXT("CPM"));
    volume->read_only = "CP/M disks can only be read";

    struct node *folders[USERS] = {0};
    if (!add_folders(volume, folders))
        return false;

    for (unsigned slot = 0; slot < cpm->shape->slots; slot++) {
        enum cpm_slot_kind kind = cpm_slot_kind(cpm, slot);
        if (kind == SLOT_LOST)
            volume->root->broken = true;
        if (kind != SLOT_EXTENT)
            continue;

        struct place place = place_of_file(cpm, slot);
        struct node *folder = folders[get_u8(cpm_entry(cpm, slot), ENTRY_USER)];
        bool is_first_of_file = place.position == slot;
        if (is_first_of_file && !volume_add_node(folder, place))
            return false;
    }
    return true;
}

/* ---- The listing, after that of `STAT *.*` ---- */

static void print_file(const struct node *node, struct buffer *text)
{
    enum { SYSTEM_FLAG = ENTRY_ENDING + 1, BLOCKS_IN_K = 2 };
    const struct cpm *cpm = cpm_of(node->volume);
    const struct entry *entry = &node->entry;
    struct span stored = cpm_entry(cpm, entry->place.location);

    buffer_print(text, "%5u %5uk %4u %s ", DIVIDE_UP(entry->size[DATA_FORK], RECORD_SIZE),
                 entry->blocks / BLOCKS_IN_K, cpm_extent_number(cpm, entry->place.location) + 1,
                 entry->metadata.locked ? "R/O" : "R/W");

    bool is_of_system = get_u8(stored, SYSTEM_FLAG) & FLAG_BIT;
    if (is_of_system)
        buffer_print(text, "(%s)\n", node_name(node));
    else
        buffer_print(text, "%s\n", node_name(node));
}

static void cpm_catalog(struct node *top, struct buffer *text)
{
    buffer_print(text, " Recs  Bytes  Ext Acc\n");

    FOR_EACH_NODE (node, top) {
        if (!node->is_folder) {
            print_file(node, text);
            continue;
        }

        node_sort_children(node);
        if (node != top)
            buffer_print(text, "User %s:\n", node_name(node));
    }

    struct space space = cpm_space(top->volume);
    buffer_print(text, "Bytes Remaining: %juk\n", (uintmax_t)(space.free * space.unit >> 10));
}

static bool cpm_allows(uint8_t byte, size_t index)
{
    (void)index;
    return byte >= ' ' && byte <= '~';
}

const struct filesystem cpm_filesystem = {
    .id = "cpm",
    .title = "CP/M",
    .file_names = {.limit = NAME_SIZE + 1 + ENDING_SIZE,
                   .allows = cpm_allows,
                   .text = "a CP/M name is up to 8 ASCII characters, a dot and 3 more"},
    .types = {.parse = type_parse_prodos, .advice = "CP/M disks can only be read"},
    .has_folders = true,
    .largest_fork = 32 << 20,
    .state_size = sizeof(struct cpm),
    .fold = fold_ascii,
    .probe = cpm_probe,
    .load = cpm_load,
    .describe = cpm_describe,
    .space = cpm_space,
    .read = cpm_read,
    .check = cpm_check,
    .catalog = cpm_catalog,
};
