/* Reading files, the same on every file system. */
#pragma once

#include "base/reader.h"
#include "volume/volume.h"

/* Fills `into`. Fails with EINVAL unless the range lies within the fork. */
bool node_read(struct node *node, enum fork fork, uint64_t offset, struct span into);

/* The fork as it is now. */
struct reader node_reader(struct node *node, enum fork fork);

/* Appends a whole fork to a buffer. */
bool node_load(struct node *node, enum fork fork, struct buffer *into);

/* As lseek() with SEEK_HOLE or SEEK_DATA. */
bool node_seek(struct node *node, enum fork fork, bool hole, uint64_t *offset);

/* Whether there is a file to read, rather than a folder or a damaged entry. If not, says why. */
bool node_is_readable(const struct node *node);

/* Puts the node's path before the message of the last error. */
void node_blame(const struct node *node);
