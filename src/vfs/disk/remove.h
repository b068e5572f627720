/* Removing a name, as a step of a transaction and then as a fact. */
#pragma once

#include "vfs/disk/file.h"

/* Takes a whole file off the disk, or only its fork, by the kind of view. It rescues nothing,
 * and does not end the transaction. A leftover has nothing on the disk to take. */
bool remove_view(struct view view);

/* Call once that is committed. `event` is what a leftover is told. */
void remove_settle(struct disk *disk, struct view view, enum event event);
