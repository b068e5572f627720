/* The leftovers of a disk: finding them by name, rescuing them, and ending them. */
#include "vfs/disk/leftover.h"

#include "base/io.h"

#include <assert.h>
#include <stdio.h>

enum { MOST_BRIEF = 1024, COST_OF_EMPTY_ONE = 1024 };

/* Bounds memory where there is no trash. Where there is, it keeps what leftovers refer to among the
 * newest files, which the trash's own limits spare. */
enum { MOST_BYTES = 64 << 20 };

#define AT_ONCE (2 * SECOND)
#define AFTER_A_RENAME (60 * SECOND)

static int64_t age_of(const struct leftover *leftover)
{
    return system_nanoseconds() - leftover->since;
}

static bool has_expired(const struct leftover *leftover)
{
    if (!leftover->is_brief)
        return false;

    int64_t lifetime = leftover_life(leftover) == RENAMED ? AFTER_A_RENAME : AT_ONCE;
    return age_of(leftover) > lifetime;
}

static struct leftover_queue *queue_for(struct disk *disk, const struct leftover *leftover)
{
    return leftover->is_brief ? &disk->brief : &disk->lasting;
}

static struct leftover_bucket *bucket_for(const struct disk *disk, const struct node *folder,
                                          const char *name)
{
    return &disk->buckets[tree_hash_name(folder, name) % LEFTOVER_BUCKETS];
}

/* The first with that name, from `each` on in its bucket. */
static struct leftover *skip_to_name(struct leftover *each, const struct node *folder,
                                     const char *name)
{
    for (; each; each = LIST_NEXT(each, in_bucket))
        if (each->folder == folder && tree_names_match(folder, each->name, name))
            return each;
    return NULL;
}

/* Those of one name come newest first. */
static struct leftover *first_named(const struct disk *disk, const struct node *folder,
                                    const char *name)
{
    if (disk->leftover_bytes == 0)
        return NULL;
    return skip_to_name(LIST_FIRST(bucket_for(disk, folder, name)), folder, name);
}

static struct leftover *next_named(const struct leftover *after, const char *name)
{
    return skip_to_name(LIST_NEXT(after, in_bucket), after->folder, name);
}

/* ---- Ending one ---- */

void leftover_discard(struct disk *disk, struct leftover *leftover)
{
    if (!leftover)
        return;

    if (leftover->is_entered) {
        LIST_REMOVE(leftover, in_bucket);
        TAILQ_REMOVE(queue_for(disk, leftover), leftover, by_age);
        if (leftover->is_brief)
            disk->brief_count--;
        disk->leftover_bytes -= leftover->cost;
    }

    struct file *file = leftover->node->state;
    file->life = GONE;
    if (!file->views)
        file_free_kept(file);

    /* Its own node comes last, as the leftover may be freed with it. */
    if (leftover->original)
        disk_unpin(disk, leftover->original, 1);
    disk_unpin(disk, leftover->folder, 1);
    disk_unpin(disk, leftover->node, 1);
}

void leftover_tell(struct disk *disk, struct leftover *leftover, enum event event)
{
    struct file *file = leftover->node->state;
    if (file->life == GONE)
        return;

    file->life = life_after(file->life, event);
    if (file->life == GONE)
        leftover_discard(disk, leftover);
}

void leftovers_tell(struct disk *disk, const struct node *folder, const char *name,
                    enum event event)
{
    for (struct leftover *each = first_named(disk, folder, name), *next; each; each = next) {
        next = next_named(each, name);
        leftover_tell(disk, each, event);
    }
}

/* ---- Rescuing ---- */

static bool rescue(struct disk *disk, const struct leftover *leftover)
{
    LOCAL_BUFFER(saved);
    LOCAL_BUFFER(line);
    const struct trashed *trashed = file_peek(leftover->node)->trashed;

    struct whole_file whole;
    file_whole(leftover->node, &whole);
    snprintf(whole.name, sizeof whole.name, "%s", path_leaf(leftover->path));

    if (!rescue_save(&disk->rescues, &whole, leftover->path, &saved, disk->error)) {
        /* If there turns out to be no room for a rescue, the copy in the trash serves. */
        bool is_in_trash = trashed && !trashed->is_withdrawn && trashed_exists(trashed);
        if (!is_in_trash)
            return false;

        buffer_resize(&saved, 0);
        buffer_print(&saved, "%s/%s", buffer_text(&disk->trash.root), trashed->path);
    }

    rescue_report(&disk->rescues, leftover->folder, leftover->path, buffer_text(&saved), &line);
    disk->log(disk->log_context, buffer_text(&line));
    return true;
}

/* Rescues it if that is due, and then ends it if it `expires`. If the rescue fails, it stays. */
static bool settle(struct disk *disk, struct leftover *leftover, bool expires)
{
    struct file *file = leftover->node->state;
    if (life_awaits_rescue(file->life) && !rescue(disk, leftover))
        return false;

    file->life = life_after(file->life, RESCUED);
    if (expires)
        file->life = life_after(file->life, EXPIRED);

    if (file->life == GONE)
        leftover_discard(disk, leftover);
    return true;
}

void leftovers_rescue_named(struct disk *disk, const struct node *folder, const char *name)
{
    for (struct leftover *each = first_named(disk, folder, name), *next; each; each = next) {
        next = next_named(each, name);
        settle(disk, each, false);
    }
}

static bool settle_queue(struct disk *disk, struct leftover_queue *queue, bool all)
{
    bool ok = true;

    for (struct leftover *each = TAILQ_FIRST(queue), *next; each; each = next) {
        next = TAILQ_NEXT(each, by_age);
        if (settle(disk, each, all || has_expired(each)))
            continue;

        ok = false;
        if (all)
            leftover_discard(disk, each);
    }
    return ok;
}

