#include "vfs/disk/leftover.h"

#include "base/io.h"
#include "vfs/disk/loss.h"
#include "vfs/disk/text.h"

#include <stdio.h>
#include <stdlib.h>

enum { BUCKETS = 4096, MOST_BRIEF = 1024, OVERHEAD = 1024 };

/* Bounds memory where there is no trash. Where there is, it keeps what leftovers refer to among the
 * newest files, which the trash's own limits spare. */
enum { MOST_BYTES = 64 << 20 };

#define AT_ONCE (2 * SECOND)
#define AFTER_A_RENAME (60 * SECOND)

static enum life life_of(const struct leftover *leftover)
{
    return file_seen(leftover->node)->life;
}

static bool is_due(enum life life)
{
    return life == MOVED_UNREAD || life == DROPPED;
}

static bool has_expired(const struct leftover *leftover)
{
    return leftover->is_brief && system_nanoseconds() - leftover->since >
                                     (life_of(leftover) == RENAMED ? AFTER_A_RENAME : AT_ONCE);
}

/* ---- Making one ---- */

static struct leftover *new_leftover(struct disk *disk, struct node *folder, const char *name,
                                     const char *stored_name, enum life life)
{
    LOCAL_BUFFER(path);
    node_path(folder, &path);
    buffer_print(&path, "%s%s", path.size ? "/" : "", stored_name);
    if (!disk->buckets)
        disk->buckets = calloc(BUCKETS, sizeof *disk->buckets);
    struct node *node = tree_new_node(&disk->image->volumes.tree, folder->volume);
    struct file *file = node && disk->buckets && !path.failed ? file_of(node) : NULL;
    struct leftover *leftover =
        file ? malloc(sizeof *leftover + strlen(name) + path.size + 2) : NULL;
    if (!leftover) {
        (void)fail_memory(disk->error);
        return NULL;
    }
    *leftover = (struct leftover){.node = node,
                                  .folder = folder,
                                  .process = disk_caller(disk),
                                  .is_brief = life == REMOVED || life == RENAMED};
    leftover->path = stpcpy(leftover->name, name) + 1;
    memcpy(leftover->path, buffer_text(&path), path.size + 1);
    file->leftover = leftover;
    file->life = life;
    disk_pin(disk, node);
    disk_pin(disk, folder);
    return leftover;
}

static void release(struct disk *disk, struct leftover *leftover)
{
    struct file *file = leftover->node->state;
    if (leftover->entered) {
        LIST_REMOVE(leftover, in_bucket);
        TAILQ_REMOVE(leftover->is_brief ? &disk->brief : &disk->lasting, leftover, by_age);
        disk->brief_count -= leftover->is_brief;
        disk->leftover_bytes -= leftover->cost;
    }
    file->life = GONE;
    if (!file->views)
        file_free_kept(file);
    if (leftover->original)
        disk_unpin(disk, leftover->original, 1);
    disk_unpin(disk, leftover->folder, 1);
    disk_unpin(disk, leftover->node, 1);
}

static struct leftover *unless_failed(struct disk *disk, struct leftover *leftover, bool ok)
{
    if (leftover && !ok)
        release(disk, leftover);
    return ok ? leftover : NULL;
}

/* Only where there is no trash does a fork have to wait in memory. */
static bool keep_forks(struct disk *disk, struct leftover *leftover, struct node *node)
{
    struct file *copy = leftover->node->state;
    bool stays_on_disk = copy->life == RENAMED;

    /* The next text of this name takes its habits from the old. */
    bool needs_data = is_due(copy->life) || text_is_converted(disk, node);

    struct trashed *trashed = stays_on_disk ? NULL : loss_keep(disk, node, needs_data);
    if (trashed && (trashed->has_data || !needs_data)) {
        copy->trashed = trashed_hold(trashed);
        return true;
    }

    if (needs_data && !file_keep_fork(leftover->node, node, DATA_FORK))
        return false;
    if (!has_fork(node))
        return true;
    if (!stays_on_disk)
        return file_keep_fork(leftover->node, node, RESOURCE_FORK);

    leftover->original = node;
    disk_pin(disk, node);
    return true;
}

