/* A file away from its disk: forks and metadata in memory, between a wrapper and a node. */
#pragma once

#include "volume/tree.h"

/* A zeroed one is empty and ready. */
struct parcel {
    struct metadata metadata;
    struct buffer forks[FORKS];
    bool has[FORKS];          /* a fork that it does not have is left alone, not emptied */
    char name[SPELLING_SIZE]; /* empty if nothing has named it */
};

#define LOCAL_PARCEL(name) __attribute__((cleanup(parcel_free))) struct parcel name = {0}

void parcel_free(struct parcel *parcel);

bool parcel_set_fork(struct parcel *parcel, enum fork fork, struct span bytes, struct error *error);

/* Takes a node's metadata, name and resource fork, and perhaps its data fork. */
bool parcel_load(struct parcel *parcel, struct node *node, bool with_data);

/* Gives a node all that the parcel has. */
bool parcel_store(const struct parcel *parcel, struct node *node);
