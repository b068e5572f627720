#include "vfs/disk/commit.h"
#include "vfs/disk/content.h"
#include "vfs/disk/inherit.h"
#include "vfs/disk/remove.h"
#include "vfs/disk/view.h"
#include "volume/naming.h"

#include <stdio.h>

/* A sidecar or a fork has no entry of its own to move, so its bytes are moved instead. */
static bool move_bytes(struct disk *disk, struct view from, struct meaning *to, const char *name)
{
    LOCAL_SPOOL(bytes);
    struct wrapped room;
    struct reader shown;
    struct exact_time time = view_time(from);
    if (from.node->is_folder && from.kind == VIEW_DATA)
        return fail(disk->error, EINVAL, "a folder cannot become a fork");
    if (to->node && to->node->is_folder && to->kind != VIEW_SIDECAR)
        return fail(disk->error, EISDIR, "a folder has that name");
    if (from.node == to->node && from.kind != to->kind)
        return fail(disk->error, EINVAL, "these are two names for parts of one file");
    if (to->kind == VIEW_SIDECAR && !names_may_be_made(disk, to))
        return false;
    if (from.node == to->node)
        return disk_finish(disk, from.node, inherit_suffix(disk, to, from.node));
    if (!view_show(disk, from, &room, &shown) || !spool_fill(&bytes, shown))
        return false;

    disk_pin(disk, from.node);
    bool ok = remove_view(from) ? commit_named(disk, to, spool_reader(&bytes, disk->error), time)
                                : disk_finish(disk, NULL, false);
    if (ok) {
        const struct open_view *open = file_open_view(from);
        bool is_being_written = open && open->folder;
        /* In any other folder, this would have moved the sidecar that its file displaced. */
        if (from.kind != VIEW_DATA && from.node->parent)
            leftovers_rescue_named(disk, from.node->parent, given_name(from.node));
        remove_settle(disk, from, FORK_TAKEN);
        if (is_being_written)
            content_redirect(disk, from, to->folder, name);
    }
    disk_unpin(disk, from.node, 1);
    return ok;
}

/* A fork that comes with a file displaces the one that was there, whose sidecar would have stayed
 * in any other folder. To give a new file a fork first is to mean that. */
static bool displaces_fork(struct node *node, struct node *replaced)
{
    const struct file *file = file_seen(node);
    bool meant = file->life == NEW && file->sidecar != SIDECAR_GIVEN;
    return has_fork(node) && has_fork(replaced) && !meant && !file_seen(replaced)->fork_was_read &&
           !reader_equal(node_reader(node, RESOURCE_FORK), node_reader(replaced, RESOURCE_FORK));
}

struct move {
    struct node *node, *origin;
    struct leftover *left;      /* under the old name */
    struct leftover *displaced; /* the file that had the new name */
    struct leftover *orphaned;  /* its fork, if that still has a sidecar under an earlier name */
    struct leftover *replaced;  /* that, or one that had it a moment ago */
};

static bool prepare_move(struct disk *disk, struct move *move, const struct meaning *to,
                         bool is_whole)
{
    struct node *node = move->node;
    struct node *holder = to->node == node ? NULL : to->node;
    const struct file *file = file_seen(node);
    if (holder && !file_keep_open_views(holder))
        return false;
    if (node->is_folder || to->node == node || is_whole)
        return true;
    /* A program may save many files through one temporary name. */
    bool is_temporary = holder && file->life == NEW && disk_caller_is(disk, file->maker) &&
                        file->sidecar != SIDECAR_GIVEN;
    if (!is_temporary && !(move->left = leftover_prepare(disk, node, RENAMED)))
        return false;
    if (!holder) {
        move->replaced = leftover_replaced(disk, to->folder, to->file, file->life == NEW);
        return true;
    }
    if (holder->is_folder)
        return true;
    bool loses_fork = displaces_fork(node, holder);
    if (loses_fork && !leftover_prepare_for_old_name(disk, holder, &move->orphaned))
        return false;
    move->replaced = move->displaced =
        leftover_prepare(disk, holder, loses_fork && !move->orphaned ? DROPPED : REMOVED);
    return move->displaced;
}

/* A suffix may say less than the file's types do, as `filename` does of a Mac file. So to give the
 * suffix that was there is to ask for no change, unless the new file brings more than that. */
static bool keeps_suffix(const struct move *move, const struct meaning *to)
{
    if (!to->has_suffix || !move->replaced)
        return false;
    return suffix_describes(&to->suffix, &move->replaced->node->entry.metadata);
}

