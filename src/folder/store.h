/* Making a name show given bytes, all at once: a sidecar is merged into its file, a wrapper is
 * unwrapped, and text is converted. */
#pragma once

#include "folder/names.h"

/* These end the transaction, which may hold earlier steps. `time` is that of the bytes. */
bool store_named(struct host *host, struct meaning *name, struct reader bytes,
                 struct exact_time time);
bool store_data(struct host *host, struct node *node, struct reader bytes, struct exact_time time);

/* Whether, with `bundle`, these bytes would be unwrapped. */
bool store_would_unwrap(const struct host *host, const struct node *node, struct reader bytes);