static bool copy_file(struct disk *disk, struct leftover *leftover, struct node *node)
{
    struct file *copy = leftover->node->state;
    const struct file *file = file_seen(node);

    leftover->node->entry = node->entry;
    /* mv gives up on a sidecar whose inode number changes, as its file goes, while it is copied. */
    if (copy->life == MOVED || copy->life == MOVED_UNREAD)
        leftover->node->id = node->id;
    leftover->life_before = file->life;
    leftover->has_new_sidecar = file->sidecar == SIDECAR_GIVEN;
    copy->own_types = file->own_types;
    copy->time = file->time;
    copy->sidecar_time = file->sidecar_time;

    uint64_t size = (uint64_t)node->entry.size[DATA_FORK] + node->entry.size[RESOURCE_FORK];
    if (is_due(copy->life) &&
        !rescue_is_possible(&disk->rescues, size + disk->leftover_bytes, disk->error))
        return false;
    return keep_forks(disk, leftover, node);
}

struct leftover *leftover_prepare(struct disk *disk, struct node *node, enum life life)
{
    struct leftover *leftover =
        new_leftover(disk, node->parent, given_name(node), node_name(node), life);
    return unless_failed(disk, leftover, leftover && copy_file(disk, leftover, node));
}

struct leftover *leftover_prepare_unstored(struct disk *disk, struct node *folder, const char *name,
                                           struct reader bytes)
{
    struct leftover *leftover = new_leftover(disk, folder, name, name, UNSTORED);
    bool ok = leftover && file_keep_fork(leftover->node, leftover->node, RESOURCE_FORK) &&
              spool_fill(&file_of(leftover->node)->kept[RESOURCE_FORK], bytes);
    return unless_failed(disk, leftover, ok);
}

/* ---- Their lives ---- */

void leftover_tell(struct disk *disk, struct leftover *leftover, enum event event)
{
    struct file *file = leftover->node->state;
    if (file->life == GONE)
        return;
    file->life = life_after(file->life, event);
    if (file->life == GONE)
        release(disk, leftover);
}

static struct leftover_bucket *bucket_for(const struct disk *disk, const struct node *folder,
                                          const char *name)
{
    return &disk->buckets[tree_hash_name(folder, name) % BUCKETS];
}

/* Those of one name, newest first. Start with no `after`. */
static struct leftover *next_named(const struct disk *disk, const struct node *folder,
                                   const char *name, struct leftover *after)
{
    if (!disk->leftover_bytes)
        return NULL;
    struct leftover *each =
        after ? LIST_NEXT(after, in_bucket) : LIST_FIRST(bucket_for(disk, folder, name));
    while (each && (each->folder != folder || !tree_names_match(folder, each->name, name)))
        each = LIST_NEXT(each, in_bucket);
    return each;
}

void leftovers_tell(struct disk *disk, const struct node *folder, const char *name,
                    enum event event)
{
    for (struct leftover *each = next_named(disk, folder, name, NULL), *next; each; each = next) {
        next = next_named(disk, folder, name, each);
        leftover_tell(disk, each, event);
    }
}

/* If there turns out to be no room for a rescue, the copy in the trash serves. */
static bool rescue(struct disk *disk, const struct leftover *leftover)
{
    LOCAL_BUFFER(saved);
    LOCAL_BUFFER(line);
    const struct trashed *trashed = file_seen(leftover->node)->trashed;
    struct whole_file whole;

    file_whole(leftover->node, &whole);
    snprintf(whole.name, sizeof whole.name, "%s", path_leaf(leftover->path));
    if (!rescue_save(&disk->rescues, &whole, leftover->path, &saved, disk->error)) {
        if (!trashed || trashed->is_withdrawn || !trashed_exists(trashed))
            return false;
        buffer_resize(&saved, 0);
        buffer_print(&saved, "%s/%s", buffer_text(&disk->trash.root), trashed->path);
    }

    rescue_report(&disk->rescues, leftover->folder, leftover->path, buffer_text(&saved), &line);
    disk->log(disk->log_context, buffer_text(&line));
    return true;
}

/* Returns false if it was due and could not be rescued. With `end`, it goes unless that is so. */
static bool settle(struct disk *disk, struct leftover *leftover, bool end)
{
    enum life life = life_of(leftover);
    if (is_due(life) && !rescue(disk, leftover))
        return false;

    life = life_after(life, RESCUED);
    file_of(leftover->node)->life = end ? life_after(life, EXPIRED) : life;
    if (life_of(leftover) == GONE)
        release(disk, leftover);
    return true;
}

void leftovers_rescue_named(struct disk *disk, const struct node *folder, const char *name)
{
    for (struct leftover *each = next_named(disk, folder, name, NULL), *next; each; each = next) {
        next = next_named(disk, folder, name, each);
        settle(disk, each, false); /* if this fails, the next sync says so */
    }
}

