/* A file's preview, with `previews`. */
#pragma once

#include "vfs/disk/file.h"

/* What its name ends in, or NULL if it has none. Decodes no pixel. */
const char *previews_ending(const struct disk *disk, struct node *node);

/* Valid until the next memo. Fails with ESTALE if the file no longer has one. */
bool previews_show(struct disk *disk, struct node *node, struct reader *shown);

/* The size of that, which is remembered even when its bytes are not. */
bool previews_size(struct disk *disk, struct node *node, uint64_t *size);
