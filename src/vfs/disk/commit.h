/* Making a name show given bytes, all at once: a sidecar is merged into its file, a wrapper is
 * unwrapped, and text is converted. */
#pragma once

#include "vfs/disk/names.h"

/* These end the transaction, which may hold earlier steps. `time` is that of the bytes. */
bool commit_named(struct disk *disk, struct meaning *name, struct reader bytes,
                  struct exact_time time);
bool commit_data(struct disk *disk, struct node *node, struct reader bytes, struct exact_time time);

/* Whether, with `bundle`, these bytes would be unwrapped. */
bool commit_would_unwrap(const struct disk *disk, const struct node *node, struct reader bytes);
