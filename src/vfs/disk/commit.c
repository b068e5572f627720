#include "vfs/disk/commit.h"

#include "codec/wrapper/sidecar.h"
#include "vfs/disk/inherit.h"
#include "vfs/disk/loss.h"
#include "vfs/disk/text.h"
#include "volume/naming.h"

#include <assert.h>
#include <stdio.h>

static struct metadata date_of(struct exact_time time)
{
    return (struct metadata){.known = KNOWN_MODIFIED, .modified = date_from_host(time.seconds)};
}

static bool set_date(struct node *node, struct exact_time time)
{
    struct metadata date = date_of(time);
    return node_update(node, &date);
}

/* ---- Wrappers ---- */

/* False if the bytes are to be stored as they are. */
static bool read_wrapper(const struct disk *disk, const struct node *node, struct reader bytes,
                         struct whole_file *whole)
{
    *whole = (struct whole_file){0};
    if (!disk->options.bundle)
        return false;

    enum wrapper wrapper = wrapper_recognise(bytes);
    if (wrapper != APPLESINGLE && wrapper != MACBINARY)
        return false;
    if (!wrapper_read(wrapper, bytes, whole))
        return false;

    return node->volume->filesystem->has_forks || whole->forks[RESOURCE_FORK].size == 0;
}

bool commit_would_unwrap(const struct disk *disk, const struct node *node, struct reader bytes)
{
    struct whole_file whole;
    return read_wrapper(disk, node, bytes, &whole);
}

/* Renames NAME.bin to NAME, over any file of that name. A folder of that name is left alone. */
static bool drop_ending(struct disk *disk, struct node *node, const char *stem,
                        struct leftover **dropped)
{
    struct node *holder = tree_find(&disk->image->volumes.tree, node->parent, stem);
    if (holder && holder->is_folder)
        return true;

    if (holder && !file_keep_open_views(holder))
        return false;
    if (holder && has_fork(holder)) {
        *dropped = leftover_prepare(disk, holder, DROPPED);
        if (!*dropped)
            return false;
    }

    return naming_move(node, node->parent, stem, true);
}

/* A wrapper's own date counts, unless a program has set another on purpose. */
static bool keeps_own_date(const struct whole_file *whole, struct exact_time time)
{
    bool has_date = (whole->metadata.known & KNOWN_MODIFIED) && whole->metadata.modified != NO_DATE;
    return has_date && time.source != TIME_SET;
}

static bool apply_wrapper(struct disk *disk, struct node *node, struct whole_file *whole,
                          struct exact_time time)
{
    if (!whole_file_apply(whole, node))
        return false;
    if (!keeps_own_date(whole, time) && !set_date(node, time))
        return false;

    losses_note_heir(disk, node, NULL);
    return true;
}

static void note_unwrapped(struct node *node, const struct whole_file *whole, enum view_kind kind,
                           struct exact_time time)
{
    struct file *file = node->state;

    file_note_fork_changed(file);
    file->time = keeps_own_date(whole, time) ? TIME_AS_ON_DISK : time;
    file->own_types |= whole->metadata.known & KNOWN_TYPES;

    if (kind != VIEW_DATA)
        file->unwrapped_from = kind;
    else if (file->unwrapped_from == VIEW_DATA)
        file->unwrapped_from = names_bundle_of(node);
}

/* `kind` is the view that the bytes came by, or VIEW_DATA if the file's name has yet to say. */
static bool unwrap(struct disk *disk, struct node *node, struct whole_file *whole,
                   enum view_kind kind, struct exact_time time)
{
    struct file *file = file_of(node);
    if (!file)
        return disk_abort(disk);

    char stem[SPELLING_SIZE];
    snprintf(stem, sizeof stem, "%s", given_name(node));

    struct leftover *dropped = NULL;
    bool ok = true;
    if (kind == VIEW_DATA && file->unwrapped_from == VIEW_DATA) {
        kind = names_cut_wrapper(disk, stem);
        if (kind != VIEW_DATA)
            ok = drop_ending(disk, node, stem, &dropped);
    }
    if (ok)
        ok = apply_wrapper(disk, node, whole, time);

