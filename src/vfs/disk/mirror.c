#include "vfs/disk/mirror.h"

#include "base/charset.h"
#include "codec/wrapper/sidecar.h"
#include "vfs/disk/create.h"
#include "vfs/disk/names.h"

#include <stdlib.h>

#define MIRROR_NAME "__MACOSX"

/* A name that has been made in a mirror. Both of its nodes are pinned. */
struct mirrored {
    LIST_ENTRY(mirrored) in_disk;
    struct node *base;   /* the folder that holds __MACOSX */
    struct node *folder; /* NULL for a sidecar */
    char path[];         /* from `base`, so it starts with __MACOSX */
};

bool disk_is_mirror(const struct node *node)
{
    return file_peek(node)->mirrored != NULL;
}

/* ---- Paths ---- */

/* Appends the path of a folder in a mirror, and a slash. Returns its base, or NULL if it is in
 * none. A __MACOSX that is stored on the disk is a mirror too. */
static struct node *locate_folder(const struct node *folder, struct buffer *path)
{
    const struct mirrored *mirrored = file_peek(folder)->mirrored;
    if (mirrored) {
        buffer_print(path, "%s/", mirrored->path);
        return mirrored->base;
    }
    if (!folder->parent)
        return NULL;

    struct node *base = locate_folder(folder->parent, path);
    if (!base && strcmp(given_name(folder), MIRROR_NAME) == 0)
        base = folder->parent;
    if (base)
        buffer_print(path, "%s/", given_name(folder));
    return base;
}

/* The same for a name in a folder, with no slash. */
static struct node *locate(struct node *folder, const char *name, struct buffer *path)
{
    LOCAL_BUFFER(composed);

    struct node *base = locate_folder(folder, path);
    if (!base && strcmp(name, MIRROR_NAME) == 0)
        base = folder;
    if (base)
        buffer_print(path, "%s", name_compose(name, &composed));
    return base;
}

static struct node *enter_folder(struct disk *disk, struct node *folder, const char *name,
                                 bool makes)
{
    struct parsed_name parsed;
    if (!names_parse(disk, folder, name, &parsed))
        return NULL;
    if (parsed.node && parsed.node->is_folder && names_exists(disk, &parsed))
        return parsed.node;

    struct view made;
    if (!makes || !create_on_disk(disk, folder, name, (struct creation){.is_folder = true}, &made))
        return NULL;
    return made.node;
}

/* The folder on the disk that holds the last name of `path`, or NULL. */
static struct node *follow(struct disk *disk, struct node *folder, const char *path, bool makes)
{
    while (folder) {
        LOCAL_BUFFER(name);
        const char *slash = strchr(path, '/');
        if (!slash)
            break;

        buffer_append(&name, span_of(path, (size_t)(slash - path)));
        folder = enter_folder(disk, folder, buffer_text(&name), makes);
        path = slash + 1;
    }
    return folder;
}

static const char *without_mirror_name(const char *path)
{
    return path + strlen(MIRROR_NAME "/");
}

/* ---- The names that have been made ---- */

static struct mirrored *recall(const struct disk *disk, const struct node *base, const char *path)
{
    for (struct mirrored *each = LIST_FIRST(&disk->mirrored); each; each = LIST_NEXT(each, in_disk))
        if (each->base == base && strcmp(each->path, path) == 0)
            return each;
    return NULL;
}

static struct mirrored *remember(struct disk *disk, struct node *base, struct buffer *path)
{
    if (!buffer_check(path, disk->error))
        return NULL;

    struct mirrored *mirrored = recall(disk, base, buffer_text(path));
    if (mirrored)
        return mirrored;

    mirrored = calloc(1, sizeof *mirrored + path->size + 1);
    if (!mirrored) {
        (void)fail_memory(disk->error);
        return NULL;
    }

    mirrored->base = base;
    memcpy(mirrored->path, path->data, path->size);
    disk_pin(disk, base);
    LIST_INSERT_HEAD(&disk->mirrored, mirrored, in_disk);
    return mirrored;
}

