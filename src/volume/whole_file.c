#include "volume/whole_file.h"

#include "volume/change.h"

#include <stdio.h>

void whole_file_of(struct node *node, struct whole_file *file)
{
    *file = (struct whole_file){.metadata = node->entry.metadata};
    snprintf(file->name, sizeof file->name, "%s", node_name(node));
    if (node->is_folder)
        return;

    for (enum fork fork = DATA_FORK; fork < FORKS; fork++)
        whole_file_set_fork(file, fork, node_reader(node, fork));
}

/* The old data goes first, since the new type may not be able to hold it. */
static bool empty_and_retype(const struct whole_file *file, struct node *node)
{
    if (!node_resize(node, DATA_FORK, 0))
        return false;

    struct metadata types = {0};
    metadata_merge(&types, &file->metadata, KNOWN_TYPES);
    return node_update(node, &types);
}

bool whole_file_apply(const struct whole_file *file, struct node *node)
{
    if (file->has[RESOURCE_FORK])
        node_announce_loss(node, RESOURCE_FORK, 0);

    bool types_go_first = node->volume->filesystem->types.shapes_data && file->has[DATA_FORK];
    if (types_go_first && !empty_and_retype(file, node))
        return false;

    for (enum fork fork = DATA_FORK; fork < FORKS; fork++)
        if (file->has[fork] && !node_fill(node, fork, file->forks[fork]))
            return false;

    return node_update(node, &file->metadata);
}