static void forget_types_from_suffix(struct node *node)
{
    struct file *file = node->state;
    struct metadata types = metadata_derive(&node->entry.metadata, KNOWN_PRODOS_TYPE);

    bool has_only_suffix = file->own_types == KNOWN_PRODOS_TYPE;
    if (file->life == NEW && has_only_suffix && metadata_finder_info_is_redundant(&types))
        file->own_types = 0;
}

static bool carry_out(struct disk *disk, const struct move *move, const struct meaning *to)
{
    struct node *node = move->node;

    if (!naming_move(node, to->folder, to->file, names_may_fit(disk, to->folder, to->file)))
        return false;

    if (!node->is_folder && keeps_suffix(move, to)) {
        forget_types_from_suffix(node);
        return inherit(disk, move->replaced, node, false) && inherit_suffix(disk, to, node);
    }

    if (!inherit_suffix(disk, to, node))
        return false;
    if (node->is_folder)
        return true;
    if (move->replaced)
        return inherit(disk, move->replaced, node, false);
    return inherit_from_name(disk, node, to->file);
}

/* `wrapper` is the view that the new name stands for, if the file moves as one of those. */
static bool move_file(struct disk *disk, struct node *node, const struct meaning *to,
                      enum view_kind wrapper)
{
    struct move move = {.node = node, .origin = node->parent};
    struct file *file = file_of(node);
    bool had_fork = has_fork(node);
    bool ok =
        file && prepare_move(disk, &move, to, wrapper != VIEW_DATA) && carry_out(disk, &move, to);
    ok = disk_finish(disk, node, ok) && file;
    if (ok) {
        if (move.replaced)
            inherit_settle(move.replaced, node);
        if (move.displaced)
            file->life = life_after(file->life, TOOK_A_PLACE);
        else if (move.replaced && !had_fork)
            leftover_tell(disk, move.replaced, FORK_TAKEN);
        leftovers_tell(disk, to->folder, to->file, FILE_CREATED);
        if (move.replaced)
            memo_drop(&file->given_header);
        file->unwrapped_from = wrapper;
        file->maker = disk_caller(disk);
        file->is_arriving = false;
        file_note_written(move.origin);
        file_note_written(to->folder);
    }
    leftover_enter(disk, move.left, ok);
    leftover_enter(disk, move.orphaned, ok);
    leftover_enter(disk, move.displaced,
                   ok && move.displaced && file_seen(move.displaced->node)->life == DROPPED);
    return ok;
}

/* With `bundle`, a name's ending belongs to the wrapper if the file moves as one, and else to the
 * file. Returns the wrapper's view, or VIEW_DATA. */
static enum view_kind interpret_ending(const struct disk *disk, struct view from, const char *name,
                                       struct meaning *to)
{
    bool as_wrapper = is_bundle(from.kind) || file_seen(from.node)->unwrapped_from != VIEW_DATA;
    enum view_kind kind = to->kind;
    if (as_wrapper && kind == VIEW_DATA && !to->node)
        kind = names_cut_wrapper(disk, to->file);
    if (!is_bundle(kind))
        return as_wrapper ? names_bundle_of(from.node) : VIEW_DATA;
    if (!as_wrapper)
        snprintf(to->file, sizeof to->file, "%s", name);
    to->kind = VIEW_DATA;
    to->node = tree_find(&disk->image->volumes.tree, to->folder, to->file);
    return as_wrapper ? kind : VIEW_DATA;
}

bool disk_rename(struct disk *disk, struct view view, struct node *folder, const char *name,
                 bool may_replace)
{
    struct meaning to;
    if (!names_interpret(disk, folder, name, &to))
        return false;
    bool moves_file = (view.kind == VIEW_DATA || is_bundle(view.kind)) &&
                      (to.kind == VIEW_DATA || is_bundle(to.kind));
    enum view_kind wrapper = moves_file ? interpret_ending(disk, view, name, &to) : VIEW_DATA;
    /* A name that differs only in its suffix is taken too, though no lookup would say so. */
    bool taken = names_exists(disk, &to) || (to.node && to.kind == VIEW_DATA && to.has_suffix &&
                                             file_seen(to.node)->life != LONE_SIDECAR);
    if (!may_replace && taken && to.node != view.node)
        return fail(disk->error, EEXIST, "it exists already");
    if (!moves_file)
        return move_bytes(disk, view, &to, name);
    return names_claim(disk, &to) ? move_file(disk, view.node, &to, wrapper)
                                  : disk_finish(disk, NULL, false);
}
