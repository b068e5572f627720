/* A file's data as text, with `convert`. None of these ends the transaction. */
#pragma once

#include "vfs/disk/file.h"

/* Whether NAME shows converted text. The first call after a change reads the file to find out. */
bool text_is_converted(const struct disk *disk, struct node *node);

/* Whether it shows text that could not be converted back. */
bool text_is_read_only(const struct disk *disk, struct node *node);

/* What NAME shows: the text if it is converted, and else the data. Valid until the next memo. */
bool text_show(struct disk *disk, struct node *node, struct reader *shown);

/* Converts text to the node's type and stores it, with the habits of `original`. Writes only what
 * differs from the data that the node has. */
bool text_commit(struct disk *disk, struct node *node, struct reader text, struct reader original);

/* Changes metadata. A file that is being made and gains or loses a converted type keeps showing
 * the same text; if that cannot be, it keeps its bytes. */
bool text_update(struct disk *disk, struct node *node, const struct metadata *change);

/* Whether NAME has a draft that will be converted later, by whatever its type is then. */
bool text_awaits_flush(struct node *node);