static void forget(struct disk *disk, struct mirrored *mirrored)
{
    LIST_REMOVE(mirrored, in_disk);

    if (mirrored->folder) {
        file_of(mirrored->folder)->mirrored = NULL;
        disk_unpin(disk, mirrored->folder, 1);
    }
    disk_unpin(disk, mirrored->base, 1);
    free(mirrored);
}

/* Forgets a name and all that is below it. */
static void forget_tree(struct disk *disk, const struct node *base, const char *path)
{
    size_t length = strlen(path);

    for (struct mirrored *each = LIST_FIRST(&disk->mirrored), *next; each; each = next) {
        next = LIST_NEXT(each, in_disk);
        if (each->base != base || strncmp(each->path, path, length) != 0)
            continue;
        if (each->path[length] == '\0' || each->path[length] == '/')
            forget(disk, each);
    }
}

void mirrors_stop(struct disk *disk)
{
    for (struct mirrored *each = LIST_FIRST(&disk->mirrored), *next; each; each = next) {
        next = LIST_NEXT(each, in_disk);
        forget(disk, each);
    }
}

/* ---- Operations ---- */

bool mirror_takes_folder(const struct node *folder, const char *name)
{
    LOCAL_BUFFER(path);
    return strcmp(name, MIRROR_NAME) == 0 || locate_folder(folder, &path);
}

bool mirror_make_folder(struct disk *disk, struct node *folder, const char *name, struct view *made)
{
    LOCAL_BUFFER(path);
    struct node *base = locate(folder, name, &path);
    if (!node_is_writable(base))
        return disk_abort(disk);

    struct node *node = tree_new_node(base->volume->tree, base->volume);
    struct file *file = node ? file_of(node) : NULL;
    struct mirrored *mirrored = file ? remember(disk, base, &path) : NULL;
    if (!mirrored)
        return disk_abort(disk);

    if (!mirrored->folder) {
        node->is_folder = true;
        mirrored->folder = node;
        file->mirrored = mirrored;
        file_note_written(node);
        disk_pin(disk, node);
    }

    *made = (struct view){mirrored->folder, VIEW_DATA};
    return disk_finish(disk, NULL, true);
}

/* Some programs write ._NAME as .._NAME.a1B2c3, and then rename it. */
static bool is_for_sidecar(const char *name)
{
    return sidecar_owner(name) || (name[0] == '.' && sidecar_owner(name + 1));
}

struct node *mirror_destination(struct disk *disk, struct node *folder, const char *name)
{
    LOCAL_BUFFER(path);
    struct node *base = locate(folder, name, &path);
    if (!base || base == folder)
        return folder;
    if (!buffer_check(&path, disk->error))
        return NULL;

    /* Any other file is stored where it was put, and keeps its sidecar with it. */
    if (!is_for_sidecar(name) || disk_file_named(disk, folder, name))
        return follow(disk, base, buffer_text(&path), true);

    if (!remember(disk, base, &path))
        return NULL;
    return follow(disk, base, without_mirror_name(buffer_text(&path)), true);
}

bool mirror_find(struct disk *disk, struct node *folder, const char *name, struct view *found)
{
    LOCAL_BUFFER(path);
    if (LIST_EMPTY(&disk->mirrored))
        return false;

    struct node *base = locate(folder, name, &path);
    const struct mirrored *mirrored = base ? recall(disk, base, buffer_text(&path)) : NULL;
    if (!mirrored)
        return false;

    if (mirrored->folder) {
        *found = (struct view){mirrored->folder, VIEW_DATA};
        return true;
    }

    struct node *original = follow(disk, base, without_mirror_name(mirrored->path), false);
    return original && disk_lookup(disk, original, name, found);
}

bool disk_remove_from_mirror(struct disk *disk, struct node *folder, const char *name)
{
    LOCAL_BUFFER(path);
    struct node *base = locate(folder, name, &path);
    if (!base || !recall(disk, base, buffer_text(&path)))
        return false;

    bool is_stored = disk_file_named(disk, folder, name) != NULL;
    forget_tree(disk, base, buffer_text(&path));
    return !is_stored;
}
