/* Renaming. A file moves with its entry. A sidecar or a fork has no entry of its own, so its bytes
 * are moved instead, as are those of a file that is renamed to one. */
#include "vfs/disk/commit.h"
#include "vfs/disk/content.h"
#include "vfs/disk/inherit.h"
#include "vfs/disk/mirror.h"
#include "vfs/disk/remove.h"
#include "vfs/disk/view.h"
#include "volume/naming.h"

#include <stdio.h>

/* ---- Moving bytes ---- */

static bool may_move_bytes(struct disk *disk, struct view from, const struct parsed_name *to)
{
    if (from.node->is_folder && from.kind == VIEW_DATA)
        return fail(disk->error, EINVAL, "a folder cannot become a fork");
    if (to->node && to->node->is_folder && to->kind != VIEW_SIDECAR)
        return fail(disk->error, EISDIR, "a folder has that name");
    if (from.node == to->node && from.kind != to->kind)
        return fail(disk->error, EINVAL, "these are two names for parts of one file");

    if (to->kind == VIEW_SIDECAR)
        return names_may_be_made(disk, to);
    return true;
}

static void note_bytes_moved(struct disk *disk, struct view from, struct node *folder,
                             const char *name)
{
    const struct open_view *open = file_open_view(from);
    bool is_being_written = open && open->folder;

    /* In any other folder, this would have moved the sidecar that its file displaced. */
    if (from.kind != VIEW_DATA && from.node->parent)
        leftovers_rescue_named(disk, from.node->parent, given_name(from.node));

    remove_settle(disk, from, FORK_TAKEN);
    if (is_being_written)
        content_redirect(disk, from, folder, name);
}

/* `name` is `to` as the caller spelled it. */
static bool move_bytes(struct disk *disk, struct view from, struct parsed_name *to,
                       const char *name)
{
    LOCAL_SPOOL(bytes);
    struct exact_time time = view_time(from);
    if (!may_move_bytes(disk, from, to))
        return false;

    bool changes_only_suffix = from.node == to->node;
    if (changes_only_suffix)
        return disk_finish(disk, from.node, inherit_suffix(disk, to, from.node));

    struct wrapped room;
    struct reader shown;
    if (!view_show(disk, from, &room, &shown))
        return false;
    if (!spool_fill(&bytes, shown))
        return false;

    if (!remove_view(from))
        return disk_abort(disk);
    if (!commit_named(disk, to, spool_reader(&bytes, disk->error), time))
        return false;

    note_bytes_moved(disk, from, to->folder, name);
    return true;
}

/* ---- Moving a file ---- */

/* Any of the leftovers may be NULL. */
struct move {
    struct node *node;
    const struct parsed_name *to;
    enum view_kind wrapper; /* that the new name stands for, or VIEW_DATA */
    struct node *old_folder;
    bool had_fork;
    struct leftover *left;      /* under the old name */
    struct leftover *displaced; /* the file that had the new name */
    struct leftover *orphaned;  /* its fork, if that still has a sidecar under an earlier name */
    struct leftover *replaced;  /* `displaced`, or a file that had the new name a moment ago */
};

/* A fork that comes with a file displaces the one that was there, whose sidecar would have stayed
 * in any other folder. */
static bool displaces_fork_by_accident(struct node *node, struct node *holder)
{
    if (!has_fork(node) || !has_fork(holder) || file_peek(holder)->fork_was_read)
        return false;

    /* To give a new file a fork first, and not by a sidecar, is to mean it. */
    const struct file *file = file_peek(node);
    if (file->life == NEW && file->sidecar != SIDECAR_GIVEN)
        return false;

    return !reader_equal(node_reader(node, RESOURCE_FORK), node_reader(holder, RESOURCE_FORK));
}

static bool prepare_displaced(struct disk *disk, struct move *move, struct node *holder)
{
    enum life life = REMOVED;

    if (displaces_fork_by_accident(move->node, holder)) {
        if (!leftover_prepare_for_old_name(disk, holder, &move->orphaned))
            return false;
        if (!move->orphaned)
            life = DROPPED;
    }

    move->displaced = leftover_prepare(disk, holder, life);
    move->replaced = move->displaced;
    return move->displaced != NULL;
}

static bool prepare_leftovers(struct disk *disk, struct move *move)
{
    const struct file *file = file_peek(move->node);
    struct node *holder = move->to->node;

    if (holder == move->node)
        return true;
    if (holder && !file_keep_open_views(holder))
        return false;
    if (move->node->is_folder || move->wrapper != VIEW_DATA)
        return true;

    /* A program may save many files through one temporary name, so that name keeps nothing. */
    bool is_temporary = holder && file->life == NEW && disk_caller_is(disk, file->maker) &&
                        file->sidecar != SIDECAR_GIVEN;
    if (!is_temporary) {
        move->left = leftover_prepare(disk, move->node, RENAMED);
        if (!move->left)
            return false;
    }

    if (!holder) {
        bool is_new = file->life == NEW;
        move->replaced = leftover_replaced(disk, move->to->folder, move->to->file, is_new);
        return true;
    }
    if (holder->is_folder)
        return true;
    return prepare_displaced(disk, move, holder);
}

/* A suffix may say less than the file's types do, as `filename` does of a Mac file. So to give the
 * suffix that was there is to ask for no change, unless the new file brings more than that. */
static bool keeps_suffix(const struct move *move)
{
    if (!move->to->has_suffix || !move->replaced)
        return false;
    return !names_has_other_type(move->to, move->replaced->node);
}