bool leftovers_rescue(struct disk *disk, bool all)
{
    struct leftover_queue *queues[] = {&disk->brief, &disk->lasting};
    bool ok = true;
    for (size_t i = 0; i < COUNT(queues); i++) {
        for (struct leftover *each = TAILQ_FIRST(queues[i]), *next; each; each = next) {
            next = TAILQ_NEXT(each, by_age);
            if (settle(disk, each, all || has_expired(each)))
                continue;
            ok = false;
            if (all)
                release(disk, each);
        }
    }
    disk->rescue_due_since = ok ? 0 : system_nanoseconds();
    return ok;
}

static void count(struct disk *disk, struct leftover *leftover)
{
    disk->leftover_bytes -= leftover->cost;
    leftover->cost = OVERHEAD + file_fork(leftover->node, DATA_FORK).size +
                     file_fork(leftover->node, RESOURCE_FORK).size;
    disk->leftover_bytes += leftover->cost;
}

void leftover_enter(struct disk *disk, struct leftover *leftover, bool wanted)
{
    if (!unless_failed(disk, leftover, wanted))
        return;
    count(disk, leftover);
    disk->brief_count += leftover->is_brief;
    while (disk->brief_count > MOST_BRIEF || disk->leftover_bytes > MOST_BYTES) {
        struct leftover *oldest = TAILQ_FIRST(&disk->brief);
        struct leftover *other = TAILQ_FIRST(&disk->lasting);
        if (!oldest || (disk->brief_count <= MOST_BRIEF && other && other->since < oldest->since))
            oldest = other;
        if (!oldest || !settle(disk, oldest, true))
            break;
    }
    leftover->since = system_nanoseconds();
    leftover->entered = true;
    LIST_INSERT_HEAD(bucket_for(disk, leftover->folder, leftover->name), leftover, in_bucket);
    TAILQ_INSERT_TAIL(leftover->is_brief ? &disk->brief : &disk->lasting, leftover, by_age);
    if (is_due(life_of(leftover)) && !disk->rescue_due_since)
        disk->rescue_due_since = leftover->since;
}

/* ---- Finding one ---- */

/* A renamed file's fork is copied only if somebody comes for it, and only if it is still there. */
static bool has_its_fork(struct disk *disk, struct leftover *leftover)
{
    const struct trashed *trashed = file_seen(leftover->node)->trashed;
    struct node *original = leftover->original;

    if (trashed)
        return trashed_exists(trashed);
    if (!original || leftover->has_copy)
        return true;

    uint32_t size = leftover->node->entry.size[RESOURCE_FORK];
    if (node_is_removed(original) || original->entry.size[RESOURCE_FORK] != size)
        return false;
    if (!file_keep_fork(leftover->node, original, RESOURCE_FORK))
        return false;

    leftover->has_copy = true;
    count(disk, leftover);
    return true;
}

struct leftover *leftover_find(struct disk *disk, const struct node *folder, const char *name)
{
    struct leftover *each = NULL;
    while ((each = next_named(disk, folder, name, each))) {
        enum life life = life_of(each);
        bool has_sidecar = life == UNSTORED || has_fork(each->node) ||
                           disk->options.metadata == METADATA_APPLEDOUBLE;
        bool is_visible =
            life != DROPPED && (life != REMOVED || disk_caller_is(disk, each->process));
        if (has_sidecar && is_visible && !has_expired(each) && has_its_fork(disk, each))
            break;
    }
    return each;
}

struct leftover *leftover_replaced(struct disk *disk, const struct node *folder, const char *name,
                                   bool by_new_file)
{
    struct leftover *each = NULL;
    while ((each = next_named(disk, folder, name, each))) {
        enum life life = life_of(each);
        bool at_once = by_new_file && disk_caller_is(disk, each->process) &&
                       system_nanoseconds() - each->since <= AT_ONCE;
        bool counted_on = each->found && life != REMOVED && !has_expired(each);
        if (life != UNSTORED && life != DROPPED && (at_once || counted_on) &&
            has_its_fork(disk, each))
            break;
    }
    return each;
}

bool leftover_prepare_for_old_name(struct disk *disk, struct node *node, struct leftover **dropped)
{
    struct leftover *each = has_fork(node) && !file_seen(node)->fork_was_read
                                ? TAILQ_LAST(&disk->brief, leftover_queue)
                                : NULL;
    while (each && (each->original != node || each->has_copy))
        each = TAILQ_PREV(each, leftover_queue, by_age);
    *dropped = NULL;
    if (!each || has_expired(each) || !has_its_fork(disk, each))
        return true;
    *dropped = new_leftover(disk, each->folder, each->name, path_leaf(each->path), DROPPED);
    *dropped = unless_failed(disk, *dropped, *dropped && copy_file(disk, *dropped, node));
    return *dropped;
}
