#include "vfs/disk/content.h"
#include "vfs/disk/inherit.h"
#include "vfs/disk/view.h"
#include "volume/naming.h"

static bool may_take_name(struct disk *disk, const struct meaning *name, struct creation how)
{
    const struct node *node = name->node;
    const struct filesystem *filesystem = name->folder->volume->filesystem;
    if (!node_is_writable(name->folder))
        return false;
    if (how.is_folder && (name->kind != VIEW_DATA || name->has_suffix))
        return fail(disk->error, EINVAL, "a folder cannot have the name of a fork or a type");
    if (name->kind == VIEW_FORK && !filesystem->has_forks)
        return fail(disk->error, ENOTSUP, "a %s disk has no resource forks", filesystem->title);
    /* Or a copy would leave half of a file here, and a move would take that half away. */
    if (name->kind == VIEW_SIDECAR)
        return names_is_temporary_sidecar(disk, name) || names_may_be_made(disk, name);
    if (!node)
        return true;
    const struct file *file = file_seen(node);
    if (name->kind == VIEW_DATA && file->life == LONE_SIDECAR)
        return names_may_fit(disk, name->folder, name->file) ||
               naming_is_legal(name->folder, name->file);
    /* A name with another type replaces the file, unless both come in the same copy. */
    bool retypes = name->has_suffix && !suffix_describes(&name->suffix, &node->entry.metadata);
    if (node->is_folder || how.is_folder ||
        (retypes && how.truncates && file->life == NEW && disk_caller_is(disk, file->maker)))
        return fail(disk->error, EEXIST, "it exists already");
    return !retypes || !node->entry.metadata.locked || how.overrides_lock ||
           fail(disk->error, EACCES, "the file is locked");
}

/* A folder whose sidecar came first takes the place of the file that was made for that. */
static struct node *make_folder(struct disk *disk, const struct meaning *name)
{
    struct metadata given = {0};
    if (name->node && has_fork(name->node)) {
        (void)fail(disk->error, EEXIST, "its sidecar has a fork, which a folder cannot");
        return NULL;
    }
    if (name->node)
        metadata_merge(&given, &name->node->entry.metadata, KNOWN_CREATED | KNOWN_FINDER_INFO);
    struct node *node =
        !name->node || node_remove(name->node) ? inherit_new_node(disk, name, true) : NULL;
    return node && node_update(node, &given) ? node : NULL;
}

/* Nothing is stored until the sidecar is whole, and known not to be litter. */
static bool create_sidecar(struct disk *disk, const struct meaning *name, struct view *made)
{
    struct leftover *unstored = leftover_prepare_unstored(disk, name->folder, name->file,
                                                          reader_of_span(NO_SPAN, disk->error));
    bool ok = disk_finish(disk, NULL, unstored) && unstored;
    leftover_enter(disk, unstored, ok);
    if (!ok)
        return false;
    *made = (struct view){unstored->node, VIEW_SIDECAR};
    struct open_view *open = content_open(disk, *made, true);
    if (open)
        open->draft = DRAFT_TRUNCATED;
    return open;
}

static void note_creation(struct disk *disk, const struct meaning *name, struct view made,
                          const struct leftover *replaced)
{
    struct file *file = made.node->state;
    if (replaced)
        inherit_settle(replaced, made.node);
    if (made.kind == VIEW_FORK) {
        file_note_sidecar_changed(file, true);
        file->sidecar = SIDECAR_GIVEN;
    } else if (file->life == LONE_SIDECAR) {
        file->life = life_after(file->life, FILE_CREATED);
        file->maker = disk_caller(disk);
        file->is_arriving = true;
    }
    if (replaced)
        leftover_tell(disk, (struct leftover *)replaced, FORK_TAKEN);
    leftovers_tell(disk, name->folder, name->file,
                   made.kind == VIEW_FORK ? FORK_TAKEN : FILE_CREATED);
    file_note_written(name->folder);
}

static struct node *make_file(struct disk *disk, const struct meaning *name, struct creation how,
                              const struct leftover *replaced)
{
    struct metadata lock = {.known = how.locked && name->kind == VIEW_DATA ? KNOWN_LOCK : 0,
                            .locked = true};
    struct node *node = name->node ? name->node : inherit_new_node(disk, name, false);
    if (!node || !file_of(node) || (replaced && !inherit(disk, replaced, node, true)))
        return NULL;
    return inherit_suffix(disk, name, node) && node_update(node, &lock) ? node : NULL;
}

bool disk_create(struct disk *disk, struct node *folder, const char *text, struct creation how,
                 struct view *made)
{
    struct meaning name;
    if (!names_interpret(disk, folder, text, &name) || !names_claim(disk, &name) ||
        !may_take_name(disk, &name, how))
        return disk_finish(disk, NULL, false);
    if (name.kind == VIEW_SIDECAR)
        return create_sidecar(disk, &name, made);

    bool is_new_file = name.kind == VIEW_DATA && !name.node && !how.is_folder;
    bool keeps_content = name.node && name.kind == VIEW_DATA && !how.truncates &&
                         file_seen(name.node)->life != LONE_SIDECAR;
    const struct leftover *replaced =
        is_new_file ? leftover_replaced(disk, folder, name.file, true) : NULL;
    *made = (struct view){how.is_folder ? make_folder(disk, &name)
                                        : make_file(disk, &name, how, replaced),
                          name.kind};
    if (!disk_finish(disk, made->node, made->node) || !made->node)
        return false;
    note_creation(disk, &name, *made, replaced);
    if (how.is_folder)
        return true;
    if (!content_open(disk, *made, true))
        return false;
    /* Where there is a draft, the old content stays until that is flushed. */
    bool is_empty = view_is_plain(disk, *made) && !made->node->entry.size[view_fork(*made)];
    if (keeps_content || is_empty || disk_truncate(disk, *made, 0))
        return true;
    disk_close(disk, *made, true);
    return false;
}
