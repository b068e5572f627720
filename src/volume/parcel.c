#include "volume/parcel.h"

#include "volume/change.h"

#include <stdio.h>

void parcel_free(struct parcel *parcel)
{
    buffer_free(&parcel->forks[DATA_FORK]);
    buffer_free(&parcel->forks[RESOURCE_FORK]);
}

bool parcel_set_fork(struct parcel *parcel, enum fork fork, struct span bytes, struct error *error)
{
    buffer_resize(&parcel->forks[fork], 0);
    buffer_append(&parcel->forks[fork], bytes);
    parcel->has[fork] = true;
    return buffer_check(&parcel->forks[fork], error);
}

bool parcel_load(struct parcel *parcel, struct node *node, bool with_data)
{
    parcel->metadata = node->entry.metadata;
    snprintf(parcel->name, sizeof parcel->name, "%s", node_name(node));
    parcel->has[DATA_FORK] = with_data;
    parcel->has[RESOURCE_FORK] = !node->is_folder;
    for (enum fork fork = DATA_FORK; fork < FORKS; fork++)
        if (parcel->has[fork] && !node_load(node, fork, &parcel->forks[fork]))
            return false;
    return true;
}

bool parcel_store(const struct parcel *parcel, struct node *node)
{
    for (enum fork fork = DATA_FORK; fork < FORKS; fork++)
        if (parcel->has[fork] && !node_store(node, fork, buffer_span(&parcel->forks[fork])))
            return false;
    return node_update(node, &parcel->metadata);
}
