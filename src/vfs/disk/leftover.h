/* What stays in memory under a name after its file has gone: for the program that comes for the
 * sidecar next, for the file that replaces it, or for a rescue. A leftover is a node in no folder,
 * whose life is one of those from UNSTORED on. */
#pragma once

#include "vfs/disk/file.h"

struct leftover {
    struct node *node, *folder;
    struct node *original; /* the file itself, if that has only been renamed */
    bool has_copy;         /* of the original's fork */
    uint64_t cost;
    int64_t since;
    pid_t process;
    enum life life_before;
    bool entered, is_brief;
    bool has_new_sidecar; /* so what replaces it is the other half of a copy, and not an edit */
    bool found;           /* its sidecar has been looked up, so somebody counts on it */
    LIST_ENTRY(leftover) in_bucket;
    TAILQ_ENTRY(leftover) by_age;
    char *path;
    char name[];
};

/* Copies what `life` needs of a file, before the transaction takes that away. Fails if a rescue
 * would be due and could not be kept. Pass the result to leftover_enter() after the transaction. */
struct leftover *leftover_prepare(struct disk *disk, struct node *node, enum life life);

/* The same for an UNSTORED sidecar that holds `bytes`. */
struct leftover *leftover_prepare_unstored(struct disk *disk, struct node *folder, const char *name,
                                           struct reader bytes);

/* Puts a leftover under its name or, if not `wanted`, frees it. NULL is allowed. */
void leftover_enter(struct disk *disk, struct leftover *leftover, bool wanted);

/* The one whose sidecar the caller may find under that file's name, or NULL. */
struct leftover *leftover_find(struct disk *disk, const struct node *folder, const char *name);

/* The one that the caller replaces by making a file of that name, or NULL. */
struct leftover *leftover_replaced(struct disk *disk, const struct node *folder, const char *name,
                                   bool by_new_file);

/* If the fork is about to be replaced while a former name of the file still has its sidecar, this
 * prepares its rescue under that name. */
bool leftover_prepare_for_old_name(struct disk *disk, struct node *node, struct leftover **dropped);

void leftover_tell(struct disk *disk, struct leftover *leftover, enum event event);
void leftovers_tell(struct disk *disk, const struct node *folder, const char *name,
                    enum event event);

/* Rescues those that are due. With `all`, every one then goes, rescued or not. */
bool leftovers_rescue(struct disk *disk, bool all);
void leftovers_rescue_named(struct disk *disk, const struct node *folder, const char *name);
