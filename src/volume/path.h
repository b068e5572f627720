/* Following a path within one tree. */
#pragma once

#include "volume/tree.h"

/* Follows a path in UTF-8, in any case, from a folder, until it ends or comes to a file. `*path`
 * is left at what remains, which is empty or starts with a slash. Returns NULL, and sets no error,
 * if a name is not there. */
struct node *node_follow(struct node *folder, const char **path);

/* Whether nothing but slashes is left of a path. */
static inline bool path_is_spent(const char *path)
{
    return path[strspn(path, "/")] == '\0';
}

/* Takes the next name off a path, and puts it in place of what `name` held. */
void path_take_name(const char **path, struct buffer *name);