bool leftovers_rescue(struct disk *disk, bool all)
{
    bool brief_ok = settle_queue(disk, &disk->brief, all);
    bool lasting_ok = settle_queue(disk, &disk->lasting, all);
    bool ok = brief_ok && lasting_ok;

    disk->rescue_due_since = ok ? 0 : system_nanoseconds();
    return ok;
}

/* ---- Entering one ---- */

static void update_cost(struct disk *disk, struct leftover *leftover)
{
    disk->leftover_bytes -= leftover->cost;
    leftover->cost = COST_OF_EMPTY_ONE + file_fork(leftover->node, DATA_FORK).size +
                     file_fork(leftover->node, RESOURCE_FORK).size;
    disk->leftover_bytes += leftover->cost;
}

/* The oldest, or the oldest brief one if there are too many of those. NULL if there is none. */
static struct leftover *next_to_go(const struct disk *disk)
{
    struct leftover *brief = TAILQ_FIRST(&disk->brief);
    struct leftover *lasting = TAILQ_FIRST(&disk->lasting);

    if (!brief)
        return lasting;
    if (!lasting || disk->brief_count > MOST_BRIEF)
        return brief;
    return lasting->since < brief->since ? lasting : brief;
}

/* The limits give way rather than lose a fork that cannot be rescued. */
static void make_room(struct disk *disk)
{
    while (disk->brief_count > MOST_BRIEF || disk->leftover_bytes > MOST_BYTES) {
        struct leftover *oldest = next_to_go(disk);
        if (!oldest || !settle(disk, oldest, true))
            return;
    }
}

void leftover_enter(struct disk *disk, struct leftover *leftover)
{
    if (!leftover)
        return;
    assert(!leftover->is_entered);

    /* It is counted before it is listed, so that it is never the one to make room. */
    update_cost(disk, leftover);
    if (leftover->is_brief)
        disk->brief_count++;
    make_room(disk);

    struct leftover_bucket *bucket = bucket_for(disk, leftover->folder, leftover->name);
    struct leftover_queue *queue = queue_for(disk, leftover);
    LIST_INSERT_HEAD(bucket, leftover, in_bucket);
    TAILQ_INSERT_TAIL(queue, leftover, by_age);
    leftover->since = system_nanoseconds();
    leftover->is_entered = true;

    if (life_awaits_rescue(leftover_life(leftover)) && !disk->rescue_due_since)
        disk->rescue_due_since = leftover->since;
}

/* ---- Finding one ---- */

/* Makes sure that its fork can be read; false if that is no longer to be had. A renamed file's fork
 * is copied only now that somebody has come for it. */
static bool secure_fork(struct disk *disk, struct leftover *leftover)
{
    const struct trashed *trashed = file_peek(leftover->node)->trashed;
    struct node *original = leftover->original;

    if (trashed)
        return trashed_exists(trashed);
    if (!original || leftover->has_copy)
        return true;

    uint32_t size = leftover->node->entry.size[RESOURCE_FORK];
    if (node_is_removed(original) || original->entry.size[RESOURCE_FORK] != size)
        return false;
    if (!file_keep_bytes(leftover->node, RESOURCE_FORK, file_fork(original, RESOURCE_FORK)))
        return false;

    leftover->has_copy = true;
    update_cost(disk, leftover);
    return true;
}

static bool shows_sidecar(struct disk *disk, const struct leftover *leftover)
{
    enum life life = leftover_life(leftover);
    if (life == DROPPED)
        return false;
    if (life == REMOVED && !disk_caller_is(disk, leftover->process))
        return false;

    bool has_sidecar = life == UNSTORED || has_fork(leftover->node) ||
                       metadata_mode_has_sidecars(disk->options.metadata);
    return has_sidecar && !has_expired(leftover);
}

struct leftover *leftover_find(struct disk *disk, const struct node *folder, const char *name)
{
    for (struct leftover *each = first_named(disk, folder, name); each;
         each = next_named(each, name)) {
        if (shows_sidecar(disk, each) && secure_fork(disk, each))
            return each;
    }
    return NULL;
}

static bool may_be_replaced(struct disk *disk, const struct leftover *leftover, bool by_new_file)
{
    enum life life = leftover_life(leftover);
    if (life == UNSTORED || life == DROPPED)
        return false;

    /* An editor saves by taking the old file away, and making the new one at once. */
    if (by_new_file && disk_caller_is(disk, leftover->process) && age_of(leftover) <= AT_ONCE)
        return true;

    /* Whoever has seen the sidecar expects it to belong to the next file of that name. */
    return leftover->was_looked_up && life != REMOVED && !has_expired(leftover);
}

struct leftover *leftover_replaced(struct disk *disk, const struct node *folder, const char *name,
                                   bool by_new_file)
{
    for (struct leftover *each = first_named(disk, folder, name); each;
         each = next_named(each, name)) {
        if (may_be_replaced(disk, each, by_new_file) && secure_fork(disk, each))
            return each;
    }
    return NULL;
}

struct leftover *leftover_of_old_name(struct disk *disk, const struct node *node)
{
    struct leftover *each = TAILQ_LAST(&disk->brief, leftover_queue);
    while (each && (each->original != node || each->has_copy))
        each = TAILQ_PREV(each, leftover_queue, by_age);

    if (!each || has_expired(each))
        return NULL;
    return secure_fork(disk, each) ? each : NULL;
}
