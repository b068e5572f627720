/* All of a file, wherever it is: on a disk, in a wrapper, or spread over host files. It only
 * refers to its forks, and owns nothing. A zeroed one says nothing. */
#pragma once

#include "base/reader.h"
#include "volume/tree.h"

struct whole_file {
    struct metadata metadata;
    struct reader forks[FORKS];
    bool has[FORKS];          /* a fork that it does not have is left alone, not emptied */
    char name[SPELLING_SIZE]; /* empty if nothing has named it */
};

static inline void whole_file_set_fork(struct whole_file *file, enum fork fork, struct reader bytes)
{
    file->forks[fork] = bytes;
    file->has[fork] = true;
}

/* Describes a node. A folder has no forks. */
void whole_file_of(struct node *node, struct whole_file *file);

/* Gives a node all that the file has, within the transaction. */
bool whole_file_apply(const struct whole_file *file, struct node *node);
