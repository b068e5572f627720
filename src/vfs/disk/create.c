/* Creating a name: a file, a folder, a fork or a sidecar. */
#include "vfs/disk/create.h"

#include "vfs/disk/content.h"
#include "vfs/disk/inherit.h"
#include "vfs/disk/mirror.h"
#include "vfs/disk/view.h"
#include "volume/naming.h"

/* ---- Whether it may be done ---- */

/* The name leads to a file that is there, though the caller was told that it does not exist. */
static bool may_reuse_file(struct disk *disk, const struct parsed_name *name, struct creation how)
{
    const struct node *node = name->node;
    const struct file *file = file_peek(node);

    if (name->kind == VIEW_DATA && file->life == LONE_SIDECAR)
        return names_may_fit(disk, name->folder, name->file) ||
               naming_is_legal(name->folder, name->file);
    if (node->is_folder || how.is_folder)
        return fail(disk->error, EEXIST, "it exists already");
    if (!names_has_other_type(name, node))
        return true;

    /* A name with another type replaces the file, unless both come in the same copy. */
    bool is_same_copy = how.truncates && file->life == NEW && disk_caller_is(disk, file->maker);
    if (is_same_copy)
        return fail(disk->error, EEXIST, "it exists already");
    if (node->entry.metadata.locked && !how.overrides_lock)
        return fail(disk->error, EACCES, "the file is locked");
    return true;
}

/* A file manager's trash, .Trash-UID at the top. Under a made-up name it would not be found at the
 * next mount, and what it held would fill the disk unseen. Refused one, it offers to delete. */
static bool is_unfit_trash(const struct parsed_name *name)
{
    static const char prefix[] = ".Trash-";
    if (name->folder != name->folder->volume->root)
        return false;
    if (strncmp(name->file, prefix, strlen(prefix)) != 0)
        return false;

    const char *user = name->file + strlen(prefix);
    bool is_number = user[0] && strspn(user, "0123456789") == strlen(user);
    return is_number && !naming_is_legal(name->folder, name->file);
}

static bool may_take_name(struct disk *disk, const struct parsed_name *name, struct creation how)
{
    const struct filesystem *filesystem = name->folder->volume->filesystem;

    if (!node_is_writable(name->folder))
        return false;
    if (how.is_folder && (name->kind != VIEW_DATA || name->has_suffix))
        return fail(disk->error, EINVAL, "a folder cannot have the name of a fork or a type");
    if (how.is_folder && is_unfit_trash(name))
        return fail(disk->error, EPERM, "a %s disk cannot hold a trash folder", filesystem->title);
    if (name->kind == VIEW_FORK && !filesystem->has_forks)
        return fail(disk->error, ENOTSUP, "a %s disk has no resource forks", filesystem->title);

    /* A sidecar is refused if its file would be. Otherwise a copy would leave half of a file here,
     * and a move would take that half away. */
    if (name->kind == VIEW_SIDECAR)
        return names_is_temporary_sidecar(disk, name) || names_may_be_made(disk, name);

    if (name->node)
        return may_reuse_file(disk, name, how);
    return true;
}

/* ---- Doing it ---- */

static void note_creation(struct disk *disk, const struct parsed_name *name, struct node *node,
                          struct leftover *replaced)
{
    struct file *file = node->state;
    bool is_fork = name->kind == VIEW_FORK;

    if (replaced)
        inherit_settle(replaced, node);

    if (is_fork) {
        file_note_fork_changed(file);
        file->sidecar = SIDECAR_GIVEN;
    } else if (file->life == LONE_SIDECAR) {
        file->life = life_after(file->life, FILE_CREATED);
        file->maker = disk_caller(disk);
        file->is_arriving = true;
    }

    if (replaced)
        leftover_tell(disk, replaced, FORK_TAKEN);
    leftovers_tell(disk, name->folder, name->file, is_fork ? FORK_TAKEN : FILE_CREATED);
    file_note_written(name->folder);
}

/* A folder whose sidecar came first takes the place of the file that was made for that. */
static struct node *make_folder(struct disk *disk, const struct parsed_name *name)
{
    struct metadata given = {0};

    if (name->node) {
        if (has_fork(name->node)) {
            error_set(disk->error, EEXIST, "its sidecar has a fork, which a folder cannot");
            return NULL;
        }
        metadata_merge(&given, &name->node->entry.metadata, KNOWN_CREATED | KNOWN_FINDER_INFO);
        if (!node_remove(name->node))
            return NULL;
    }

