/* Making a name show given bytes, all at once: a sidecar is merged into its file, a wrapper is
 * unwrapped, and text is converted. */
#pragma once

#include "vfs/disk/names.h"

/* Stores the bytes under a name of any kind, and makes the file if there is none. `time` is when
 * they were written. Ends the transaction, which may hold earlier steps. May change `*name`. */
bool commit_named(struct disk *disk, struct parsed_name *name, struct reader bytes,
                  struct exact_time time);

/* Stores the bytes as what a file's plain NAME shows. Ends the transaction likewise. */
bool commit_data(struct disk *disk, struct node *node, struct reader bytes, struct exact_time time);

/* Whether commit_data() would take these bytes for a wrapper, which it does only with `bundle`. */
bool commit_would_unwrap(const struct disk *disk, const struct node *node, struct reader bytes);
