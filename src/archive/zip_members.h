/* A zip's entries as members. A Macintosh puts the resource fork and the types of NAME in a second
 * entry, its sidecar `._NAME`, which is beside it or at the same place under `__MACOSX`. */
#pragma once

#include "archive/format.h"

/* Lists each file and folder as one member, with what its sidecar holds. A sidecar with no file is
 * a file with no data fork, litter is left out, and a sidecar that cannot be used is a plain file.
 * A fork's `offset` and `number` are the two offsets for zip_find(), or 0 if there is no fork. */
bool zip_list_members(struct reader archive, struct listing *listing);

/* Where the name `__MACOSX` and its slash start in a path, or the path's size. */
size_t zip_find_sidecar_tree(struct span path);

/* A path's last name, which is empty for a folder. */
struct span zip_path_leaf(struct span path);