    if (!disk_finish(disk, node, ok)) {
        leftover_discard(disk, dropped);
        return false;
    }

    leftovers_tell(disk, node->parent, stem, FILE_CREATED);
    note_unwrapped(node, whole, kind, time);
    leftover_enter(disk, dropped);
    return true;
}

/* ---- Data ---- */

static bool fill_data(struct disk *disk, struct node *node, struct reader bytes)
{
    if (text_is_converted(disk, node))
        return text_commit(disk, node, bytes, node_reader(node, DATA_FORK));
    return node_fill(node, DATA_FORK, bytes);
}

bool commit_data(struct disk *disk, struct node *node, struct reader bytes, struct exact_time time)
{
    struct whole_file whole;
    if (read_wrapper(disk, node, bytes, &whole))
        return unwrap(disk, node, &whole, VIEW_DATA, time);

    struct file *file = file_of(node);
    if (!file)
        return disk_abort(disk);

    bool ok = fill_data(disk, node, bytes);
    if (ok)
        ok = set_date(node, time);
    if (!disk_finish(disk, node, ok))
        return false;

    file->life = life_after(file->life, FILE_CREATED);
    file->time = time;
    return true;
}

/* Stores the bytes as a file that has all of the name, prefix and ending too. */
static bool commit_literally(struct disk *disk, struct parsed_name *name, struct reader bytes,
                             struct exact_time time)
{
    LOCAL_BUFFER(whole_name);
    if (is_bundle(name->kind))
        disk_append_name(disk, (struct view){name->node, name->kind}, &whole_name);
    else
        buffer_print(&whole_name, SIDECAR_PREFIX "%s", name->file);

    struct parsed_name literal = {.folder = name->folder};
    snprintf(literal.file, sizeof literal.file, "%s", buffer_text(&whole_name));

    struct node *node = inherit_new_node(disk, &literal, false);
    if (!node)
        return disk_abort(disk);
    if (!commit_data(disk, node, bytes, time))
        return false;

    leftovers_tell(disk, name->folder, name->file, SIDECAR_REMOVED);
    return true;
}

/* ---- Sidecars and forks ---- */

/* rsync writes the file _NAME as ._NAME.a1B2c3, which only its content tells from a sidecar. */
static bool is_rsync_temporary(const struct parsed_name *name, struct reader bytes)
{
    const char *dot = strrchr(name->file, '.');
    if (name->node || !dot || strlen(dot + 1) != RSYNC_LETTERS)
        return false;

    return wrapper_recognise(bytes) != APPLEDOUBLE && naming_is_legal(name->folder, "_");
}

/* Litter changes nothing, but whoever wrote it will want to date it, rename it or check it. */
static bool keep_litter(struct disk *disk, const struct parsed_name *name, struct reader bytes,
                        struct exact_time time)
{
    struct leftover *litter = leftover_prepare_unstored(disk, name->folder, name->file, bytes);
    struct leftover *earlier = leftover_find(disk, name->folder, name->file);
    if (!litter)
        return disk_abort(disk);

    if (!disk_finish(disk, NULL, true)) {
        leftover_discard(disk, litter);
        return false;
    }

    if (earlier && leftover_life(earlier) == UNSTORED)
        leftover_tell(disk, earlier, EXPIRED);
    file_of(litter->node)->sidecar_time = time;
    leftover_enter(disk, litter);
    return true;
}

/* A program that checks its copy must read back what it wrote, and not our own header. */
static void keep_header(struct disk *disk, struct file *file, struct reader bytes,
                        struct reader fork)
{
    enum { LONGEST_HEADER = 8192 };
    LOCAL_BUFFER(header);

    uint64_t size = bytes.size - fork.size;
    bool fork_is_last = fork.size == 0 || fork.start == bytes.start + size;
    if (size == 0 || size > LONGEST_HEADER || !fork_is_last)
        return;

    if (reader_load(reader_slice(bytes, 0, size), &header))
        memo_keep(disk->memos, &file->given_header, &header);
}

