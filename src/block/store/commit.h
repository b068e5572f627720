/* What store.c needs from commit.c. The rest of commit.c is declared in store.h. */
#pragma once

#include "block/store/store.h"

/* Writes the pending pages to the image before their transaction ends, and records enough to take
 * them back. On failure, abort. */
bool store_write_ahead(struct store *store);

/* Gives the image `size` bytes, writes the recovery's patches to it, and ends the journal. */
bool store_replay(struct store *store, uint64_t size);
