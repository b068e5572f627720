#include "vfs/disk/commit.h"

#include "codec/wrapper/sidecar.h"
#include "vfs/disk/inherit.h"
#include "vfs/disk/loss.h"
#include "vfs/disk/text.h"
#include "volume/naming.h"

#include <stdio.h>

static bool set_date(struct node *node, struct exact_time time)
{
    return node_update(node, &(struct metadata){.known = KNOWN_MODIFIED,
                                                .modified = date_from_host((time_t)time.seconds)});
}

/* ---- Data ---- */

static bool read_wrapper(const struct disk *disk, const struct node *node, struct reader bytes,
                         struct whole_file *whole)
{
    enum wrapper wrapper = disk->options.bundle ? wrapper_recognise(bytes) : NO_WRAPPER;
    *whole = (struct whole_file){0};
    return (wrapper == APPLESINGLE || wrapper == MACBINARY) &&
           wrapper_read(wrapper, bytes, whole) &&
           (node->volume->filesystem->has_forks || !whole->forks[RESOURCE_FORK].size);
}

bool commit_would_unwrap(const struct disk *disk, const struct node *node, struct reader bytes)
{
    struct whole_file whole;
    return read_wrapper(disk, node, bytes, &whole);
}

/* `kind` is the view that the bytes came by, or VIEW_DATA if the file's name has yet to say. */
static bool unwrap(struct disk *disk, struct node *node, struct whole_file *whole,
                   enum view_kind kind, struct exact_time time)
{
    char stem[SPELLING_SIZE];
    struct file *file = file_of(node);
    struct leftover *dropped = NULL;
    snprintf(stem, sizeof stem, "%s", given_name(node));
    bool renames = file && kind == VIEW_DATA && !file->unwrapped_from &&
                   (kind = names_cut_wrapper(disk, stem)) != VIEW_DATA;
    struct node *holder =
        renames ? tree_find(&disk->image->volumes.tree, node->parent, stem) : NULL;
    renames &= !holder || !holder->is_folder;
    bool ok = file;
    if (ok && renames && holder)
        ok = file_keep_open_views(holder) &&
             (!has_fork(holder) || (dropped = leftover_prepare(disk, holder, DROPPED)));
    if (ok && renames)
        ok = naming_move(node, node->parent, stem, true);
    bool has_date = whole->metadata.known & KNOWN_MODIFIED && whole->metadata.modified != NO_DATE &&
                    time.source != TIME_SET;
    ok = ok && whole_file_apply(whole, node) && (has_date || set_date(node, time));
    if (ok)
        losses_note_heir(disk, node, NULL);
    ok = disk_finish(disk, node, ok) && file;
    if (ok) {
        leftovers_tell(disk, node->parent, stem, FILE_CREATED);
        file_note_sidecar_changed(file, true);
        file->time = has_date ? (struct exact_time){0} : time;
        file->own_types |= whole->metadata.known & KNOWN_TYPES;
        if (kind != VIEW_DATA || !file->unwrapped_from)
            file->unwrapped_from = kind != VIEW_DATA ? kind : names_bundle_of(node);
    }
    leftover_enter(disk, dropped, ok);
    return ok;
}

bool commit_data(struct disk *disk, struct node *node, struct reader bytes, struct exact_time time)
{
    struct whole_file whole;
    if (read_wrapper(disk, node, bytes, &whole))
        return unwrap(disk, node, &whole, VIEW_DATA, time);
    bool ok = text_is_converted(disk, node)
                  ? text_commit(disk, node, bytes, node_reader(node, DATA_FORK))
                  : node_fill(node, DATA_FORK, bytes);
    struct file *file = file_of(node);
    if (!disk_finish(disk, node, ok && file && set_date(node, time)) || !file)
        return false;
    file->life = life_after(file->life, FILE_CREATED);
    file->time = time;
    return true;
}

/* Stores the bytes as a file that has all of the name, prefix and ending too. */
static bool store_literally(struct disk *disk, struct meaning *name, struct reader bytes,
                            struct exact_time time)
{
    LOCAL_BUFFER(whole_name);
    if (is_bundle(name->kind))
        disk_append_name(disk, (struct view){name->node, name->kind}, &whole_name);
    else
        buffer_print(&whole_name, SIDECAR_PREFIX "%s", name->file);
    struct meaning literal = {.folder = name->folder};
    snprintf(literal.file, sizeof literal.file, "%s", buffer_text(&whole_name));
    struct node *node = inherit_new_node(disk, &literal, false);
    if (!node)
        return disk_finish(disk, NULL, false);
    if (!commit_data(disk, node, bytes, time))
        return false;
    leftovers_tell(disk, name->folder, name->file, SIDECAR_REMOVED);
    return true;
}

/* ---- Sidecars and forks ---- */

/* rsync writes the file _NAME as ._NAME.a1B2c3, which only its content tells from a sidecar. */
static bool is_rsync_temporary(const struct meaning *name, struct reader bytes)
{
    enum { RANDOM_PART = 6 };
    const char *dot = strrchr(name->file, '.');
    return !name->node && dot && strlen(dot + 1) == RANDOM_PART &&
           wrapper_recognise(bytes) != APPLEDOUBLE && naming_is_legal(name->folder, "_");
}

