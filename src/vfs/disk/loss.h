/* A fork is kept before it leaves the disk.
 *
 * The volume layer announces each change that would take bytes out of a resource fork, and the file
 * then goes to the trash, whoever asked and whatever for. The copy is withdrawn only if the
 * transaction fails, or if the same bytes are seen to stay on the disk. */
#pragma once

#include "vfs/disk/disk.h"

/* Takes the volume layer's word that a fork is about to lose bytes. `context` is the disk. */
void loss_announce(void *context, struct node *node);

/* Keeps a file that has a fork, once in a transaction, as it is now. Data of any size is kept
 * `with_all_data`. Returns NULL if the trash is off or cannot be written. The result is the
 * transaction's: hold it to keep it longer. */
struct trashed *loss_keep(struct disk *disk, struct node *node, bool with_all_data);

/* Call within a transaction that may have given `heir` a fork which has left another file, or
 * which has left this one and come back. `earlier`, which may be NULL, is from before the
 * transaction. */
void losses_note_heir(struct disk *disk, struct node *heir, struct trashed *earlier);

/* Call as the transaction ends. */
void losses_settle(struct disk *disk, bool is_committed);

/* Whether another file still has the same fork, so that none is lost with this one. An editor that
 * renames a file away and writes it anew has copied the fork to the new file. */
bool loss_is_spared(const struct disk *disk, struct node *node);