/* Gives the named file, which is made if need be, the fork and the metadata of `given`. */
static bool apply_fork(struct disk *disk, struct parsed_name *name, struct whole_file *given,
                       struct leftover **dropped)
{
    if (!name->node)
        name->node = inherit_new_node(disk, name, false);
    struct node *node = name->node;
    const struct file *file = node ? file_of(node) : NULL;
    if (!file)
        return false;

    /* The trash wants the old fork with its old types. */
    struct reader fork = given->forks[RESOURCE_FORK];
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

    /* A date that a program has set on the file wins over the one inside its sidecar. */
    if (file->time.source == TIME_SET && name->kind == VIEW_SIDECAR)
        given->metadata.known &= ~(unsigned)KNOWN_MODIFIED;
    return text_update(disk, node, &given->metadata);
}

/* `given` is what `bytes`, a sidecar or a bare fork, were found to hold. */
static bool commit_fork(struct disk *disk, struct parsed_name *name, struct whole_file *given,
                        struct reader bytes, struct exact_time time)
{
    struct leftover *dropped = NULL;
    bool ok = apply_fork(disk, name, given, &dropped);
    if (!disk_finish(disk, NULL, ok)) {
        leftover_discard(disk, dropped);
        return false;
    }

    assert(name->node && name->node->state);
    struct file *file = name->node->state;
    leftovers_tell(disk, name->folder, name->file, FORK_TAKEN);
    file_note_fork_changed(file);
    file->sidecar = SIDECAR_GIVEN;
    file->own_types |= given->metadata.known & KNOWN_TYPES;
    file->is_arriving = file_has_writers(name->node);

    if (given->metadata.known & KNOWN_MODIFIED)
        file->time = name->kind == VIEW_SIDECAR ? TIME_AS_ON_DISK : time;
    file->sidecar_time = time;

    keep_header(disk, file, bytes, given->forks[RESOURCE_FORK]);
    leftover_enter(disk, dropped);
    return true;
}

static bool commit_sidecar(struct disk *disk, struct parsed_name *name, struct reader bytes,
                           struct exact_time time)
{
    if (is_rsync_temporary(name, bytes))
        return commit_literally(disk, name, bytes, time);

    struct whole_file given = {0};
    if (bytes.size > 0 && !wrapper_read(APPLEDOUBLE, bytes, &given))
        return disk_abort(disk);

    /* To empty a sidecar that exists is to say that there is no fork. */
    bool is_emptied = bytes.size == 0 && names_exists(disk, name);
    if (sidecar_is_litter(&given) && !is_emptied)
        return keep_litter(disk, name, bytes, time);

    return commit_fork(disk, name, &given, bytes, time);
}

/* ---- Any name ---- */

/* What is written to NAME.bin replaces all of NAME, so a wrapper with no fork removes NAME's. */
static bool commit_bundle(struct disk *disk, struct parsed_name *name, struct reader bytes,
                          struct exact_time time)
{
    struct whole_file whole;
    if (!read_wrapper(disk, name->node, bytes, &whole))
        return commit_literally(disk, name, bytes, time);

    whole.has[RESOURCE_FORK] = true;
    return unwrap(disk, name->node, &whole, name->kind, time);
}

bool commit_named(struct disk *disk, struct parsed_name *name, struct reader bytes,
                  struct exact_time time)
{
    if (!names_claim(disk, name))
        return disk_abort(disk);

    if (name->kind == VIEW_SIDECAR)
        return commit_sidecar(disk, name, bytes, time);
    if (name->kind == VIEW_FORK) {
        struct whole_file given = {.metadata = date_of(time), .forks[RESOURCE_FORK] = bytes};
        return commit_fork(disk, name, &given, bytes, time);
    }
    if (name->node && is_bundle(name->kind))
        return commit_bundle(disk, name, bytes, time);

    name->kind = VIEW_DATA;
    if (!name->node)
        name->node = inherit_new_node(disk, name, false);
    if (!name->node || !inherit_suffix(disk, name, name->node))
        return disk_abort(disk);

    return commit_data(disk, name->node, bytes, time);
}
