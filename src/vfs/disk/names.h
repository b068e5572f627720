/* What a name in a mount says, whether or not there is such a file. */
#pragma once

#include "vfs/disk/file.h"

#define FORK_SUFFIX "#rsrc"

/* How many random letters these programs add to a name while they write the file. */
enum { RSYNC_LETTERS = 6, RCLONE_LETTERS = 8 };

/* ._NAME#062000, say, is the sidecar (`kind`) of NAME (`file`), with a type (`suffix`). */
struct parsed_name {
    struct node *folder;
    enum view_kind kind;
    char file[SPELLING_SIZE]; /* the name of the file itself, composed */
    struct node *node;        /* the one that has that name, if any */
    bool has_suffix;
    struct suffix suffix;
};

/* A file that has the very name wins over any other reading. Fails only if the name is too long. */
bool names_parse(const struct disk *disk, struct node *folder, const char *name,
                 struct parsed_name *parsed);

/* Whether the caller is to be told that the name exists on the disk. Leftovers do not count. */
bool names_exists(struct disk *disk, const struct parsed_name *name);

/* Whether another file has the name only as a made-up one, which the caller cannot know. */
bool names_is_borrowed(struct disk *disk, const struct parsed_name *name);

/* Frees a name that is borrowed, by making up another for that file. Joins the transaction. */
bool names_claim(struct disk *disk, struct parsed_name *name);

/* Whether a name that the disk cannot hold gets a made-up one, rather than an error. */
bool names_may_fit(const struct disk *disk, const struct node *folder, const char *name);

/* Whether a file could be made that has the name, or a made-up one. If not, the error says why. */
bool names_may_be_made(const struct disk *disk, const struct parsed_name *name);

/* Whether this is how rsync or rclone names a sidecar while it writes it, with random letters at
 * the end, for a file that could be made. */
bool names_is_temporary_sidecar(const struct disk *disk, const struct parsed_name *name);

/* With `bundle`: the view that a name's ending asks for, which is cut off. Or VIEW_DATA. */
enum view_kind names_cut_wrapper(const struct disk *disk, char *name);

/* The view that holds all of a file with a fork. */
enum view_kind names_bundle_of(const struct node *node);

/* ".bin" or ".as", for a view that is a bundle. */
const char *names_bundle_ending(enum view_kind kind);

/* Whether a node has a sidecar, or a fork under a NAPS name, without anybody having created one. */
bool names_has_second_file(const struct disk *disk, struct view view);

/* Whether the name has a suffix that gives other types than `node` has. */
static inline bool names_has_other_type(const struct parsed_name *name, const struct node *node)
{
    return name->has_suffix && !suffix_describes(&name->suffix, &node->entry.metadata);
}