static void forget_types_from_suffix(struct node *node)
{
    struct file *file = node->state;
    struct metadata types = metadata_derive(&node->entry.metadata, KNOWN_PRODOS_TYPE);

    bool has_only_suffix = file->own_types == KNOWN_PRODOS_TYPE;
    if (file->life == NEW && has_only_suffix && metadata_finder_info_is_redundant(&types))
        file->own_types = 0;
}

static bool carry_out(struct disk *disk, const struct move *move)
{
    const struct parsed_name *to = move->to;
    struct node *node = move->node;

    if (!naming_move(node, to->folder, to->file, names_may_fit(disk, to->folder, to->file)))
        return false;

    if (!node->is_folder && keeps_suffix(move)) {
        forget_types_from_suffix(node);
        if (!inherit(disk, move->replaced, node, false))
            return false;
        return inherit_suffix(disk, to, node);
    }

    if (!inherit_suffix(disk, to, node))
        return false;
    if (node->is_folder)
        return true;
    if (move->replaced)
        return inherit(disk, move->replaced, node, false);
    return inherit_from_name(disk, node, to->file);
}

static void note_file_moved(struct disk *disk, const struct move *move)
{
    struct file *file = move->node->state;

    if (move->replaced) {
        inherit_settle(move->replaced, move->node);
        memo_drop(&file->given_header);
    }

    if (move->displaced)
        file->life = life_after(file->life, TOOK_A_PLACE);
    else if (move->replaced && !move->had_fork)
        leftover_tell(disk, move->replaced, FORK_TAKEN);
    leftovers_tell(disk, move->to->folder, move->to->file, FILE_CREATED);

    file->unwrapped_from = move->wrapper;
    file->maker = disk_caller(disk);
    file->is_arriving = false;
    file_note_written(move->old_folder);
    file_note_written(move->to->folder);
}

static void enter_leftovers(struct disk *disk, const struct move *move)
{
    leftover_enter(disk, move->left);
    leftover_enter(disk, move->orphaned);

    /* The displaced file has passed on what it had to. Only a rescue still needs it. */
    if (move->displaced && leftover_life(move->displaced) == DROPPED)
        leftover_enter(disk, move->displaced);
    else
        leftover_discard(disk, move->displaced);
}

static bool move_file(struct disk *disk, struct node *node, struct parsed_name *to,
                      enum view_kind wrapper)
{
    if (!names_claim(disk, to))
        return disk_abort(disk);
    if (!file_of(node))
        return disk_abort(disk);

    struct move move = {.node = node,
                        .to = to,
                        .wrapper = wrapper,
                        .old_folder = node->parent,
                        .had_fork = has_fork(node)};
    bool ok = prepare_leftovers(disk, &move);
    if (ok)
        ok = carry_out(disk, &move);

    if (!disk_finish(disk, node, ok)) {
        leftover_discard(disk, move.left);
        leftover_discard(disk, move.orphaned);
        leftover_discard(disk, move.displaced);
        return false;
    }

    note_file_moved(disk, &move);
    enter_leftovers(disk, &move);
    return true;
}

/* ---- Choosing between them ---- */

/* Makes `to` the plain name of whichever file is called `to->file`. */
static void aim_at_file(const struct disk *disk, struct parsed_name *to)
{
    to->kind = VIEW_DATA;
    to->node = tree_find(&disk->image->volumes.tree, to->folder, to->file);
}

/* With `bundle`, a name's ending belongs to the wrapper if the file moves as one, and else to the
 * file. Corrects `to` accordingly, and returns the wrapper's view, or VIEW_DATA. */
static enum view_kind settle_ending(const struct disk *disk, struct view from, const char *name,
                                    struct parsed_name *to)
{
    bool as_wrapper = is_bundle(from.kind) || file_peek(from.node)->unwrapped_from != VIEW_DATA;
    if (!as_wrapper) {
        if (is_bundle(to->kind)) {
            snprintf(to->file, sizeof to->file, "%s", name);
            aim_at_file(disk, to);
        }
        return VIEW_DATA;
    }

    enum view_kind kind = to->kind;
    if (kind == VIEW_DATA && !to->node)
        kind = names_cut_wrapper(disk, to->file);
    if (!is_bundle(kind))
        return names_bundle_of(from.node);

    aim_at_file(disk, to);
    return kind;
}

static bool is_taken(struct disk *disk, const struct parsed_name *name)
{
    if (names_exists(disk, name))
        return true;

    /* A name that differs only in its suffix is taken too, though no lookup would say so. */
    bool differs_in_suffix = name->node && name->kind == VIEW_DATA && name->has_suffix;
    return differs_in_suffix && file_peek(name->node)->life != LONE_SIDECAR;
}

bool disk_rename(struct disk *disk, struct view view, struct node *folder, const char *name,
                 bool may_replace)
{
    if (disk_is_mirror(view.node))
        return fail(disk->error, EXDEV, "this folder is not on the disk");
    folder = mirror_destination(disk, folder, name);
    if (!folder)
        return false;

    struct parsed_name to;
    if (!names_parse(disk, folder, name, &to))
        return false;

    bool moves_file = stands_for_file(view.kind) && stands_for_file(to.kind);
    enum view_kind wrapper = VIEW_DATA;
    if (moves_file)
        wrapper = settle_ending(disk, view, name, &to);

    if (!may_replace && to.node != view.node && is_taken(disk, &to))
        return fail(disk->error, EEXIST, "it exists already");

    if (moves_file)
        return move_file(disk, view.node, &to, wrapper);
    return move_bytes(disk, view, &to, name);
}
