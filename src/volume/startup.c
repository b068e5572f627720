#include "volume/startup.h"

#include "base/resources.h"
#include "volume/change.h"
#include "volume/whole_file.h"

enum {
    BOOT_BLOCKS_SIZE = 2 * BLOCK_SIZE,
    BOOT_SIGNATURE = 0x4C4B, /* "LK" */
    BOOT_RESOURCE_ID = 1,
};

bool startup_copy_boot_blocks(struct volume *volume, struct volume *source)
{
    uint8_t blocks[BOOT_BLOCKS_SIZE];
    if (!device_read(source->device, 0, SPAN(blocks)))
        return false;

    if (!volume_begin_change(volume))
        return false;
    return device_write(volume->device, 0, SPAN(blocks));
}

/* Adds to the error that copying `from` has met. Returns NULL. */
static struct node *explain_failure(const struct node *from, struct error *error)
{
    if (error->code == ENOSPC)
        error_advise(error, "make it larger, with --size");
    node_blame(from);
    return NULL;
}

struct node *startup_copy(struct node *from, struct node *folder)
{
    struct error *error = folder->volume->error;
    if (from->broken) {
        (void)fail(error, EIO, "it is damaged");
        return explain_failure(from, error);
    }

    struct whole_file file;
    whole_file_of(from, &file);

    struct volume_set *set = folder->volume->set;
    set->arriving_encoding = from->entry.name_encoding;
    struct node *copy = node_create(folder, file.name, from->is_folder);
    set->arriving_encoding = ENCODING_DEFAULT;
    if (!copy)
        return explain_failure(from, error);

    node_sort_children(from);
    for (size_t i = 0; i < node_child_count(from); i++)
        if (!startup_copy(node_child(from, i), copy))
            return NULL;

    /* Last, since filling a folder changes its date. */
    if (!whole_file_apply(&file, copy))
        return explain_failure(from, error);
    return copy;
}

bool startup_copy_files(struct volume *volume, struct volume *source, const char *const *names)
{
    for (size_t i = 0; names[i]; i++) {
        struct node *file = tree_find(source->tree, source->root, names[i]);
        if (!file && i == 0)
            return fail(volume->error, ENOENT,
                        "the disk to boot from has no %s; choose a startup disk", names[i]);
        if (file && !startup_copy(file, volume->root))
            return false;
    }
    return true;
}

/* ---- On a Macintosh ---- */

struct node *startup_find_system(const struct node *folder)
{
    struct node *named = tree_find(folder->volume->tree, folder, "System");
    if (named && !named->is_folder)
        return named;

    /* From System 7 on, its name may be translated, and its type is its own. */
    for (size_t i = 0; i < node_child_count(folder); i++) {
        struct node *file = node_child(folder, i);
        uint32_t type = get_be32(SPAN(file->entry.metadata.finder_info), 0);
        if (!file->is_folder && type == resource_type("zsys"))
            return file;
    }
    return NULL;
}

bool startup_has_boot_blocks(struct volume *volume)
{
    uint8_t signature[2];
    if (!device_read(volume->device, 0, SPAN(signature)))
        return false;
    return get_be16(SPAN(signature), 0) == BOOT_SIGNATURE;
}

static bool holds_boot_blocks(const struct resource *resource)
{
    if (resource->type != resource_type("boot") || resource->id != BOOT_RESOURCE_ID)
        return false;
    return !resource->is_damaged && get_be16(resource->body, 0) == BOOT_SIGNATURE;
}

bool startup_supply_boot_blocks(struct node *folder)
{
    struct node *system = startup_find_system(folder);
    if (!system || system->broken || startup_has_boot_blocks(folder->volume))
        return true;

    LOCAL_BUFFER(fork);
    if (!node_load(system, RESOURCE_FORK, &fork))
        return false;

    struct resources resources = {.fork = buffer_span(&fork)};
    struct resource resource;
    while (resources_next(&resources, &resource)) {
        if (!holds_boot_blocks(&resource))
            continue;

        uint8_t blocks[BOOT_BLOCKS_SIZE] = {0};
        memcpy(blocks, resource.body.data, MIN(resource.body.size, sizeof blocks));
        return device_write(folder->volume->device, 0, SPAN(blocks));
    }
    return true;
}
