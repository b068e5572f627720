/* Where a file gets its types and fork when nobody gives it any: from its name, or from the file
 * that it replaces, since editors save by making a new one. None of these ends the transaction. */
#pragma once

#include "vfs/disk/leftover.h"
#include "vfs/disk/names.h"

/* Makes the empty file or folder that a name is about, NEW or a LONE_SIDECAR. */
struct node *inherit_new_node(struct disk *disk, const struct parsed_name *name, bool is_folder);

/* Applies the types that the name carries, if it has a suffix. */
bool inherit_suffix(struct disk *disk, const struct parsed_name *name, struct node *node);

/* A new file that is renamed is typed by its final name, if that says anything. */
bool inherit_from_name(struct disk *disk, struct node *node, const char *name);

/* Gives a file what it does not have of its own. With `awaits_text`, its data is yet to come. */
bool inherit(struct disk *disk, const struct leftover *replaced, struct node *node,
             bool awaits_text);

/* Call once that is committed: the file now is the one that it replaced, and no newer. */
void inherit_settle(const struct leftover *replaced, struct node *node);