    struct node *node = inherit_new_node(disk, name, true);
    if (!node || !node_update(node, &given))
        return NULL;
    return node;
}

static bool create_folder(struct disk *disk, const struct parsed_name *name, struct view *made)
{
    struct node *node = make_folder(disk, name);
    if (!node)
        return disk_abort(disk);
    if (!disk_finish(disk, node, true))
        return false;

    note_creation(disk, name, node, NULL);
    *made = (struct view){node, VIEW_DATA};
    return true;
}

/* Nothing is stored until the sidecar is whole, and known not to be litter. */
static bool create_sidecar(struct disk *disk, const struct parsed_name *name, struct view *made)
{
    struct reader nothing = reader_of_span(NO_SPAN, disk->error);
    struct leftover *unstored = leftover_prepare_unstored(disk, name->folder, name->file, nothing);
    if (!unstored)
        return disk_abort(disk);

    if (!disk_finish(disk, NULL, true)) {
        leftover_discard(disk, unstored);
        return false;
    }
    leftover_enter(disk, unstored);

    *made = (struct view){unstored->node, VIEW_SIDECAR};
    struct open_view *open = content_open(disk, *made, true);
    if (!open)
        return false;

    open->draft = DRAFT_TRUNCATED;
    return true;
}

static struct node *make_file(struct disk *disk, const struct parsed_name *name,
                              struct creation how, const struct leftover *replaced)
{
    struct node *node = name->node ? name->node : inherit_new_node(disk, name, false);
    if (!node || !file_of(node))
        return NULL;

    if (replaced && !inherit(disk, replaced, node, true))
        return NULL;
    if (!inherit_suffix(disk, name, node))
        return NULL;

    bool locks = how.locked && name->kind == VIEW_DATA;
    struct metadata lock = {.known = locks ? KNOWN_LOCK : 0, .locked = true};
    return node_update(node, &lock) ? node : NULL;
}

/* Where there is a draft, the old content stays on the disk until that is flushed. */
static bool empty_or_close(struct disk *disk, struct view view)
{
    bool is_empty = view_is_plain(disk, view) && view.node->entry.size[view_fork(view)] == 0;
    if (is_empty)
        return true;
    if (disk_truncate(disk, view, 0))
        return true;

    disk_close(disk, view, true);
    return false;
}

static bool create_file(struct disk *disk, const struct parsed_name *name, struct creation how,
                        struct view *made)
{
    struct leftover *replaced = NULL;
    bool keeps_content = false;
    if (name->kind == VIEW_DATA && name->node)
        keeps_content = !how.truncates && file_peek(name->node)->life != LONE_SIDECAR;
    else if (name->kind == VIEW_DATA)
        replaced = leftover_replaced(disk, name->folder, name->file, true);

    struct node *node = make_file(disk, name, how, replaced);
    if (!node)
        return disk_abort(disk);
    if (!disk_finish(disk, node, true))
        return false;
    note_creation(disk, name, node, replaced);

    *made = (struct view){node, name->kind};
    if (!content_open(disk, *made, true))
        return false;
    if (keeps_content)
        return true;
    return empty_or_close(disk, *made);
}

bool create_on_disk(struct disk *disk, struct node *folder, const char *name, struct creation how,
                    struct view *made)
{
    struct parsed_name parsed;
    if (!names_parse(disk, folder, name, &parsed))
        return disk_abort(disk);
    if (!names_claim(disk, &parsed))
        return disk_abort(disk);
    if (!may_take_name(disk, &parsed, how))
        return disk_abort(disk);

    if (how.is_folder)
        return create_folder(disk, &parsed, made);
    if (parsed.kind == VIEW_SIDECAR)
        return create_sidecar(disk, &parsed, made);
    return create_file(disk, &parsed, how, made);
}

bool disk_create(struct disk *disk, struct node *folder, const char *name, struct creation how,
                 struct view *made)
{
    if (how.is_folder && mirror_takes_folder(folder, name))
        return mirror_make_folder(disk, folder, name, made);

    struct node *destination = mirror_destination(disk, folder, name);
    if (!destination)
        return false;
    return create_on_disk(disk, destination, name, how, made);
}
