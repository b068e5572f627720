/* Types as a user gives them on the command line, for a disk of any file system. */
#pragma once

#include "volume/volume.h"

/* Any may be NULL. */
struct type_request {
    const char *type, *aux_type, *creator;
};

/* Sets the requested types in `metadata`, which holds a file's present ones, and leaves only the
 * requested ones known. */
bool type_request_apply(const struct type_request *request, const struct filesystem *filesystem,
                        struct metadata *metadata, struct error *error);

/* The parts of a request that some file had no place for. */
struct unmet_types {
    bool aux_type, creator;
};

/* Adds to `unmet` what `node` lacks, after `request` was applied to it. */
void type_request_compare(const struct type_request *request, const struct node *node,
                          struct unmet_types *unmet);
