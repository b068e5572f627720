/* What a trash holds, and keeping that within 30 days and 1 GB. A file's age is that of its last
 * change on the host, which is when it was put there. Nothing here follows a link. */
#pragma once

#include "base/buffer.h"

#include <time.h>

struct trash_file {
    struct timespec kept_at;
    uint64_t size;
    size_t path_at; /* in the list's `paths` */
};

/* A zeroed one is empty. */
struct trash_list {
    struct buffer files; /* of struct trash_file, oldest first */
    struct buffer paths; /* each from the folder that was listed, and ending in a NUL */
    uint64_t size;       /* of all the files */
};

/* Lists every file under `path`, which starts at `folder`. What cannot be read is left out. */
void trash_list_read(struct trash_list *list, int folder, const char *path);
void trash_list_free(struct trash_list *list);

const char *trash_list_path(const struct trash_list *list, const struct trash_file *file);

/* Removes what is too old, and then the oldest files until one of `size` bytes fits. That reads
 * the whole trash, so it is skipped while the file fits into `*room`, which starts at 0 and which
 * only this function changes. */
void trash_make_room(int root, uint64_t size, uint64_t *room);

/* Removes a file, and the folders that this leaves empty. */
void trash_remove(int root, const char *path);
