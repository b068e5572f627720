/* What stays in memory under a name after its file has gone: for the program that comes for the
 * sidecar next, for the file that replaces it, or for a rescue. A leftover is a node in no folder,
 * whose life is one of those from UNSTORED on.
 *
 * One is prepared within a transaction, before that takes the file away. When the transaction has
 * ended, it is either entered or discarded. */
#pragma once

#include "vfs/disk/file.h"

struct leftover {
    struct node *node;     /* its own, with a copy of the file's entry */
    struct node *folder;   /* where the file was */
    struct node *original; /* the file itself, if that has a fork and has only been renamed */
    bool has_copy;         /* of the original's fork */
    uint64_t cost;         /* its share of the disk's `leftover_bytes` */
    int64_t since;         /* when it was entered */
    pid_t process;         /* that took the file away */
    enum life life_before; /* the file's */
    bool is_entered;
    bool is_brief;        /* it expires with time, and not only when its memory is needed */
    bool has_new_sidecar; /* so what replaces it is the other half of a copy, and not an edit */
    bool was_looked_up;   /* as a sidecar, so somebody counts on it */
    LIST_ENTRY(leftover) in_bucket;
    TAILQ_ENTRY(leftover) by_age;
    char *path;  /* that the file had on the disk */
    char name[]; /* that the file was given */
};

static inline enum life leftover_life(const struct leftover *leftover)
{
    return file_peek(leftover->node)->life;
}

/* ---- leftover_prepare.c ---- */

/* Copies what `life` needs of a file. Fails if a rescue would be due and could not be written. */
struct leftover *leftover_prepare(struct disk *disk, struct node *node, enum life life);

/* Prepares an UNSTORED sidecar that holds `bytes`, for the file of that name. */
struct leftover *leftover_prepare_unstored(struct disk *disk, struct node *folder, const char *name,
                                           struct reader bytes);

/* Call when a file's fork is about to be replaced. If a former name of the file still has that fork
 * as its sidecar, this prepares a rescue under that name. Otherwise `*dropped` is NULL. */
bool leftover_prepare_for_old_name(struct disk *disk, struct node *node, struct leftover **dropped);

/* ---- leftover.c ---- */

/* Puts a prepared leftover under its name. Older ones may go to make room. NULL is allowed. */
void leftover_enter(struct disk *disk, struct leftover *leftover);

/* Makes a leftover GONE, with no rescue. It is freed with its node. NULL is allowed. */
void leftover_discard(struct disk *disk, struct leftover *leftover);

/* The one whose sidecar the caller may find under that file's name, or NULL. */
struct leftover *leftover_find(struct disk *disk, const struct node *folder, const char *name);

/* The one that the caller replaces by giving a file that name, or NULL. A file that is not new
 * replaces only one whose sidecar has been looked up. */
struct leftover *leftover_replaced(struct disk *disk, const struct node *folder, const char *name,
                                   bool by_new_file);

/* The newest one that was left by renaming `node`, if it still relies on that file for its fork and
 * has not expired. It is given its own copy of the fork. Or NULL. */
struct leftover *leftover_of_old_name(struct disk *disk, const struct node *node);

/* Moves one leftover, or all of a name, to the state that follows. One that is GONE may be freed.
 */
void leftover_tell(struct disk *disk, struct leftover *leftover, enum event event);
void leftovers_tell(struct disk *disk, const struct node *folder, const char *name,
                    enum event event);

/* Rescues those that are due, and ends those that have expired. With `all`, every one then goes,
 * rescued or not. Fails if a rescue did. */
bool leftovers_rescue(struct disk *disk, bool all);

/* Rescues those of one name that are due. One that fails stays due, for leftovers_rescue(). */
void leftovers_rescue_named(struct disk *disk, const struct node *folder, const char *name);