/* It changes nothing, but whoever wrote it will want to date it, rename it or check it. */
static bool keep_litter(struct disk *disk, const struct meaning *name, struct reader bytes,
                        struct exact_time time)
{
    struct leftover *litter = leftover_prepare_unstored(disk, name->folder, name->file, bytes);
    struct leftover *earlier = leftover_find(disk, name->folder, name->file);
    bool ok = disk_finish(disk, NULL, litter);
    if (ok && earlier && file_seen(earlier->node)->life == UNSTORED)
        leftover_tell(disk, earlier, EXPIRED);
    if (ok && litter)
        file_of(litter->node)->sidecar_time = time;
    leftover_enter(disk, litter, ok);
    return ok;
}

/* A program that checks its copy must read back what it wrote, and not our own header. */
static void keep_header(struct disk *disk, struct file *file, struct reader bytes,
                        struct reader fork)
{
    enum { LONGEST_HEADER = 8192 };
    LOCAL_BUFFER(header);
    uint64_t size = bytes.size - fork.size;
    bool fork_is_last = !fork.size || fork.start == bytes.start + size;
    if (size && size <= LONGEST_HEADER && fork_is_last &&
        reader_load(reader_slice(bytes, 0, size), &header))
        memo_keep(disk->memos, &file->given_header, &header);
}

static bool store_fork(struct disk *disk, struct meaning *name, struct whole_file *given,
                       struct leftover **dropped)
{
    struct reader fork = given->forks[RESOURCE_FORK];
    if (!name->node && !(name->node = inherit_new_node(disk, name, false)))
        return false;
    struct node *node = name->node;
    const struct file *file = file_of(node);
    if (!file)
        return false;

    bool changes_fork = !reader_equal(fork, node_reader(node, RESOURCE_FORK));
    if (changes_fork) {
        if (!leftover_prepare_for_old_name(disk, node, dropped))
            return false;
        node_announce_loss(node, RESOURCE_FORK, 0);
    }

    if (!inherit_suffix(disk, name, node))
        return false;
    if (changes_fork && !node_fill(node, RESOURCE_FORK, fork))
        return false;
    losses_note_heir(disk, node, NULL);

    if (file->time.source == TIME_SET && name->kind == VIEW_SIDECAR)
        given->metadata.known &= ~(unsigned)KNOWN_MODIFIED;
    return text_update(disk, node, &given->metadata);
}

static bool store_companion(struct disk *disk, struct meaning *name, struct reader bytes,
                            struct exact_time time)
{
    struct whole_file given = {0};
    struct leftover *dropped = NULL;
    bool is_sidecar = name->kind == VIEW_SIDECAR;
    if (!is_sidecar) {
        given.forks[RESOURCE_FORK] = bytes;
        given.metadata = (struct metadata){.known = KNOWN_MODIFIED,
                                           .modified = date_from_host((time_t)time.seconds)};
    } else if (is_rsync_temporary(name, bytes)) {
        return store_literally(disk, name, bytes, time);
    } else if (bytes.size && !wrapper_read(APPLEDOUBLE, bytes, &given)) {
        return disk_finish(disk, NULL, false);
    } else if (sidecar_is_litter(&given) && (bytes.size || !names_exists(disk, name))) {
        /* But to empty a sidecar is to say that there is no fork. */
        return keep_litter(disk, name, bytes, time);
    }
    bool ok = disk_finish(disk, NULL, store_fork(disk, name, &given, &dropped));
    if (ok) {
        struct file *file = name->node->state;
        leftovers_tell(disk, name->folder, name->file, FORK_TAKEN);
        file_note_sidecar_changed(file, true);
        file->sidecar = SIDECAR_GIVEN;
        file->own_types |= given.metadata.known & KNOWN_TYPES;
        file->is_arriving = file_has_writers(name->node);
        if (given.metadata.known & KNOWN_MODIFIED)
            file->time = is_sidecar ? (struct exact_time){0} : time;
        file->sidecar_time = time;
        keep_header(disk, file, bytes, given.forks[RESOURCE_FORK]);
    }
    leftover_enter(disk, dropped, ok);
    return ok;
}

bool commit_named(struct disk *disk, struct meaning *name, struct reader bytes,
                  struct exact_time time)
{
    struct whole_file whole;
    if (!names_claim(disk, name))
        return disk_finish(disk, NULL, false);
    if (name->kind == VIEW_FORK || name->kind == VIEW_SIDECAR)
        return store_companion(disk, name, bytes, time);
    if (name->node && is_bundle(name->kind)) {
        if (!read_wrapper(disk, name->node, bytes, &whole))
            return store_literally(disk, name, bytes, time);
        whole.has[RESOURCE_FORK] = true;
        return unwrap(disk, name->node, &whole, name->kind, time);
    }
    name->kind = VIEW_DATA;
    if (!name->node)
        name->node = inherit_new_node(disk, name, false);
    if (!name->node || !inherit_suffix(disk, name, name->node))
        return disk_finish(disk, NULL, false);
    return commit_data(disk, name->node, bytes, time);
}
