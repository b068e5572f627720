/* Which names exist. A sidecar's can depend on who asks, and on what was just done. */
#include "vfs/disk/leftover.h"
#include "vfs/disk/mirror.h"
#include "vfs/disk/names.h"

/* A sidecar, or a fork under its NAPS name: what programs see as a second file beside NAME. */
static bool is_second_file(const struct parsed_name *name)
{
    bool is_naps_fork = name->has_suffix && name->suffix.fork == RESOURCE_FORK;
    return name->kind == VIEW_SIDECAR || is_naps_fork;
}

bool names_has_second_file(const struct disk *disk, struct view view)
{
    if (view.node->is_folder)
        return false;

    /* Most members of a zip have no types for a sidecar to carry. */
    bool is_plain = view.node->volume->filesystem->is_collection &&
                    !(view.node->entry.metadata.known & KNOWN_TYPES);
    if (view.kind == VIEW_SIDECAR && metadata_mode_has_sidecars(disk->options.metadata) &&
        !is_plain)
        return true;
    return has_fork(view.node) || file_peek(view.node)->life == LONE_SIDECAR;
}

/* The caller and the name, in one number. */
static uint64_t miss_of(struct disk *disk, const struct parsed_name *name)
{
    return (uint64_t)disk_caller(disk) << 32 | tree_hash_name(name->folder, name->file);
}

static void note_miss(struct disk *disk, const struct parsed_name *name)
{
    disk->misses[disk->next_miss % COUNT(disk->misses)] = miss_of(disk, name);
    disk->next_miss++;
}

/* cp -a brings a small fork as an attribute, and then creates the sidecar with O_EXCL. So the
 * attribute makes no sidecar for the file's maker, or for one who has just found none. */
static bool expects_to_create(struct disk *disk, const struct parsed_name *name)
{
    uint64_t miss = miss_of(disk, name);
    for (size_t i = 0; i < COUNT(disk->misses); i++)
        if (disk->misses[i] == miss)
            return true;

    return disk_caller_is(disk, file_peek(name->node)->maker);
}

static bool second_file_exists(struct disk *disk, const struct parsed_name *name)
{
    enum sidecar sidecar = file_peek(name->node)->sidecar;

    if (sidecar == SIDECAR_GIVEN)
        return true;
    if (sidecar == SIDECAR_AWAITED)
        return has_fork(name->node) && !expects_to_create(disk, name);
    return names_has_second_file(disk, (struct view){name->node, name->kind});
}

bool names_exists(struct disk *disk, const struct parsed_name *name)
{
    const struct node *node = name->node;
    if (!node || names_is_borrowed(disk, name))
        return false;
    if (name->has_suffix && node->is_folder)
        return false;
    if (names_has_other_type(name, node))
        return false;

    if (is_bundle(name->kind) || name->kind == VIEW_PREVIEW)
        return true;
    if (is_second_file(name))
        return second_file_exists(disk, name);
    if (file_peek(node)->life == LONE_SIDECAR)
        return false;

    /* NAME#rsrc is there to be opened even when it is empty. */
    return name->kind == VIEW_DATA || node->volume->filesystem->has_forks;
}

static struct leftover *look_up_leftover(struct disk *disk, const struct parsed_name *name)
{
    struct leftover *leftover = leftover_find(disk, name->folder, name->file);
    if (!leftover)
        return NULL;
    if (leftover_life(leftover) == UNSTORED)
        return name->kind == VIEW_SIDECAR ? leftover : NULL;

    if (name->kind == VIEW_FORK && !has_fork(leftover->node))
        return NULL;
    if (names_has_other_type(name, leftover->node))
        return NULL;

    leftover->was_looked_up = true;
    return leftover;
}

bool disk_lookup(struct disk *disk, struct node *folder, const char *name, struct view *found)
{
    struct parsed_name parsed;
    if (!names_parse(disk, folder, name, &parsed))
        return false;

    *found = (struct view){parsed.node, parsed.kind};
    if (names_exists(disk, &parsed) || mirror_find(disk, folder, name, found))
        return true;

    if (!folder->volume->read_only && is_second_file(&parsed)) {
        const struct leftover *leftover = look_up_leftover(disk, &parsed);
        found->node = leftover ? leftover->node : NULL;
        if (leftover)
            return true;
        note_miss(disk, &parsed);
    }
    return fail(disk->error, ENOENT, "there is no such file");
}
